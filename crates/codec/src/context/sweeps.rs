//! The passes that code coefficients: sweeps for significance, and refinement.

use cliffless_kernels::simd::Simd;

use super::busy_words::BusyWords;
use super::family::{MapCell, Maps, word_of};
use super::passes::{Planes, SWEEPS};
use super::view::View;
use super::{CoefficientModel, WordTests, stamps};
use crate::coefficients::Bitmaps;
use crate::range::BinaryCoder;

/// The least activity that each sweep tests. The last also tests all the rest, in sets.
const LEAST_ACTIVITY: [u8; SWEEPS] = [110, 42, 25, 14, 7];

/// How many cells ahead of a sweep its activity is fetched.
const SCAN_AHEAD: usize = 2048;

impl<M: CoefficientModel> Planes<M> {
    /// Tests the coefficients that are active enough, and returns how many were found.
    #[inline(always)]
    pub fn sweep<C: BinaryCoder>(
        &mut self,
        simd: impl Simd,
        coder: &mut C,
        subband: usize,
        sweep: usize,
    ) -> Option<u64> {
        let (grid, family) = (self.values.grids[subband], &{ self.families[subband] });
        if let Some(view) = self.model.view() {
            view.prepare(family, grid.plane);
        }
        let maps = &mut Maps {
            signs: &mut self.signs[..self.activity.len()],
            activity: &mut self.activity,
        };
        let (Bitmaps { plane: bits, negative, significant, .. }, all_untested) =
            self.values.bitmaps(grid.plane);
        let (least, mut count) = (LEAST_ACTIVITY[sweep], 0);
        let is_last = sweep == SWEEPS - 1;
        for y in 0..grid.height {
            let row = MapCell { family, x: 0, y, index: family.frame.at(0, y), sweep };
            let mut words = BusyWords::new(grid.row_words);
            while let Some(column) = words.next(
                #[inline(always)]
                |column| {
                    let first = row.right(64 * column);
                    simd.prefetch(maps.activity, first.index + SCAN_AHEAD);
                    let untested = all_untested[grid.word(y, column)];
                    is_last || candidates(simd, &mut self.model, maps, first, least) & untested != 0
                },
            ) {
                let (word, first) = (grid.word(y, column), row.right(64 * column));
                let mut untested = all_untested[word];
                let (truth, signs) = if C::ENCODES { (bits[word], negative[word]) } else { (0, 0) };
                let mut tests = WordTests { waiting: 0, put_off: 0, truth };
                let mut active = candidates(simd, &mut self.model, maps, first, least);
                if active & untested != 0 {
                    maps.prefetch_below(simd, first.right(32));
                    for bitmap in [&*significant, bits, negative] {
                        simd.prefetch(bitmap, word + grid.row_words);
                    }
                }
                let mut reaches_next_word = false;
                while untested != 0 {
                    let mut hit = None;
                    tests.waiting = active & untested;
                    untested &= !active;
                    if tests.waiting == 0 {
                        if !is_last {
                            break;
                        }
                        let set = self.quiet.choose(simd, maps, first, untested, active != 0);
                        hit = self.quiet.code(simd, coder, set, truth)?;
                        untested &=
                            !(set.members & hit.map_or(u64::MAX, |bit| u64::MAX >> (63 - bit)));
                    }
                    loop {
                        if tests.waiting != 0 {
                            hit = self
                                .model
                                .test_until_found(simd, coder, maps, first, &mut tests)?;
                        }
                        let Some(bit) = hit.take() else { break };
                        let cell = first.right(bit);
                        let is_negative =
                            self.model.sign(simd, coder, maps, cell, signs >> bit & 1 == 1)?;
                        significant[word] |= 1 << bit;
                        maps.signs[cell.index] = 1 - 2 * i8::from(is_negative);
                        if !C::ENCODES {
                            bits[word] |= 1 << bit;
                            negative[word] |= u64::from(is_negative) << bit;
                        }
                        stamps::press(simd, maps.activity, cell);
                        active |= stamps::active_around(maps.activity, cell, least);
                        reaches_next_word |= bit + stamps::REACH >= 64;
                        count += 1;
                    }
                    if self.model.view().is_some() {
                        active = candidates(simd, &mut self.model, maps, first, least);
                    }
                }
                all_untested[word] = untested | tests.put_off;
                words.revisit_next_if(reaches_next_word);
            }
        }
        Some(count)
    }

    /// Codes this plane's bit of the coefficients found in earlier planes, and returns their count.
    #[inline(always)]
    pub fn refine<C: BinaryCoder>(
        &mut self,
        simd: impl Simd,
        coder: &mut C,
        subband: usize,
    ) -> Option<u64> {
        let (grid, family) = (self.values.grids[subband], &{ self.families[subband] });
        if let Some(view) = self.model.view() {
            view.prepare(family, grid.plane);
        }
        let maps = &mut Maps { activity: &mut self.activity, signs: &mut self.signs };
        let (Bitmaps { plane, unrefined, .. }, spare) = self.values.bitmaps(grid.plane);
        let (all_refined, mut count) = (&mut spare[plane.len()..], 0);
        for y in 0..grid.height {
            let row = MapCell { family, x: 0, y, index: family.frame.at(0, y), sweep: SWEEPS };
            let mut words = BusyWords::new(grid.row_words);
            while let Some(column) = words.next(
                #[inline(always)]
                |column| unrefined[grid.word(y, column)] != 0,
            ) {
                let (word, first) = (grid.word(y, column), row.right(64 * column));
                simd.prefetch(maps.activity, first.index + 2 * family.frame.stride);
                let (all, refined) = (unrefined[word], all_refined[word]);
                let (mut waiting, mut bits) = (all, plane[word]);
                while waiting != 0 {
                    let bit = waiting.trailing_zeros() as usize;
                    let (is_first, truth) = (refined >> bit & 1 == 0, bits >> bit & 1 == 1);
                    let cell = first.right(bit);
                    let Some(decision) =
                        self.model.refinement(simd, coder, maps, cell, is_first, truth)
                    else {
                        break;
                    };
                    if !C::ENCODES {
                        bits |= u64::from(decision) << bit;
                    }
                    waiting &= waiting - 1;
                }
                (unrefined[word], plane[word]) = (waiting, bits);
                if waiting != 0 {
                    return None;
                }
                all_refined[word] |= all;
                count += u64::from(all.count_ones());
            }
        }
        Some(count)
    }
}

/// Which of the 64 cells from `first` on a sweep takes one by one.
#[inline(always)]
fn candidates(
    simd: impl Simd,
    model: &mut impl CoefficientModel,
    maps: &Maps,
    first: MapCell,
    least: u8,
) -> u64 {
    let active = at_least(simd, maps.activity, first.index, least);
    match model.view() {
        Some(view) => view.candidates(simd, maps, first, active),
        None => active,
    }
}

/// Which of the 64 cells from `first` on have at least this much activity.
#[inline(always)]
pub(super) fn at_least(simd: impl Simd, activity: &[u8], first: usize, least: u8) -> u64 {
    simd.bytes_at_least(word_of(activity, first), least)
}
