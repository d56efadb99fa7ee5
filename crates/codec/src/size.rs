//! Which sizes of picture a stream can hold, and what they cost a decoder.

use crate::{DecodeError, Limits};

/// The format's own limit, whatever the processor.
const MAX_COST: u64 = 1 << 31;
/// Every row and column of a band costs about as much as this many more samples.
const MARGIN: u64 = 64;
/// What any header may claim.
const FREE_SAMPLES: u64 = 1 << 24;
/// How many more samples each byte of a prefix pays for.
const SAMPLES_A_BYTE: u64 = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct RasterSize {
    pub width: usize,
    pub height: usize,
    pub bands: usize,
}

impl RasterSize {
    /// The other methods are for sizes that pass this.
    pub fn fits_a_stream(self) -> bool {
        self.width.max(self.height) <= Limits::MAX_SIDE
            && self.bands <= Limits::MAX_BANDS
            && self.cost() <= MAX_COST
    }

    pub fn samples(self) -> u64 {
        self.width as u64 * self.height as u64 * self.bands as u64
    }

    fn padded_samples(self) -> u64 {
        (self.width as u64 + MARGIN) * (self.height as u64 + MARGIN) * self.bands as u64
    }

    /// What it counts as against a limit on samples. A thin picture is mostly margins.
    pub fn cost(self) -> u64 {
        let margins = self.padded_samples() - self.samples();
        self.samples().max(2 * margins.saturating_sub(FREE_SAMPLES))
    }

    /// A huge picture needs this many bytes, so that a few cannot make a decoder spend much.
    pub fn least_bytes(self) -> usize {
        self.least_bytes_for(1)
    }

    /// The bytes that pay for decoding so many pictures of this size.
    pub fn least_bytes_for(self, pictures: u64) -> usize {
        ((pictures * self.padded_samples()).saturating_sub(FREE_SAMPLES) / SAMPLES_A_BYTE) as usize
    }
}

impl Limits {
    pub(crate) fn admit(&self, samples: u64) -> Result<(), DecodeError> {
        let limit = self.max_samples.min(Self::MAX_SAMPLES);
        if samples > limit { Err(DecodeError::TooLarge { samples, limit }) } else { Ok(()) }
    }
}
