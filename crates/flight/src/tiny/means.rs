//! The first segment, which has each tile's mean to within 8 grey levels.
//!
//! Neighbouring means are alike, and bit planes could make no use of that.

use super::BinaryCoder;

/// The step of a coarse mean, in the units of a tile's first coefficient.
pub const MEAN_STEP: i16 = 1 << MEAN_PLANE;
const MEAN_PLANE: usize = 10;
/// What a coarse mean leaves has only this many planes.
pub(super) const REST_PLANES: usize = MEAN_PLANE - 1;
/// A coarse mean is within this of zero.
const MOST_MEAN: i16 = 16;
/// So a difference, with 1 added, has at most this many bits after its first.
const MOST_EXTRA_BITS: usize = 5;

/// Splits a tile's first coefficient into its coarse mean, and the rest that the planes carry.
pub fn split_mean(coefficient: i16) -> (i16, i16) {
    let mean = (coefficient + MEAN_STEP / 2) >> MEAN_PLANE;
    (mean, (coefficient - mean * MEAN_STEP).max(1 - MEAN_STEP / 2))
}

/// Predicts each coarse mean from that to its left, or at the left edge from that above.
#[derive(Clone, Copy, Debug, Default)]
pub struct MeanPredictor {
    left: i16,
    first_above: i16,
}

impl MeanPredictor {
    /// Codes the next tile's coarse mean, as a signed Exp-Golomb number.
    pub fn code(&mut self, coder: &mut impl BinaryCoder, is_first: bool, mean: i16) -> Option<i16> {
        let predicted = if is_first { self.first_above } else { self.left };
        let number = u32::from(mean.abs_diff(predicted)) + 1;
        let mut extra_bits = 0;
        while extra_bits < MOST_EXTRA_BITS && coder.code_even(number >> extra_bits > 1)? {
            extra_bits += 1;
        }
        let size = (1 << extra_bits | coder.code_bits(extra_bits, number)?) as i16 - 1;
        let is_lower = size > 0 && coder.code_even(mean < predicted)?;
        let mean = if is_lower { predicted - size } else { predicted + size };
        self.left = mean.clamp(-MOST_MEAN, MOST_MEAN);
        if is_first {
            self.first_above = self.left;
        }
        Some(self.left)
    }
}
