//! Coefficients with next to no activity, which are tested in sets: those of one word at a time.

use cliffless_kernels::simd::Simd;

use super::family::{MapCell, Maps};
use super::sweeps::at_least;
use crate::chance::Chance;
use crate::range::BinaryCoder;

/// The activity in the component before at which a coefficient is likelier than the other quiet ones.
const BUSY_BEFORE: u8 = 40;

#[derive(Clone, Copy, Debug)]
pub(super) struct Set {
    pub members: u64,
    context: usize,
}

/// The chance that a set is significant, by level, kind and size.
pub(super) struct QuietSets([Chance; 3 * 6 * 4]);

impl QuietSets {
    pub fn new() -> Self {
        Self([Chance::new(4000, 3); _])
    }

    /// The next set to test among the `untested` of the word that starts at `first`.
    #[inline(always)]
    pub fn choose(
        &self,
        simd: impl Simd,
        maps: &Maps,
        first: MapCell,
        untested: u64,
        is_near_activity: bool,
    ) -> Set {
        let (mut members, mut kind) = (untested, usize::from(is_near_activity));
        if first.family.subband.component > 0 {
            let before = first.index - first.family.frame.area;
            let likelier = untested & at_least(simd, maps.activity, before, BUSY_BEFORE);
            (members, kind) =
                if likelier == 0 { (untested, kind + 2) } else { (likelier, kind + 4) };
        }
        let size = (members.count_ones() as usize - 1) / 16;
        Set { members, context: (first.family.class % 3 * 6 + kind) * 4 + size }
    }

    /// Tests a set with one decision, and finds its first significant member if it has one.
    #[inline(always)]
    pub fn code(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        set: Set,
        truth: u64,
    ) -> Option<Option<usize>> {
        if !coder.code_adaptive(&mut self.0[set.context], set.members & truth != 0)? {
            return Some(None);
        }
        let place = simd.extract_bits(truth, set.members).trailing_zeros();
        let (mut start, mut count) = (0, set.members.count_ones());
        while count > 1 {
            let half = count / 2;
            let is_early = coder.code((65_536 * half / count) as u16, place < start + half)?;
            (start, count) = if is_early { (start, half) } else { (start + half, count - half) };
        }
        Some(Some(simd.deposit_bits(1 << start, set.members).trailing_zeros() as usize))
    }
}
