//! The tests for significance that a sweep makes in one word of a row.

use cliffless_kernels::simd::Simd;

use super::family::{MapCell, Maps};
use crate::range::BinaryCoder;

/// A sweep's tests among 64 cells of a row. Each mask has a bit for each cell.
pub(super) struct WordTests {
    pub waiting: u64,
    /// Those that are left to a later sweep.
    pub put_off: u64,
    /// For an encoder, those that reach the threshold.
    pub truth: u64,
}

/// A model whose every test is slow, and so gains nothing from taking a word's together.
pub(super) trait SingleTests {
    /// Whether a coefficient's test waits for a later sweep. If not, the test comes next.
    fn puts_off(&mut self, simd: impl Simd, maps: &Maps, cell: MapCell) -> bool;

    /// Whether it reaches the threshold.
    fn significance(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool>;

    /// As [`test_until_found`](super::CoefficientModel::test_until_found).
    #[inline(always)]
    fn test_one_by_one(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        first: MapCell,
        tests: &mut WordTests,
    ) -> Option<Option<usize>> {
        while tests.waiting != 0 {
            let bit = tests.waiting.trailing_zeros() as usize;
            tests.waiting &= tests.waiting - 1;
            let (cell, truth) = (first.right(bit), tests.truth >> bit & 1 == 1);
            if self.puts_off(simd, maps, cell) {
                tests.put_off |= 1 << bit;
            } else if self.significance(simd, coder, maps, cell, truth)? {
                return Some(Some(bit));
            }
        }
        Some(None)
    }
}
