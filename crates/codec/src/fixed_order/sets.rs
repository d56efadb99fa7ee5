//! The pass over SPIHT's list of insignificant sets.

use std::ops::Range;

use cliffless_kernels::simd::Simd;

use super::lists::SpihtLists;
use super::{Stream, families};
use crate::coefficients::{SubbandGrid, take_bitmap};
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

/// Some rows of a subband, and what testing their sets has given.
pub(super) struct Stripe {
    pub grid: SubbandGrid,
    pub parent: Option<SubbandGrid>,
    pub has_children: bool,
    pub has_grandchildren: bool,
    /// How many coefficients were found.
    pub found: u64,
    /// Not zero if a set has split.
    pub split: u64,
}

impl SpihtLists<'_> {
    /// Marks the parents' sets that a subband makes significant.
    #[inline(always)]
    pub fn pass_up(&mut self, simd: impl Simd, grid: &SubbandGrid, parent: &SubbandGrid) {
        let has_children = grid.words().start < self.descendants.truth.len();
        for y in (0..grid.node_height).step_by(2) {
            let (upper, lower) = (grid.word(y, 0), grid.word((y + 1).min(grid.node_height - 1), 0));
            for column in 0..grid.row_words {
                let above = parent.word(y / 2, column / 2);
                let either = |bits: &[u64]| bits[upper + column] | bits[lower + column];
                let mut any = either(self.values.plane);
                if has_children {
                    let below = either(self.descendants.truth);
                    self.grandchildren.truth[above] |= families::to_parents(simd, below, column);
                    any |= below;
                }
                self.descendants.truth[above] |= families::to_parents(simd, any, column);
            }
        }
    }

    /// Tests the sets in these pairs of rows, and the children of those above that have just split.
    #[inline(always)]
    pub fn test_sets(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        stripe: &mut Stripe,
        pairs: Range<usize>,
    ) -> Option<()> {
        let grid = stripe.grid;
        for y in pairs.map(|pair| 2 * pair) {
            let lower = (y + 1).min(grid.node_height - 1);
            for column in 0..grid.row_words {
                let pair =
                    Pair { y, column, words: [grid.word(y, column), grid.word(lower, column)] };
                let (mut listed, mut fresh) = (u64::MAX, 0);
                if let Some(parent) = &stripe.parent {
                    let above = parent.word(y / 2, column / 2);
                    if self.descendants.split[above] == 0 {
                        continue;
                    }
                    self.enter_children(simd, stream, stripe, pair, above)?;
                    if stripe.has_children {
                        let entered = self.grandchildren.entered[above];
                        listed = 3 * families::of_parents(simd, entered, column);
                        fresh = self.grandchildren.enter(simd, above, column);
                    }
                }
                if stripe.has_children && listed | fresh != 0 {
                    self.test_own_sets(simd, stream, stripe, pair, (listed, fresh))?;
                }
            }
        }
        Some(())
    }

    /// Gives the children of newly split sets of type A their first test.
    #[inline(always)]
    fn enter_children(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        Stripe { grid, found: count, .. }: &mut Stripe,
        pair: Pair,
        above: usize,
    ) -> Option<()> {
        let fresh = self.descendants.enter(simd, above, pair.column);
        if fresh == 0 || !grid.has_bits() {
            return Some(());
        }
        let (bits, [upper, lower]) = (&*self.values.plane, pair.words);
        let real = pair.within(grid.width, grid.height);
        let certain = families::of_parents(simd, !self.grandchildren.split[above], pair.column);
        let found =
            families::code(simd, stream, fresh, certain, [bits[upper], bits[lower] & real[1]])?;
        self.listed[upper] |= (3 * fresh) & real[0];
        self.listed[lower] |= (3 * fresh) & real[1];
        self.admit(simd, stream, (upper, found[0] & real[0]), count)?;
        self.admit(simd, stream, (lower, found[1] & real[1]), count)
    }

    /// Tests the sets of type A in the `listed` columns and the `fresh` families, then the sets of
    /// type B that have been left by those that split.
    #[inline(always)]
    fn test_own_sets(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        stripe: &mut Stripe,
        pair: Pair,
        (listed, fresh): (u64, u64),
    ) -> Option<()> {
        let real = pair.within(stripe.grid.node_width, stripe.grid.node_height);
        let sets = &mut self.descendants;
        let truths = [sets.truth[pair.words[0]], sets.truth[pair.words[1]] & real[1]];
        let found =
            if fresh == 0 { [0; 2] } else { families::code(simd, stream, fresh, fresh, truths)? };
        for (row, word) in pair.words.into_iter().enumerate() {
            let waiting = listed & real[row] & !sets.split[word];
            sets.split[word] |= found[row] & real[row] | stream.code(simd, waiting, truths[row])?;
            stripe.split |= sets.split[word];
            if stripe.has_grandchildren {
                let waiting = sets.split[word] & real[row] & !self.grandchildren.split[word];
                self.grandchildren.split[word] |=
                    stream.code(simd, waiting, self.grandchildren.truth[word])?;
            }
        }
        Some(())
    }
}

/// One kind of SPIHT's sets, with a bit for each node that has children.
pub(super) struct Sets<'a> {
    /// The sets that were found significant, and split.
    split: &'a mut [u64],
    /// The split sets whose members have been given their first test.
    entered: &'a mut [u64],
    /// The sets that are significant in this plane. Only the encoder knows.
    truth: &'a mut [u64],
}

impl<'a> Sets<'a> {
    pub const BITMAPS: usize = 3;

    #[inline(always)]
    pub fn take(spare: &mut &'a mut [u64], words: usize) -> Self {
        let mut next = || take_bitmap(spare, words);
        Self { split: next(), entered: next(), truth: next() }
    }

    /// Marks the newly split sets over word `column` of the row below, and returns their families.
    #[inline(always)]
    fn enter(&mut self, simd: impl Simd, word: usize, column: usize) -> u64 {
        // Rust 1.95 miscompiles `u32::MAX << (32 * (column % 2))`, widened, for 32-bit ARM.
        let half = u64::from(u32::MAX) ^ (column as u64 % 2).wrapping_neg();
        let fresh = self.split[word] & !self.entered[word] & half;
        self.entered[word] |= fresh;
        families::of_parents(simd, fresh, column)
    }
}
