//! A picture's size is only a claim, so the work that it may cause follows the bytes behind it.

use cliffless_spiht::Limits;

const FREE_SAMPLES: u64 = 1 << 24;
const SAMPLES_A_BYTE: u64 = 4096;

/// The largest picture to decode after hearing this many bytes of it, unless the user has said.
pub fn sample_limit(given: Option<u64>, heard: u64) -> u64 {
    given.unwrap_or((FREE_SAMPLES + SAMPLES_A_BYTE * heard).min(Limits::MAX_SAMPLES))
}
