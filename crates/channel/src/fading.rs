//! Clarke's flat fading, as a sum of waves that arrive from all directions.

use std::f64::consts::{PI, TAU};

use rand::{Rng as _, SeedableRng};

use crate::model::Rng;

const WAVES: usize = 32;
/// The field is computed this often in a Doppler cycle, and is a straight line in between.
const KNOTS_PER_CYCLE: f64 = 32.0;

/// A Rayleigh fading envelope of mean power 1, which advances one channel bit at a time.
#[derive(Clone, Debug)]
pub struct Fading {
    /// The real and imaginary parts of each wave, and of its turn from one knot to the next.
    waves: [[f64; WAVES]; 2],
    turns: [[f64; WAVES]; 2],
    /// The field at the last knot and at the next.
    from: [f64; 2],
    to: [f64; 2],
    knot_bits: usize,
    past_knot: usize,
}

/// A stretch of bits over which the field moves in a straight line.
#[derive(Clone, Copy)]
pub(crate) struct LinearSegment {
    pub bits: usize,
    start: [f64; 2],
    step: [f64; 2],
}

impl Fading {
    /// `doppler` is the greatest Doppler shift, in cycles for each channel bit.
    pub fn new(doppler: f64, seed: u64) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        let knot_bits = (1.0 / (KNOTS_PER_CYCLE * doppler)).clamp(1.0, 1e9) as usize;
        let (mut waves, mut turns) = ([[0.0; WAVES]; 2], [[0.0; WAVES]; 2]);
        for wave in 0..WAVES {
            // One wave to a sector gives every seed nearly the ideal spectrum.
            let angle = PI * (wave as f64 + rng.random_range(0.25..0.75)) / WAVES as f64;
            let turn = TAU * doppler * knot_bits as f64 * angle.cos();
            (turns[1][wave], turns[0][wave]) = turn.sin_cos();
            (waves[1][wave], waves[0][wave]) = (TAU * rng.random::<f64>()).sin_cos();
        }
        let mut fading =
            Self { waves, turns, from: [0.0; 2], to: [0.0; 2], knot_bits, past_knot: 0 };
        fading.next_knot();
        fading.next_knot();
        fading
    }

    /// The complex gain of the next bit.
    pub fn next_gain(&mut self) -> [f64; 2] {
        self.advance(1).start
    }

    /// Moves on by `bits`, at a cost for each thirty-second of a Doppler cycle.
    pub fn skip(&mut self, mut bits: usize) {
        while bits > 0 {
            bits -= self.advance(bits).bits;
        }
    }

    /// Moves on by `bits`, or by fewer if a knot comes first.
    pub(crate) fn advance(&mut self, bits: usize) -> LinearSegment {
        let scale = 1.0 / self.knot_bits as f64;
        let step = [0, 1].map(|part| (self.to[part] - self.from[part]) * scale);
        let start = [0, 1].map(|part| self.from[part] + step[part] * self.past_knot as f64);
        let bits = bits.min(self.knot_bits - self.past_knot);
        self.past_knot += bits;
        if self.past_knot == self.knot_bits {
            self.next_knot();
        }
        LinearSegment { bits, start, step }
    }

    fn next_knot(&mut self) {
        let [real, imaginary] = &mut self.waves;
        for wave in 0..WAVES {
            let (cos, sin) = (self.turns[0][wave], self.turns[1][wave]);
            (real[wave], imaginary[wave]) = (
                real[wave] * cos - imaginary[wave] * sin,
                real[wave] * sin + imaginary[wave] * cos,
            );
        }
        self.from = self.to;
        self.to = [sum(real), sum(imaginary)].map(|sum| sum / (WAVES as f64).sqrt());
        self.past_knot = 0;
    }
}

/// Four running sums, so that the additions need not wait for one another.
fn sum(values: &[f64; WAVES]) -> f64 {
    let mut sums = [0.0; 4];
    for four in values.chunks_exact(4) {
        sums.iter_mut().zip(four).for_each(|(sum, value)| *sum += value);
    }
    sums.iter().sum()
}

impl LinearSegment {
    pub fn power_at(&self, bit: f64) -> f64 {
        (self.start[0] + self.step[0] * bit).powi(2) + (self.start[1] + self.step[1] * bit).powi(2)
    }

    pub fn least_power(&self) -> f64 {
        let speed = self.step[0].powi(2) + self.step[1].powi(2);
        let toward = -(self.start[0] * self.step[0] + self.start[1] * self.step[1]);
        self.power_at((toward / speed.max(1e-300)).clamp(0.0, self.bits as f64))
    }
}
