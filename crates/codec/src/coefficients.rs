//! A lane's coefficients as bit planes, 64 columns to a word.
//!
//! The encoder slices every plane at the start. The decoder fills planes in as it learns them.

use std::ops::Range;

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use crate::census::Census;
use crate::lane::{Lane, MAX_PLANES, threshold};
use crate::zeros::Zeros;

/// A lane's part of a subband, within the bitmaps.
///
/// It has as many nodes as the level has low-pass samples, so that every node has a parent. A
/// last row or column of nodes may therefore have no coefficients.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SubbandGrid {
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

impl SubbandGrid {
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

/// The bitmaps that come before the planes: signs, significance and what awaits refinement.
const LISTS: usize = 3;

/// All a lane's bitmaps, in one array so that they share huge pages.
pub(crate) struct Coefficients {
    pub grids: Vec<SubbandGrid>,
    /// The lists, then the coder's spare words, then 32 planes, lowest first.
    bits: Zeros<u64>,
    /// The length of each bitmap.
    pub words: usize,
    first_plane: usize,
}

/// The bitmaps as one pass sees them.
pub(crate) struct Bitmaps<'a> {
    pub negative: &'a mut [u64],
    pub significant: &'a mut [u64],
    /// The significant coefficients that still lack this plane's bit.
    pub unrefined: &'a mut [u64],
    /// The magnitudes' bits in this plane.
    pub plane: &'a mut [u64],
}

/// Takes a bitmap off the front of a coder's spare words.
#[inline(always)]
pub(crate) fn take_bitmap<'a>(spare: &mut &'a mut [u64], words: usize) -> &'a mut [u64] {
    spare.split_off_mut(..words).expect("a coder takes only the words that it asked for")
}

impl Coefficients {
    /// `spare` tells how many words the coder wants for bitmaps of its own.
    pub fn new(lane: Lane, spare: impl FnOnce(&[SubbandGrid], usize) -> usize) -> Self {
        let (layout, mut words) = (lane.layout(), 0);
        let grid = |(index, subband)| {
            let (width, height) = layout.size(lane.index, subband);
            let node_width = layout.width_at(subband.level);
            let grid = SubbandGrid {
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
        let grids: Vec<SubbandGrid> = layout.subbands().enumerate().map(grid).collect();
        let first_plane = LISTS * words + spare(&grids, words);
        Self { grids, bits: Zeros::new(first_plane + 32 * words), words, first_plane }
    }

    /// The bitmaps for a plane, and the spare words.
    #[inline(always)]
    pub fn bitmaps(&mut self, plane: usize) -> (Bitmaps<'_>, &mut [u64]) {
        let (words, (mut rest, planes)) = (self.words, self.bits.split_at_mut(self.first_plane));
        let bitmaps = Bitmaps {
            negative: take_bitmap(&mut rest, words),
            significant: take_bitmap(&mut rest, words),
            unrefined: take_bitmap(&mut rest, words),
            plane: &mut planes[plane * words..][..words],
        };
        (bitmaps, rest)
    }

    /// One row's words of the lists, in the order of [`Bitmaps`], and of `N - 3` spare bitmaps.
    #[inline(always)]
    pub fn row<const N: usize>(&self, subband: usize, y: usize) -> [&[u64]; N] {
        let grid = &self.grids[subband];
        std::array::from_fn(|map| {
            &self.bits[map * self.words + grid.word(y, 0)..][..grid.row_words]
        })
    }

    /// Moves a subband to the next plane.
    pub fn open(&mut self, subband: usize, plane: usize) {
        self.grids[subband].plane = plane;
        let grid = self.grids[subband];
        if grid.planes > plane + 1 && grid.has_bits() {
            let Bitmaps { significant, unrefined, .. } = self.bitmaps(plane).0;
            unrefined[grid.words()].copy_from_slice(&significant[grid.words()]);
        }
    }

    /// Adds an encoder's coefficients to a census.
    pub fn add_to(&self, census: &mut Census) {
        /// The mean squares, in squared thresholds, of magnitudes from 1 to 1.5 and from 1.5 to 2.
        /// Smaller ones are commoner, so both are a little under those of an even spread.
        const MEAN_SQUARES: [f64; 2] = [1.55, 3.04];
        for grid in &self.grids {
            let sizes = with_simd!(Isa::best(), |_| self.count_sizes(grid));
            let found = |plane: usize| sizes[plane][0] + sizes[plane][1];
            let squared = |plane| f64::from(threshold(plane)).powi(2) * f64::from(grid.worth);
            let (mut significant, mut gain) = (0, 0.0);
            for (plane, after) in census.iter_mut().enumerate().rev() {
                gain += SubbandGrid { plane, ..*grid }.gain(found(plane), significant);
                significant += found(plane);
                after.gain += gain;
                // A significant coefficient is anywhere in an interval of one threshold.
                after.squared_error += significant as f64 * squared(plane) / 12.0;
            }
            let below_all_planes = (grid.width * grid.height) as u64 - significant;
            let mut unsent = below_all_planes as f64 * squared(0) / 3.0;
            for (plane, after) in census.iter_mut().enumerate() {
                after.squared_error += unsent;
                let [low, high] = sizes[plane].map(|count| count as f64);
                unsent += (low * MEAN_SQUARES[0] + high * MEAN_SQUARES[1]) * squared(plane);
            }
        }
    }

    /// For each plane, how many magnitudes have their top bit there, and next a 0 or a 1.
    #[inline(always)]
    fn count_sizes(&self, grid: &SubbandGrid) -> [[u64; 2]; MAX_PLANES + 1] {
        const WORDS_AT_ONCE: usize = 512;
        let (mut sizes, words) = ([[0; 2]; _], grid.words());
        for first in words.clone().step_by(WORDS_AT_ONCE) {
            let count = WORDS_AT_ONCE.min(words.end - first);
            let bits =
                |plane: usize| &self.bits[self.first_plane + plane * self.words + first..][..count];
            let mut significant = [0; WORDS_AT_ONCE];
            for plane in (0..grid.planes).rev() {
                let (mut all, mut high) = (0, 0);
                let planes = bits(plane).iter().zip(bits(plane.saturating_sub(1)));
                for (significant, (&word, &next)) in significant.iter_mut().zip(planes) {
                    let found = word & !*significant;
                    *significant |= word;
                    all += u64::from(found.count_ones());
                    high += u64::from((found & next).count_ones());
                }
                sizes[plane][0] += all - high;
                sizes[plane][1] += high;
            }
        }
        sizes
    }

    /// Asks for a row of the first few lists and of some planes. A row of the picture touches more
    /// bitmaps than the processor's own prefetching can follow.
    #[inline(always)]
    fn prefetch_row(
        &self,
        simd: impl Simd,
        grid: &SubbandGrid,
        y: usize,
        lists: usize,
        planes: Range<usize>,
    ) {
        let planes = planes.map(|plane| self.first_plane + plane * self.words);
        for start in (0..lists).map(|list| list * self.words).chain(planes) {
            for line in 1..=grid.row_words.div_ceil(8) {
                simd.prefetch(&self.bits, start + grid.word(y, 8 * line - 1));
            }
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
        self.prefetch_row(simd, &self.grids[subband], y + 1, 1, 0..most);
        let (words, (signs, planes)) = (self.words, self.bits.split_at_mut(self.first_plane));
        for column in 0..row.len().div_ceil(64) {
            let (count, negative) =
                simd.split_planes(whole.get(column).unwrap_or(&last), scale, &mut bits);
            most = most.max(count);
            signs[first_word + column] = negative;
            // Most words have at most eight planes, and storing all eight spares a hard branch.
            let mut store =
                |plane: usize| planes[plane * words + first_word + column] = bits[plane];
            if count > 0 {
                (0..8).for_each(&mut store);
                (8..count).for_each(store);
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
        let known = &self.bits[self.first_plane + lowest * self.words + grid.word(y, 0)..];
        let (count, [negative, significant, unrefined]) =
            (grid.planes - lowest, self.row(subband, y));
        self.prefetch_row(simd, grid, y + 1, LISTS, lowest..grid.planes);
        let (mut bits, mut last) = ([0; 32], [0.0; 64]);
        let (whole, rest) = row.as_chunks_mut::<64>();
        let partial = (!rest.is_empty()).then_some(&mut last);
        for (column, values) in whole.iter_mut().chain(partial).enumerate() {
            let (significant, unrefined) = (significant[column], unrefined[column]);
            if significant == 0 {
                *values = [0.0; 64];
                continue;
            }
            for plane in 1..count {
                bits[1 + plane] = known[plane * self.words + column];
            }
            bits[0] = if is_whole { 0 } else { significant & !unrefined };
            bits[1] = known[column] | if is_whole { 0 } else { unrefined };
            simd.merge_planes(&bits[..=count], negative[column], values);
            if is_whole {
                values.iter_mut().for_each(
                    #[inline(always)]
                    |value| *value *= scale,
                );
                continue;
            }
            let leans = lean(column);
            for (value, lean) in values.iter_mut().zip(&leans) {
                let is_first_bit = (value.abs() == 3.0) | (value.abs() == 6.0);
                *value *= if is_first_bit { scale * lean } else { scale };
            }
        }
        rest.copy_from_slice(&last[..rest.len()]);
    }
}
