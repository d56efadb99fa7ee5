//! SPIHT's passes over one subband, written once for the encoder and the decoder.

use cliffless_kernels::simd::Simd;

use super::{Grid, Stream, Trees};
use crate::lane::{GAIN_OF_FINDING, GAIN_OF_REFINING, Step, columns_in_word, threshold};

const EVEN_COLUMNS: u64 = 0x5555_5555_5555_5555;

/// The columns, in word `column` of a row, of the children of the nodes in `parents`.
#[inline(always)]
fn children(simd: impl Simd, parents: u64, column: usize) -> u64 {
    simd.deposit_bits(parents >> (32 * (column % 2)), EVEN_COLUMNS) * 3
}

/// The opposite of [`children`]: the parents that have any of these children.
#[inline(always)]
fn parents(simd: impl Simd, children: u64, column: usize) -> u64 {
    simd.extract_bits(children | children >> 1, EVEN_COLUMNS) << (32 * (column % 2))
}

/// Tests families of 2 x 2 in two rows. In the `certain` columns each family has a significant
/// member, so its last needs no bit if the other three are not.
#[inline(always)]
fn code_families(
    simd: impl Simd,
    stream: &mut impl Stream,
    masks: [u64; 2],
    truths: [u64; 2],
    certain: u64,
) -> Option<[u64; 2]> {
    let upper = stream.code(simd, masks[0], truths[0])?;
    let third = stream.code(simd, masks[1] & EVEN_COLUMNS, truths[1])?;
    let last = masks[1] & !EVEN_COLUMNS;
    let implied = last & certain & !(upper | (upper | third) << 1);
    Some([upper, third | implied | stream.code(simd, last & !implied, truths[1])?])
}

impl Trees {
    /// Codes a step, and returns about how much squared error it removes.
    #[inline(always)]
    pub(super) fn code<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        step: Step,
    ) -> Option<f64> {
        let component = step.subband % self.layout.components;
        let gain = match step.pass {
            0 if step.subband == component => {
                self.open_plane(simd, stream, component, step.plane)?;
                0.0
            }
            _ if !self.started[component] => 0.0,
            1 => GAIN_OF_FINDING * self.test_listed(simd, stream, step.subband)? as f64,
            2 => GAIN_OF_FINDING * self.test_sets(simd, stream, step.subband)? as f64,
            3 => GAIN_OF_REFINING * self.refine(simd, stream, step.subband)? as f64,
            _ => 0.0,
        };
        let threshold = f64::from(threshold(step.plane));
        Some(gain * threshold * threshold)
    }

    /// Moves a component to the next plane. Until it starts, it costs one bit a plane.
    #[inline(always)]
    fn open_plane<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        component: usize,
        plane: usize,
    ) -> Option<()> {
        let subbands = (component..self.grids.len()).step_by(self.layout.components);
        if !self.started[component] {
            let starts = subbands.clone().any(|index| self.grids[index].planes > plane);
            self.started[component] = stream.code(simd, 1, starts.into())? == 1;
            if !self.started[component] {
                return Some(());
            }
        }
        self.reserve(plane);
        // For each orientation, whether the finer subbands have anything in this plane or above.
        let mut is_busy = [false; 4];
        for index in subbands.rev() {
            self.grids[index].plane = plane;
            let grid = self.grids[index];
            if grid.planes > plane + 1 && grid.has_bits() {
                self.unrefined[grid.words()].copy_from_slice(&self.significant[grid.words()]);
            }
            let is_busy = &mut is_busy[self.layout.subband(index).orientation as usize];
            *is_busy |= grid.planes > plane;
            if let Some(parent) = self.layout.parent(index).filter(|_| S::ENCODES && *is_busy) {
                self.pass_up(simd, grid, self.grids[parent]);
            }
        }
        Some(())
    }

    /// Marks the parents' sets that this subband makes significant.
    #[inline(always)]
    fn pass_up(&mut self, simd: impl Simd, grid: Grid, parent: Grid) {
        let bits = &self.planes[grid.plane];
        for y in 0..grid.node_height {
            for column in 0..grid.row_words {
                let (word, above) = (grid.word(y, column), parent.word(y / 2, column / 2));
                let below = self.descendants.truth.get(word).copied().unwrap_or(0);
                self.descendants.truth[above] |= parents(simd, bits[word] | below, column);
                self.grandchildren.truth[above] |= parents(simd, below, column);
            }
        }
    }

    /// Codes the signs of coefficients just found, and moves them to the significant list.
    #[inline(always)]
    fn admit<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        subband: usize,
        word: usize,
        found: u64,
    ) -> Option<u64> {
        let negative = stream.code(simd, found, self.negative[word])?;
        self.significant[word] |= found;
        self.listed[word] &= !found;
        if !S::ENCODES {
            let grid = &mut self.grids[subband];
            self.negative[word] |= negative;
            self.planes[grid.plane][word] |= found;
            grid.planes = grid.planes.max(usize::from(found != 0) * (grid.plane + 1));
        }
        Some(found.count_ones().into())
    }

    /// Tests the list of insignificant pixels, and returns how many were found.
    #[inline(always)]
    fn test_listed(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        subband: usize,
    ) -> Option<u64> {
        let grid = self.grids[subband];
        if !grid.has_bits() {
            return Some(0);
        }
        if self.layout.parent(subband).is_none() {
            for (y, column) in
                (0..grid.height).flat_map(|y| (0..grid.row_words).map(move |x| (y, x)))
            {
                let word = grid.word(y, column);
                self.listed[word] = columns_in_word(grid.width, column) & !self.significant[word];
            }
        }
        let mut count = 0;
        for word in grid.words() {
            if self.listed[word] != 0 {
                let found = stream.code(simd, self.listed[word], self.planes[grid.plane][word])?;
                count += self.admit(simd, stream, subband, word, found)?;
            }
        }
        Some(count)
    }

    /// Enters the members of the parents' split sets, and tests this subband's own sets.
    #[inline(always)]
    fn test_sets(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        subband: usize,
    ) -> Option<u64> {
        let (grid, child) = (self.grids[subband], self.layout.child(subband));
        let mut count = 0;
        if let Some(parent) = self.layout.parent(subband).map(|parent| self.grids[parent]) {
            for y in (0..grid.node_height).step_by(2) {
                for column in 0..grid.row_words {
                    let above = parent.word(y / 2, column / 2);
                    if self.descendants.split[above] != 0 {
                        count += self.enter_children(simd, stream, subband, (y, column), above)?;
                        if child.is_some() {
                            self.test_descendants(simd, stream, &grid, (y, column), above)?;
                        }
                    }
                }
            }
            for sets in [&mut self.descendants, &mut self.grandchildren] {
                sets.entered[parent.words()].copy_from_slice(&sets.split[parent.words()]);
            }
        } else if child.is_some() {
            let sets = &mut self.descendants;
            for (place, word) in grid.words().enumerate() {
                let roots = columns_in_word(grid.node_width, place % grid.row_words);
                sets.split[word] |=
                    stream.code(simd, roots & !sets.split[word], sets.truth[word])?;
            }
        }
        if child.and_then(|child| self.layout.child(child)).is_some() {
            let sets = &mut self.grandchildren;
            for word in grid.words() {
                let waiting = self.descendants.split[word] & !sets.split[word];
                sets.split[word] |= stream.code(simd, waiting, sets.truth[word])?;
            }
        }
        Some(count)
    }

    /// Gives the children of newly split sets of type A their first test, in rows `y` and `y + 1`.
    #[inline(always)]
    fn enter_children(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        subband: usize,
        (y, column): (usize, usize),
        above: usize,
    ) -> Option<u64> {
        let grid = &self.grids[subband];
        let newly_split = self.descendants.split[above] & !self.descendants.entered[above];
        let mask = children(simd, newly_split, column) & columns_in_word(grid.width, column);
        if mask == 0 || y >= grid.height || !grid.has_bits() {
            return Some(0);
        }
        let has_pair = y + 1 < grid.height;
        let words = [grid.word(y, column), grid.word(y + usize::from(has_pair), column)];
        let masks = [mask, mask * u64::from(has_pair)];
        let bits = &self.planes[grid.plane];
        let certain = children(simd, !self.grandchildren.split[above], column);
        let found = code_families(simd, stream, masks, [bits[words[0]], bits[words[1]]], certain)?;
        let mut count = 0;
        for row in 0..2 {
            self.listed[words[row]] |= masks[row];
            count += self.admit(simd, stream, subband, words[row], found[row])?;
        }
        Some(count)
    }

    /// Tests the sets of type A that split sets of type B left, in rows `y` and `y + 1`.
    #[inline(always)]
    fn test_descendants(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        grid: &Grid,
        (y, column): (usize, usize),
        above: usize,
    ) -> Option<()> {
        let (split, entered) = (self.grandchildren.split[above], self.grandchildren.entered[above]);
        let mask = children(simd, split, column) & columns_in_word(grid.node_width, column);
        let has_pair = y + 1 < grid.node_height;
        let (upper, lower) = (grid.word(y, column), grid.word(y + usize::from(has_pair), column));
        let sets = &mut self.descendants;
        let masks = [mask & !sets.split[upper], (mask & !sets.split[lower]) * u64::from(has_pair)];
        let certain = children(simd, split & !entered, column);
        let found =
            code_families(simd, stream, masks, [sets.truth[upper], sets.truth[lower]], certain)?;
        sets.split[upper] |= found[0];
        sets.split[lower] |= found[1];
        Some(())
    }

    /// Codes this plane's bit of the coefficients found in earlier planes, and returns their count.
    #[inline(always)]
    fn refine<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        subband: usize,
    ) -> Option<u64> {
        let grid = self.grids[subband];
        let mut count = 0;
        if grid.planes > grid.plane + 1 {
            let bits = &mut self.planes[grid.plane][grid.words()];
            for (unrefined, bits) in self.unrefined[grid.words()].iter_mut().zip(bits) {
                *bits |= stream.code(simd, *unrefined, *bits)?;
                count += u64::from(std::mem::take(unrefined).count_ones());
            }
        }
        Some(count)
    }
}
