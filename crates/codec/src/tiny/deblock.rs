//! Smooths away the edges of blocks, and the ringing in them.
//!
//! A picture is as sparse in a shifted DCT as in the coded one, but its artefacts are not. So the
//! small coefficients of many shifted windows are dropped, and the windows are averaged.

use cliffless_flight::tiny::SIDE;

use super::plane::{Plane, Square, dct, inverse_dct};
use crate::parallel;

/// How far the windows of each grid are to the left of the blocks, and above them. They are spread
/// evenly over all shifts.
const SHIFTS: [(usize, usize); 16] = {
    let mut shifts = [(0, 0); 16];
    let mut at = 0;
    while at < shifts.len() {
        shifts[at] = (at % SIDE, (3 * at + 4 * (at / SIDE) + 2) % SIDE);
        at += 1;
    }
    shifts
};
/// The rows that one thread does at a time.
const BAND_ROWS: usize = 16 * SIDE;

/// `threshold` gives the size below which a coefficient is noise, by a block's column and row.
pub(super) fn deblock(
    plane: &Plane,
    threshold: impl Fn(usize, usize) -> f32 + Sync,
    threads: usize,
) -> Plane {
    let mut smooth = plane.clone();
    let bands = smooth.samples.chunks_mut(BAND_ROWS * plane.width).enumerate();
    parallel::for_each(threads, bands, |(index, band)| {
        deblock_band(plane, index * BAND_ROWS, band, &threshold);
    });
    smooth
}

fn deblock_band(
    plane: &Plane,
    top: usize,
    band: &mut [f32],
    threshold: impl Fn(usize, usize) -> f32,
) {
    let (width, height) = (plane.width, band.len() / plane.width);
    // The sums have a margin of one block all round, so that every window fits.
    let stride = width + 2 * SIDE;
    let mut sums = vec![0.0; stride * (height + 2 * SIDE)];
    let mut weights = sums.clone();
    for (left_by, up_by) in SHIFTS {
        for y in (SIDE - up_by..SIDE + height).step_by(SIDE) {
            for x in (SIDE - left_by..SIDE + width).step_by(SIDE) {
                let (left, upper) =
                    (x as isize - SIDE as isize, (top + y) as isize - SIDE as isize);
                let middle = |start: isize, length: usize| {
                    (start + SIDE as isize / 2).clamp(0, length as isize - 1) as usize / SIDE
                };
                let threshold = threshold(middle(left, width), middle(upper, plane.height));
                let (samples, weight) = shrink(&plane.window(left, upper), threshold);
                for (down, samples) in samples.iter().enumerate() {
                    let at = (y + down) * stride + x;
                    let places = sums[at..][..SIDE].iter_mut().zip(&mut weights[at..][..SIDE]);
                    for ((sum, total), sample) in places.zip(samples) {
                        *sum += weight * sample;
                        *total += weight;
                    }
                }
            }
        }
    }
    for (y, row) in band.chunks_mut(width).enumerate() {
        for (at, sample) in ((y + SIDE) * stride + SIDE..).zip(row) {
            *sample = sums[at] / weights[at];
        }
    }
}

/// A window without its small coefficients, and its weight: the fewer are left, the more.
fn shrink(window: &Square, threshold: f32) -> (Square, f32) {
    let mut coefficients = dct(window);
    let dc = coefficients[0][0];
    // Fourth powers make the cut nearly as sharp as a plain threshold, with no jumps.
    let noise = threshold * threshold * threshold * threshold;
    let mut kept = [0.0; SIDE];
    coefficients[0][0] = 0.0;
    for row in &mut coefficients {
        for (value, kept) in row.iter_mut().zip(&mut kept) {
            let power = *value * *value * *value * *value;
            let share = power / (power + noise);
            *value *= share;
            *kept += share;
        }
    }
    coefficients[0][0] = dc;
    (inverse_dct(&coefficients), 1.0 / (1.0 + kept.iter().sum::<f32>()))
}
