//! The prefix of a picture that fits a deadline.

use std::time::Duration;

use cliffless_codec::Effort;
use cliffless_protocol::prsb::{Governor, Stage};

/// However little time there is, this part of what arrived is decoded, and at least so many bytes.
const LEAST_PART: usize = 16;
const LEAST_BYTES: usize = 256;
/// The work of putting a sample in a picture file, which a frame is spared.
const WRITING_A_SAMPLE: f64 = 0.7;

/// The work of decoding a picture, which has a part for its samples and a part for each byte.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PictureWork {
    samples: f64,
    each_byte: f64,
    shortest: usize,
}

impl PictureWork {
    pub fn of(prefix: &[u8], stage: Stage) -> Self {
        let Ok(info) = cliffless_codec::describe(prefix) else { return Self::default() };
        let samples = info.width as f64 * info.height as f64 * info.bands.count() as f64;
        // Measured, in tens of nanoseconds. The governor learns the scale on each machine.
        let (each_sample, each_byte) = match info.effort {
            Effort::Fast => (0.3, 2.0),
            Effort::Normal => (0.6, 18.0),
            Effort::Best => (25.0, 230.0),
            Effort::Max => (140.0, 1120.0),
            Effort::Tiny => (12.0, 75.0),
        };
        let file = if stage == Stage::Picture { WRITING_A_SAMPLE } else { 0.0 };
        Self { samples: samples * (each_sample + file), each_byte, shortest: info.shortest }
    }

    pub fn at(&self, length: usize) -> f64 {
        self.samples + self.each_byte * length as f64
    }

    /// How many of `length` bytes to decode, to end by `due`. Fewer than all counts as a bypass.
    pub fn fit(&self, length: usize, governor: &Governor, stage: Stage, due: Duration) -> usize {
        if self.samples == 0.0 {
            return length;
        }
        let affordable = (governor.affordable(stage, due) - self.samples) / self.each_byte;
        let fitting =
            (affordable as usize).max(length / LEAST_PART).max(self.shortest + LEAST_BYTES);
        if fitting < length {
            governor.count_bypass(stage);
        }
        fitting.min(length)
    }
}
