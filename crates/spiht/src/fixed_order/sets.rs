//! The pass over SPIHT's list of insignificant sets.

use cliffless_kernels::simd::Simd;

use super::{Stream, Trees, families};
use crate::coefficients::{Grid, blank_bitmap};
use crate::lane::columns_in_word;

/// The words at one column of two rows that hold whole families.
#[derive(Clone, Copy)]
struct Pair {
    y: usize,
    column: usize,
    /// If there is no lower row, both are the upper one.
    words: [usize; 2],
}

impl Pair {
    /// The places in each row that lie within a size.
    #[inline(always)]
    fn within(self, width: usize, height: usize) -> [u64; 2] {
        let columns = columns_in_word(width, self.column);
        [columns * u64::from(self.y < height), columns * u64::from(self.y + 1 < height)]
    }
}

impl Trees {
    /// Tests one stripe of a component's trees from root to leaf, and returns about how
    /// much squared error that removes. There are as many stripes as subbands, and they share numbers.
    ///
    /// Going subband by subband would pay for all the coarse sets before any fine coefficient.
    #[inline(always)]
    pub(super) fn test_stripe(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        number: usize,
    ) -> Option<f64> {
        let components = self.layout.components;
        let (stripe, stripes) = (number / components, self.values.grids.len() / components);
        let mut gain = 0.0;
        for subband in
            (components + number % components..self.values.grids.len()).step_by(components)
        {
            let (grid, mut count) = (self.values.grids[subband], 0);
            let parent = self.layout.parent(subband).map(|parent| self.values.grids[parent]);
            let child = self.layout.child(subband);
            let has_grandchildren = child.and_then(|child| self.layout.child(child)).is_some();
            // Rounding up keeps each level ahead of the one below.
            let edge = |stripe: usize| (grid.node_height.div_ceil(2) * stripe).div_ceil(stripes);
            for y in (edge(stripe)..edge(stripe + 1)).map(|pair| 2 * pair) {
                for column in 0..grid.row_words {
                    let lower = (y + 1).min(grid.node_height - 1);
                    let pair =
                        Pair { y, column, words: [grid.word(y, column), grid.word(lower, column)] };
                    let (mut listed, mut fresh) = (u64::MAX, 0);
                    if let Some(above) = parent.map(|parent| parent.word(y / 2, column / 2)) {
                        if self.descendants.split[above] == 0 {
                            continue;
                        }
                        count += self.enter_children(simd, stream, subband, pair, above)?;
                        if child.is_some() {
                            listed = 3 * families::of_parents(
                                simd,
                                self.grandchildren.entered[above],
                                column,
                            );
                            fresh = self.grandchildren.enter(simd, above, column);
                        }
                    }
                    if child.is_some() && listed | fresh != 0 {
                        self.test_own_sets(
                            simd,
                            stream,
                            &grid,
                            pair,
                            (listed, fresh),
                            has_grandchildren,
                        )?;
                    }
                }
            }
            gain += grid.gain(count, 0);
        }
        Some(gain)
    }

    /// Gives the children of newly split sets of type A their first test.
    #[inline(always)]
    fn enter_children(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        subband: usize,
        pair: Pair,
        above: usize,
    ) -> Option<u64> {
        let grid = &self.values.grids[subband];
        let fresh = self.descendants.enter(simd, above, pair.column);
        if fresh == 0 || !grid.has_bits() {
            return Some(0);
        }
        let (bits, [upper, lower]) = (&self.values.planes[grid.plane], pair.words);
        let real = pair.within(grid.width, grid.height);
        let certain = families::of_parents(simd, !self.grandchildren.split[above], pair.column);
        let found =
            families::code(simd, stream, fresh, certain, [bits[upper], bits[lower] & real[1]])?;
        self.listed[upper] |= (3 * fresh) & real[0];
        self.listed[lower] |= (3 * fresh) & real[1];
        let count = self.admit(simd, stream, subband, upper, found[0] & real[0])?;
        Some(count + self.admit(simd, stream, subband, lower, found[1] & real[1])?)
    }

    /// Tests the sets of type A in the `listed` columns and the `fresh` families, then the sets of
    /// type B that have been left by those that split.
    #[inline(always)]
    fn test_own_sets(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        grid: &Grid,
        pair: Pair,
        (listed, fresh): (u64, u64),
        has_grandchildren: bool,
    ) -> Option<()> {
        let (sets, real) = (&mut self.descendants, pair.within(grid.node_width, grid.node_height));
        let truths = [sets.truth[pair.words[0]], sets.truth[pair.words[1]] & real[1]];
        let found =
            if fresh == 0 { [0; 2] } else { families::code(simd, stream, fresh, fresh, truths)? };
        for (row, word) in pair.words.into_iter().enumerate() {
            let waiting = listed & real[row] & !sets.split[word];
            sets.split[word] |= found[row] & real[row] | stream.code(simd, waiting, truths[row])?;
            if has_grandchildren {
                let waiting = sets.split[word] & real[row] & !self.grandchildren.split[word];
                self.grandchildren.split[word] |=
                    stream.code(simd, waiting, self.grandchildren.truth[word])?;
            }
        }
        Some(())
    }
}

/// One kind of SPIHT's sets, with a bit for each node that has children.
pub(super) struct Sets {
    /// The sets that were found significant, and split.
    split: Vec<u64>,
    /// The split sets whose members have been given their first test.
    entered: Vec<u64>,
    /// The sets that are significant in this plane. Only the encoder knows.
    pub truth: Vec<u64>,
}

impl Sets {
    pub fn new(words: usize) -> Self {
        Self { split: blank_bitmap(words), entered: blank_bitmap(words), truth: vec![0; words] }
    }

    /// Marks the newly split sets over word `column` of the row below, and returns their families.
    #[inline(always)]
    fn enter(&mut self, simd: impl Simd, word: usize, column: usize) -> u64 {
        let fresh =
            self.split[word] & !self.entered[word] & u64::from(u32::MAX) << (32 * (column % 2));
        self.entered[word] |= fresh;
        families::of_parents(simd, fresh, column)
    }
}
