//! What the `best` effort's network sees: the known coefficients around a place.

use std::sync::LazyLock;

use cliffless_kernels::simd::{Perceptron, Simd, load_rows};

use super::counted::grade;
use super::family::{MapCell, Maps, SubbandFamily, first};
use super::signs::vote;
use super::view::{Activations, Head, Inputs, NETWORKS, View, network_of};
use crate::lane::Lane;
use crate::models;

/// An input of 1.0, a coefficient just found, and what a doubling adds to one.
pub(crate) const UNIT: i8 = 16;
/// The inputs before this one change sign with the picture. The rest say where in it we are.
pub(crate) const SIGNED_INPUTS: usize = 224;

/// The shipped weights for one orientation.
struct TrainedNetwork {
    network: Perceptron,
    /// One for each kind of decision.
    heads: [Head; 3],
}

static TRAINED: LazyLock<Vec<TrainedNetwork>> = LazyLock::new(|| {
    let bytes = &mut { models::LEARNED };
    let read = |_| {
        let (first, second) = (models::take_layer(bytes), models::take_layer(bytes));
        let mut heads = [[0; _]; 3];
        models::take(bytes, heads.as_flattened_mut(), i32::from_le_bytes);
        TrainedNetwork { network: Perceptron { first, second }, heads }
    };
    (0..NETWORKS).map(read).collect()
});

/// A map of signed magnitudes, on a logarithmic scale that starts at the threshold.
pub(super) struct Surroundings(Vec<i8>);

impl Surroundings {
    /// Four rows of four, the second row's second cell being `centre`.
    #[inline(always)]
    fn square(&self, centre: usize, stride: usize) -> [u64; 2] {
        let [a, b, c, d] = load_rows(&self.0, centre - stride - 1, stride);
        [first::<4>(a) | b << 32, first::<4>(c) | d << 32]
    }
}

impl View for Surroundings {
    fn new(_: Lane, cells: usize) -> Self {
        Self(vec![0; cells])
    }

    fn heads(network: usize) -> [Head; 3] {
        TRAINED[network].heads
    }

    #[inline(always)]
    fn outputs(&self, simd: impl Simd, maps: &Maps, cell: MapCell) -> Activations {
        TRAINED[network_of(cell)].network.outputs(simd, &self.inputs(maps, cell))
    }

    #[inline(always)]
    fn halve_threshold(&mut self, family: &SubbandFamily, _: usize) {
        for level in &mut self.0[family.frame.cells()] {
            *level = (*level + UNIT * level.signum()).clamp(-104, 104);
        }
    }

    #[inline(always)]
    fn find(&mut self, _: impl Simd, cell: MapCell, is_negative: bool) {
        self.0[cell.index] = UNIT - 2 * UNIT * i8::from(is_negative);
    }

    #[inline(always)]
    fn refine(&mut self, cell: MapCell, is_first: bool, bit: bool) {
        let level = &mut self.0[cell.index];
        let change = if is_first {
            8 * i8::from(bit) - 3
        } else {
            (4 * i8::from(bit) - 2) * i8::from(level.abs() < 60)
        };
        *level += change * level.signum();
    }

    #[inline(always)]
    fn inputs(&self, maps: &Maps, cell: MapCell) -> Inputs {
        let MapCell { family, x, y, index, sweep } = cell;
        let (stride, area, component) =
            (family.frame.stride, family.frame.area, family.subband.component);
        let mut words = [[0; 2]; 16];
        let rows = load_rows::<7>(&self.0, index - 3 * stride - 3, stride);
        for (word, row) in words.as_flattened_mut().iter_mut().zip(rows) {
            *word = first::<7>(row);
        }
        if let Some(siblings) = family.siblings {
            for ((square, offset), [left, up]) in
                words[4..].iter_mut().zip(siblings).zip(sibling_shifts(cell))
            {
                *square =
                    self.square(index.wrapping_add_signed(offset) - left - up * stride, stride);
            }
        }
        if let Some(child) = family.child {
            words[6] = self.square(child.at(2 * x, 2 * y), child.stride);
        }
        if family.has_next_component {
            words[7] = self.square(index + area, stride);
        }
        if let Some(parent) = family.parent {
            // Each of the four children sees the parent through weights of its own.
            let centre =
                parent.at(x / 2, y / 2) + x % 2 + y % 2 * parent.stride - 1 - parent.stride;
            words[8 + x % 2 + 2 * (y % 2)] = self.square(centre, parent.stride);
        }
        for back in 1..1 + component.min(2) {
            words[11 + back] = self.square(index - back * area, stride);
            words[3][1] |= u64::from((vote(maps.signs, cell, back) * 8) as u8) << (8 * back);
        }
        let before = if component > 0 { grade(maps.activity[index - area]) } else { 0 };
        let one_hot = |place: usize| (UNIT as u64) << (8 * place);
        words[14] = [one_hot(sweep), one_hot(family.class)];
        words[15] = [
            (2 * grade(maps.activity[index]) + 2 * 256 * before) as u64,
            one_hot(component.min(3)),
        ];
        let mut inputs = [0; Perceptron::INPUTS];
        for (eight, word) in inputs.as_chunks_mut().0.iter_mut().zip(words.as_flattened()) {
            *eight = word.to_le_bytes().map(|byte| byte as i8);
        }
        inputs
    }
}

/// How far left and up each sibling's square moves, as high-pass samples lie half a step later.
#[inline(always)]
fn sibling_shifts(cell: MapCell) -> [[usize; 2]; 2] {
    [[[0, 0]; 2], [[0, 1], [0, 1]], [[1, 0], [1, 0]], [[0, 0]; 2]]
        [cell.family.subband.orientation as usize]
}
