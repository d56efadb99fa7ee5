//! A picture's size is only a claim, so the work that it may cause follows the bytes behind it.
//!
//! This one rule serves pictures, independent packets and frames of video.

use crate::Limits;

/// What any bytes at all may claim.
pub const FREE_SAMPLES: u64 = 1 << 24;
const SAMPLES_A_BYTE: u64 = 4096;

/// The samples, beyond the free ones, that this many bytes pay for.
pub fn samples_paid_by(bytes: u64) -> u64 {
    bytes.saturating_mul(SAMPLES_A_BYTE)
}

/// The bytes that a picture of this many samples needs.
pub(crate) fn bytes_needed_for(samples: u64) -> u64 {
    samples.saturating_sub(FREE_SAMPLES) / SAMPLES_A_BYTE
}

impl Limits {
    /// The limits for a picture of which `heard` bytes came from a link, unless the user has `given`
    /// the most samples.
    pub fn for_claim(given: Option<u64>, heard: u64) -> Self {
        let paid = FREE_SAMPLES.saturating_add(samples_paid_by(heard)).min(Self::MAX_SAMPLES);
        Self { max_samples: given.unwrap_or(paid), ..Self::default() }
    }
}
