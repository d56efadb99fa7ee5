//! Rows of coefficients to bit planes, and back.

use cliffless_kernels::simd::Simd;

use super::Trees;
use crate::lane::threshold;

/// Where a coefficient known only to lie between 2 and 4 half-thresholds is put. Small ones are
/// commoner, so it is below the middle.
const FIRST_GUESS: f32 = 2.78;

impl Trees {
    #[inline(always)]
    pub(super) fn slice_row(
        &mut self,
        simd: impl Simd,
        subband: usize,
        y: usize,
        row: &[f32],
        scale: f32,
    ) {
        let (whole, rest) = row.as_chunks::<64>();
        let mut last = [0.0; 64];
        last[..rest.len()].copy_from_slice(rest);
        let first_word = self.grids[subband].word(y, 0);
        let (mut bits, mut most) = ([0; 32], self.grids[subband].planes);
        for column in 0..row.len().div_ceil(64) {
            let (count, negative) =
                simd.split_planes(whole.get(column).unwrap_or(&last), scale, &mut bits);
            if count > most {
                (most..count).for_each(|plane| self.reserve(plane));
                most = count;
            }
            self.negative[first_word + column] = negative;
            for (plane, &bits) in self.planes.iter_mut().zip(&bits[..count]) {
                plane[first_word + column] = bits;
            }
        }
        self.grids[subband].planes = most;
    }

    #[inline(always)]
    pub(super) fn rebuild_row(
        &self,
        simd: impl Simd,
        subband: usize,
        y: usize,
        row: &mut [f32],
        scale: f32,
    ) {
        let grid = &self.grids[subband];
        let lowest = grid.plane.max(grid.unit_plane.unwrap_or(0));
        if grid.planes <= lowest {
            return row.fill(0.0);
        }
        // Values are built in half-thresholds, with one more bit set to mark the middle of what
        // is unknown. An integer that has all its bits needs none.
        let is_whole = grid.unit_plane == Some(lowest);
        let scale = scale * threshold(lowest) / 2.0;
        let known = &self.planes[lowest..grid.planes];
        let (mut bits, mut merged) = ([0; 32], [0.0; 64]);
        for (values, word) in row.chunks_mut(64).zip(grid.word(y, 0)..) {
            let (significant, unrefined) = (self.significant[word], self.unrefined[word]);
            if significant == 0 {
                values.fill(0.0);
                continue;
            }
            for (bits, plane) in bits[1..].iter_mut().zip(known) {
                *bits = plane[word];
            }
            bits[0] = if is_whole { 0 } else { significant & !unrefined };
            bits[1] |= if is_whole { 0 } else { unrefined };
            simd.merge_planes(&bits[..=known.len()], self.negative[word], &mut merged);
            let lean = if is_whole { scale } else { scale * FIRST_GUESS / 3.0 };
            for (value, &merged) in values.iter_mut().zip(&merged) {
                let is_first_guess = (merged.abs() == 3.0) | (merged.abs() == 6.0);
                *value = merged * if is_first_guess { lean } else { scale };
            }
        }
    }
}
