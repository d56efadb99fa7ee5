//! Lifting down the columns of a picture that arrives a row at a time.
//!
//! Only the few rows that the filter spans are held, so they stay in the cache.

use std::ops::Range;

use cliffless_kernels::{Isa, with_simd};

use super::lifting::{Step, Wavelet, mirror};

/// Either end of a stream of rows.
pub(super) trait Rows {
    /// Fills in input row `y`. Rows are asked for in order.
    fn read(&mut self, y: usize, row: &mut [f32]);
    /// Takes output row `y`. Rows are given in order.
    fn write(&mut self, y: usize, row: &[f32]);
}

/// Lifts the `wanted` rows of a picture, reading as many rows around them as that takes.
pub(super) fn lift_columns(
    wavelet: Wavelet,
    steps: &[Step],
    (row_length, height): (usize, usize),
    wanted: Range<usize>,
    rows: &mut impl Rows,
) {
    let reach = wavelet.reach();
    let delay = steps.len() * reach;
    // Mirroring at a false edge spoils `delay` rows, so the window is that much wider.
    let first = wanted.start.saturating_sub(delay.next_multiple_of(2));
    let count = (wanted.end + delay).min(height) - first;
    let slots = (delay + reach + 1).min(count);
    let mut ring = vec![vec![0.0; row_length]; slots];
    for newest in 0..wanted.end - first + delay {
        if newest < count {
            rows.read(first + newest, &mut ring[newest % slots]);
        }
        for (index, step) in steps.iter().enumerate() {
            let due = newest.checked_sub((index + 1) * reach);
            let Some(y) = due.filter(|&y| y < count && y % 2 == step.parity && count > 1) else {
                continue;
            };
            let mut target = std::mem::take(&mut ring[y % slots]);
            let at = |distance: isize| &ring[mirror(y as isize + distance, count) % slots][..];
            let neighbours = [at(-1), at(1), at(-(reach as isize)), at(reach as isize)];
            with_simd!(Isa::best(), |_| step.apply(&mut target, neighbours));
            ring[y % slots] = target;
        }
        if let Some(y) = newest.checked_sub(delay).filter(|y| first + y >= wanted.start) {
            rows.write(first + y, &ring[y % slots]);
        }
    }
}
