//! The 9/7 transform of one whole plane in place, scaled to be nearly orthonormal.

use super::lifting::{Wavelet, merge_line, split_line};

/// Gives the low-pass filter a gain of the square root of 2.
const LOW_GAIN: f32 = 1.149_604_4;

/// Replaces a plane by its subbands in Mallat's layout. Of n samples, ceil(n / 2) are low-pass.
pub(crate) fn forward(plane: &mut [f32], width: usize, height: usize, levels: usize) {
    let steps = Wavelet::CDF_9_7.analysis();
    for level in 0..levels {
        each_line(plane, width, height, level, |line, halves| {
            split_line(&steps, line, halves);
            scale(halves, LOW_GAIN);
        });
    }
}

/// The opposite of [`forward`].
pub(crate) fn inverse(plane: &mut [f32], width: usize, height: usize, levels: usize) {
    let steps = Wavelet::CDF_9_7.synthesis();
    for level in (0..levels).rev() {
        each_line(plane, width, height, level, |halves, line| {
            scale(halves, 1.0 / LOW_GAIN);
            merge_line(&steps, halves, line);
        });
    }
}

fn scale(halves: &mut [f32], low_gain: f32) {
    let (low, high) = halves.split_at_mut(halves.len().div_ceil(2));
    low.iter_mut().for_each(|value| *value *= low_gain);
    high.iter_mut().for_each(|value| *value /= low_gain);
}

/// Maps each row, then each column, of the low-pass corner at a level.
fn each_line(
    plane: &mut [f32],
    width: usize,
    height: usize,
    level: usize,
    map: impl Fn(&mut [f32], &mut [f32]),
) {
    let (columns, rows) = (width.div_ceil(1 << level), height.div_ceil(1 << level));
    for (lines, between, length, along) in [(rows, width, columns, 1), (columns, 1, rows, width)] {
        let (mut input, mut output) = (vec![0.0; length], vec![0.0; length]);
        for line in (0..lines).filter(|_| length > 1) {
            let places = (line * between..).step_by(along);
            input.iter_mut().zip(places.clone()).for_each(|(value, at)| *value = plane[at]);
            map(&mut input, &mut output);
            output.iter().zip(places).for_each(|(&value, at)| plane[at] = value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_of_any_size_comes_back() {
        for (width, height) in [(1, 1), (2, 3), (1, 9), (37, 20)] {
            let source: Vec<f32> = (0..width * height).map(|i| (i * i % 251) as f32).collect();
            let mut plane = source.clone();
            forward(&mut plane, width, height, 3);
            inverse(&mut plane, width, height, 3);
            assert!(plane.iter().zip(&source).all(|(got, want)| (got - want).abs() < 0.01));
        }
    }

    #[test]
    fn a_flat_plane_keeps_its_energy_in_the_corner() {
        let mut plane = vec![1.0; 64];
        forward(&mut plane, 8, 8, 3);
        assert!((plane[0] - 8.0).abs() < 1e-3);
        assert!(plane[1..].iter().all(|value| value.abs() < 1e-3));
    }
}
