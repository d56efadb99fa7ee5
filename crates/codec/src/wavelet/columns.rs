//! Lifting down the columns of a picture that arrives a row at a time.
//!
//! Only the few rows that the filter spans are held, so they stay in the cache.

use std::ops::Range;

use cliffless_kernels::{Isa, with_simd};

use super::lifting::{LiftingStep, Wavelet, mirror};

pub(super) struct ColumnLifter<'a> {
    steps: &'a [LiftingStep],
    reach: usize,
    /// The rows that are read.
    pub window: Range<usize>,
    ring: Vec<Vec<f32>>,
    /// How many rows have entered, counting those past the end that only move the others on.
    entered: usize,
    /// The next row to give.
    wanted: usize,
}

impl<'a> ColumnLifter<'a> {
    /// Lifts the `wanted` rows of a picture, reading as many rows around them as that takes.
    pub fn new(
        wavelet: Wavelet,
        steps: &'a [LiftingStep],
        (row_length, height): (usize, usize),
        wanted: Range<usize>,
    ) -> Self {
        let reach = wavelet.reach();
        let delay = steps.len() * reach;
        // Mirroring at a false edge spoils `delay` rows, so the window is that much wider.
        let window = wanted.start.saturating_sub(delay) & !1..(wanted.end + delay).min(height);
        let ring = vec![vec![0.0; row_length]; (delay + reach + 1).min(window.len())];
        Self { steps, reach, window, ring, entered: 0, wanted: wanted.start }
    }

    /// The next wanted row, with its number. `read` fills in input rows, in order.
    pub fn next(&mut self, mut read: impl FnMut(usize, &mut [f32])) -> (usize, &[f32]) {
        let (slots, place) = (self.ring.len(), self.wanted - self.window.start);
        while self.entered <= place + self.steps.len() * self.reach {
            if self.entered < self.window.len() {
                read(self.window.start + self.entered, &mut self.ring[self.entered % slots]);
            }
            self.lift();
            self.entered += 1;
        }
        self.wanted += 1;
        (self.wanted - 1, &self.ring[place % slots])
    }

    /// Takes each step as far as the newest row allows.
    fn lift(&mut self) {
        let (count, slots, reach) = (self.window.len(), self.ring.len(), self.reach as isize);
        for (index, step) in self.steps.iter().enumerate() {
            let due = self.entered.checked_sub((index + 1) * self.reach);
            let Some(y) = due.filter(|&y| y < count && y % 2 == step.parity && count > 1) else {
                continue;
            };
            let mut target = std::mem::take(&mut self.ring[y % slots]);
            let at = |distance: isize| &self.ring[mirror(y as isize + distance, count) % slots][..];
            let neighbours = [at(-1), at(1), at(-reach), at(reach)];
            with_simd!(Isa::best(), |_| step.apply(&mut target, neighbours));
            self.ring[y % slots] = target;
        }
    }
}
