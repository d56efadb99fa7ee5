//! SPIHT's three lists as bitmaps, and the passes over its two lists of pixels.

use cliffless_kernels::simd::Simd;

use super::sets::Sets;
use super::{Stream, Trees};
use crate::coefficients::{Bitmaps, SubbandGrid, take_bitmap};
use crate::lane::columns_in_word;

/// The lists in one plane.
pub(super) struct SpihtLists<'a> {
    /// Its significant coefficients are the list of significant pixels.
    pub values: Bitmaps<'a>,
    /// The list of insignificant pixels.
    pub listed: &'a mut [u64],
    /// Sets of type A: all descendants.
    pub descendants: Sets<'a>,
    /// Sets of type B: all descendants but the children.
    pub grandchildren: Sets<'a>,
}

/// How many words the lists take beyond the coefficients' own.
pub(super) fn spare_words(words: usize, parent_words: usize) -> usize {
    words + 2 * Sets::BITMAPS * parent_words
}

impl Trees {
    #[inline(always)]
    pub(super) fn lists(&mut self, plane: usize) -> SpihtLists<'_> {
        let (values, mut spare) = self.values.bitmaps(plane);
        SpihtLists {
            listed: take_bitmap(&mut spare, values.plane.len()),
            descendants: Sets::take(&mut spare, self.parent_words),
            grandchildren: Sets::take(&mut spare, self.parent_words),
            values,
        }
    }
}

impl SpihtLists<'_> {
    /// Codes the signs of coefficients just found, moves them to the significant list, and adds
    /// them to `count`.
    #[inline(always)]
    pub fn admit<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        (word, found): (usize, u64),
        count: &mut u64,
    ) -> Option<()> {
        let negative = stream.code(simd, found, self.values.negative[word])?;
        self.values.significant[word] |= found;
        self.listed[word] &= !found;
        if !S::ENCODES {
            self.values.negative[word] |= negative;
            self.values.plane[word] |= found;
        }
        *count += u64::from(found.count_ones());
        Some(())
    }

    /// Lists all that is not significant in a subband that has no parent.
    #[inline(always)]
    pub fn list_roots(&mut self, grid: &SubbandGrid) {
        for y in 0..grid.height {
            for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                self.listed[word] =
                    columns_in_word(grid.width, column) & !self.values.significant[word];
            }
        }
    }

    /// Tests the list of insignificant pixels.
    #[inline(always)]
    pub fn test_listed(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        grid: &SubbandGrid,
        count: &mut u64,
    ) -> Option<()> {
        for word in grid.words() {
            if self.listed[word] != 0 {
                let found = stream.code(simd, self.listed[word], self.values.plane[word])?;
                self.admit(simd, stream, (word, found), count)?;
            }
        }
        Some(())
    }

    /// Codes this plane's bit of the coefficients found in earlier planes, and returns their count.
    #[inline(always)]
    pub fn refine<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        grid: &SubbandGrid,
    ) -> Option<u64> {
        let (bits, mut count) = (&mut self.values.plane[grid.words()], 0);
        for (unrefined, bits) in self.values.unrefined[grid.words()].iter_mut().zip(bits) {
            let coded = stream.code(simd, *unrefined, *bits)?;
            if !S::ENCODES {
                *bits |= coded;
            }
            count += u64::from(std::mem::take(unrefined).count_ones());
        }
        Some(count)
    }
}
