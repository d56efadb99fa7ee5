//! Linear predictors that learn a subband's texture as it is coded.
//!
//! A trained network knows pictures in general, but not the stripes of this one. So each subband
//! has a predictor, each block of 32 x 32 has one that corrects it, and each block of 8 x 8 one
//! that corrects both. They learn by normalised least mean squares.

use super::window::{dot, to_input};

pub(super) const TAPS: usize = 64;
const SCALES: usize = 3;

/// The base-2 logarithm of the blocks' sides. The first holds any subband whole.
const BLOCK_BITS: [usize; SCALES] = [20, 5, 3];
/// The share of an error that each learns away, in 256ths.
const RATES: [i32; SCALES] = [20, 40, 80];
/// Keeps a few faint taps from making a large step.
const LEAST_ENERGY: i32 = 2000;
const WEIGHT_BITS: i32 = 12;

#[derive(Clone)]
struct Predictor {
    weights: [i16; TAPS],
    /// A running mean of how far its predictions went the right way, in 16ths of a level.
    merit: i16,
    /// How many of its block's coefficients are significant.
    found: u16,
}

/// What a predictor says of a coefficient, as inputs.
#[derive(Clone, Copy, Default)]
pub(super) struct Forecast {
    pub level: i8,
    pub merit: i8,
    /// How dense its block is.
    pub density: i8,
}

/// The predictors of one subband.
#[derive(Clone, Default)]
pub(super) struct Texture {
    blocks: [Vec<Predictor>; SCALES],
    width: usize,
}

impl Texture {
    /// Makes room for a subband's predictors, unless there is some already.
    pub fn start(&mut self, width: usize, height: usize) {
        self.width = width;
        for (blocks, bits) in self.blocks.iter_mut().zip(BLOCK_BITS) {
            let count = width.div_ceil(1 << bits) * height.div_ceil(1 << bits);
            blocks.resize(count, Predictor { weights: [0; _], merit: 0, found: 0 });
        }
    }

    #[inline(always)]
    fn block(&self, scale: usize, x: usize, y: usize) -> usize {
        let bits = BLOCK_BITS[scale];
        (y >> bits) * self.width.div_ceil(1 << bits) + (x >> bits)
    }

    /// From the widest predictor to the narrowest.
    #[inline(always)]
    pub fn forecasts(&self, x: usize, y: usize, taps: &[i8; TAPS]) -> [Forecast; SCALES] {
        let (mut forecasts, mut sum) = ([Forecast::default(); SCALES], 0);
        for (scale, forecast) in forecasts.iter_mut().enumerate() {
            let predictor = &self.blocks[scale][self.block(scale, x, y)];
            sum += dot(taps, &predictor.weights);
            let density = (u64::from(predictor.found) << 12) >> (2 * BLOCK_BITS[scale]);
            *forecast = Forecast {
                level: to_input(sum / (1 << (WEIGHT_BITS - 1))),
                merit: to_input(i32::from(predictor.merit) / 4),
                density: (density as f32).sqrt() as i8,
            };
        }
        forecasts
    }

    /// Learns that the coefficient amid `taps` has this level. `is_new` if it was just found.
    #[inline(always)]
    pub fn learn(&mut self, (x, y): (usize, usize), taps: &[i8; TAPS], level: i8, is_new: bool) {
        let (energy, mut sum) = (dot(taps, taps) + LEAST_ENERGY, 0);
        for (scale, rate) in RATES.into_iter().enumerate() {
            let block = self.block(scale, x, y);
            let predictor = &mut self.blocks[scale][block];
            sum += dot(taps, &predictor.weights);
            let predicted = i32::from(to_input(sum / (1 << WEIGHT_BITS)));
            let step = ((rate * (i32::from(level) - predicted)) << WEIGHT_BITS) / energy;
            for (weight, &tap) in predictor.weights.iter_mut().zip(taps) {
                *weight = weight.saturating_add(((step * i32::from(tap) + 128) >> 8) as i16);
            }
            let agreement = 16 * predicted as i16 * i16::from(level.signum());
            predictor.merit += (agreement - predictor.merit) / 8;
            predictor.found = predictor.found.saturating_add(is_new.into());
        }
    }
}
