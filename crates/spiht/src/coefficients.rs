//! A lane's coefficients as bit planes, 64 columns to a word.
//!
//! The encoder slices every plane at the start. The decoder fills planes in as it learns them.

use std::ops::{Index, IndexMut, Range};

use cliffless_kernels::simd::Simd;

use crate::lane::{Lane, threshold};
use crate::zeros::Zeros;

/// A lane's part of a subband, within the bitmaps.
///
/// It has as many nodes as the level has low-pass samples, so that every node has a parent. A
/// last row or column of nodes may therefore have no coefficients.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub width: usize,
    pub height: usize,
    pub node_width: usize,
    pub node_height: usize,
    pub row_words: usize,
    first_word: usize,
    unit_plane: Option<usize>,
    worth: f32,
    /// How many bit planes its largest coefficient has, so far as is known.
    pub planes: usize,
    /// The plane being coded.
    pub plane: usize,
}

impl Grid {
    #[inline(always)]
    pub fn word(&self, y: usize, column: usize) -> usize {
        self.first_word + y * self.row_words + column
    }

    pub fn words(&self) -> Range<usize> {
        self.first_word..self.word(self.node_height, 0)
    }

    /// Whether its coefficients have bits in the plane being coded.
    pub fn has_bits(&self) -> bool {
        self.plane >= self.unit_plane.unwrap_or(0)
    }

    /// About how much squared error goes when so many coefficients are found, and refined.
    pub fn gain(&self, found: u64, refined: u64) -> f64 {
        // In squared thresholds, by how far the plane is above an integer's last.
        let (finding, refining) = match self.unit_plane.map(|unit| self.plane.saturating_sub(unit))
        {
            Some(0) => (1.0, 0.5),
            Some(1) => (1.4, 0.25),
            _ => (2.05, 0.25),
        };
        let threshold = f64::from(threshold(self.plane));
        (finding * found as f64 + refining * refined as f64)
            * threshold
            * threshold
            * f64::from(self.worth)
    }

    /// The lowest plane that is known.
    pub fn lowest(&self) -> usize {
        self.plane.max(self.unit_plane.unwrap_or(0))
    }

    /// Whether its coefficients are integers that have reached their last bit.
    pub fn is_whole(&self) -> bool {
        self.unit_plane == Some(self.lowest())
    }
}

/// Zeros that are about to be read and then written. Left untouched, each page would fault twice.
pub(crate) fn blank_bitmap(words: usize) -> Vec<u64> {
    let mut bitmap = vec![0; words];
    bitmap.iter_mut().step_by(512).for_each(|word| *word = std::hint::black_box(0));
    bitmap
}

/// A bitmap for each of 32 planes, lowest first.
pub(crate) struct BitPlanes {
    bits: Zeros<u64>,
    words: usize,
}

impl Index<usize> for BitPlanes {
    type Output = [u64];

    #[inline(always)]
    fn index(&self, plane: usize) -> &[u64] {
        &self.bits[plane * self.words..]
    }
}

impl IndexMut<usize> for BitPlanes {
    #[inline(always)]
    fn index_mut(&mut self, plane: usize) -> &mut [u64] {
        &mut self.bits[plane * self.words..]
    }
}

pub(crate) struct Coefficients {
    pub grids: Vec<Grid>,
    /// The magnitudes' bits.
    pub planes: BitPlanes,
    pub negative: Vec<u64>,
    pub significant: Vec<u64>,
    /// The significant coefficients that still lack this plane's bit.
    pub unrefined: Vec<u64>,
}

impl Coefficients {
    pub fn new(lane: Lane) -> Self {
        let (layout, mut words) = (lane.layout, 0);
        let grid = |(index, subband)| {
            let (width, height) = layout.size(lane.index, subband);
            let node_width = layout.width_at(subband.level);
            let grid = Grid {
                width,
                height,
                node_width,
                node_height: layout.rows_at(lane.index, subband.level).len(),
                row_words: node_width.div_ceil(64),
                first_word: words,
                unit_plane: lane.unit_plane(index),
                worth: lane.worths[index],
                planes: 0,
                plane: 0,
            };
            words = grid.words().end;
            grid
        };
        Self {
            grids: layout.subbands().enumerate().map(grid).collect(),
            planes: BitPlanes { bits: Zeros::new(32 * words), words },
            negative: vec![0; words],
            significant: blank_bitmap(words),
            unrefined: vec![0; words],
        }
    }

    /// Moves a subband to the next plane.
    pub fn open(&mut self, subband: usize, plane: usize) {
        let grid = &mut self.grids[subband];
        grid.plane = plane;
        if grid.planes > plane + 1 && grid.has_bits() {
            self.unrefined[grid.words()].copy_from_slice(&self.significant[grid.words()]);
        }
    }

    #[inline(always)]
    pub fn slice_row(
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
        let (words, planes) = (self.planes.words, &mut *self.planes.bits);
        for column in 0..row.len().div_ceil(64) {
            let (count, negative) =
                simd.split_planes(whole.get(column).unwrap_or(&last), scale, &mut bits);
            most = most.max(count);
            self.negative[first_word + column] = negative;

            for (plane, &bits) in bits[..count].iter().enumerate() {
                planes[plane * words + first_word + column] = bits;
            }
        }
        self.grids[subband].planes = most;
    }

    /// Puts each coefficient in the middle of what is known of it, times `scale`.
    ///
    /// Small magnitudes are commoner, so one with only its first bit is put lower, by the factor
    /// that `lean` gives for it, given its word's column.
    #[inline(always)]
    pub fn rebuild_row(
        &self,
        simd: impl Simd,
        (subband, y): (usize, usize),
        row: &mut [f32],
        scale: f32,
        lean: impl Fn(usize) -> [f32; 64],
    ) {
        let grid = &self.grids[subband];
        let (lowest, is_whole) = (grid.lowest(), grid.is_whole());
        if grid.planes <= lowest {
            return row.fill(0.0);
        }
        // Values are built in half-thresholds, with one more bit set to mark the middle.
        let scale = scale * threshold(lowest) / 2.0;
        let (known, count) = (&self.planes[lowest], grid.planes - lowest);
        let (mut bits, mut last) = ([0; 32], [0.0; 64]);
        let (whole, rest) = row.as_chunks_mut::<64>();
        let partial = (!rest.is_empty()).then_some(&mut last);
        for (column, values) in whole.iter_mut().chain(partial).enumerate() {
            let word = grid.word(y, column);
            let (significant, unrefined) = (self.significant[word], self.unrefined[word]);
            if significant == 0 {
                *values = [0.0; 64];
                continue;
            }
            for (plane, bits) in bits[1..][..count].iter_mut().enumerate() {
                *bits = known[plane * self.planes.words + word];
            }
            bits[0] = if is_whole { 0 } else { significant & !unrefined };
            bits[1] |= if is_whole { 0 } else { unrefined };
            simd.merge_planes(&bits[..=count], self.negative[word], values);
            let leans = if is_whole { [1.0; 64] } else { lean(column) };
            for (value, lean) in values.iter_mut().zip(&leans) {
                let is_first_bit = (value.abs() == 3.0) | (value.abs() == 6.0);
                *value *= scale * if is_first_bit { *lean } else { 1.0 };
            }
        }
        rest.copy_from_slice(&last[..rest.len()]);
    }
}
