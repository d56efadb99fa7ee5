//! The passes that code coefficients: sweeps for significance, and refinement.

use cliffless_kernels::simd::Simd;

use super::family::{MapCell, Maps};
use super::passes::{Planes, SWEEPS};
use super::view::View;
use super::{CoefficientModel, stamps};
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
        for y in 0..grid.height {
            for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                let first = family.frame.at(64 * column, y);
                let cell = |bit: usize| MapCell {
                    family,
                    x: 64 * column + bit,
                    y,
                    index: first + bit,
                    sweep,
                };
                simd.prefetch(maps.activity, first + SCAN_AHEAD);
                let mut untested = all_untested[word];
                let mut put_off = 0;
                let (truth, signs) = if C::ENCODES { (bits[word], negative[word]) } else { (0, 0) };
                while untested != 0 {
                    let mut active = at_least(simd, maps.activity, first, least);
                    if let Some(view) = self.model.view() {
                        active = view.candidates(simd, maps, cell(0), active);
                    }
                    let (mut waiting, mut hit) = (active & untested, None);
                    untested &= !waiting;
                    if waiting == 0 {
                        if sweep < SWEEPS - 1 {
                            break;
                        }
                        let set = self.quiet.choose(simd, maps, cell(0), untested, active != 0);
                        hit = self.quiet.code(simd, coder, set, truth)?;
                        untested &=
                            !(set.members & hit.map_or(u64::MAX, |bit| u64::MAX >> (63 - bit)));
                    }
                    if waiting != 0 {
                        maps.prefetch_below(simd, cell(32));
                        for bitmap in [&*significant, bits, negative] {
                            simd.prefetch(bitmap, word + grid.row_words);
                        }
                    }
                    loop {
                        while waiting != 0 {
                            let bit = waiting.trailing_zeros() as usize;
                            waiting &= waiting - 1;
                            if self.model.puts_off(simd, maps, cell(bit)) {
                                put_off |= 1 << bit;
                                continue;
                            }
                            if self.model.significance(
                                simd,
                                coder,
                                maps,
                                cell(bit),
                                truth >> bit & 1 == 1,
                            )? {
                                hit = Some(bit);
                                break;
                            }
                        }
                        let Some(bit) = hit.take() else { break };
                        let is_negative =
                            self.model.sign(simd, coder, maps, cell(bit), signs >> bit & 1 == 1)?;
                        significant[word] |= 1 << bit;
                        maps.signs[first + bit] = 1 - 2 * i8::from(is_negative);
                        if !C::ENCODES {
                            bits[word] |= 1 << bit;
                            negative[word] |= u64::from(is_negative) << bit;
                        }
                        stamps::press(simd, maps.activity, cell(bit));
                        count += 1;
                    }
                }
                all_untested[word] = untested | put_off;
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
            for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                let (waiting, bits) = (&mut unrefined[word], &mut plane[word]);
                let (all, refined) = (*waiting, all_refined[word]);
                while *waiting != 0 {
                    let bit = waiting.trailing_zeros() as usize;
                    let x = 64 * column + bit;
                    let cell =
                        MapCell { family, x, y, index: family.frame.at(x, y), sweep: SWEEPS };
                    let (is_first, truth) = (refined >> bit & 1 == 0, *bits >> bit & 1 == 1);
                    let decision =
                        self.model.refinement(simd, coder, maps, cell, is_first, truth)?;
                    if !C::ENCODES {
                        *bits |= u64::from(decision) << bit;
                    }
                    *waiting &= *waiting - 1;
                }
                all_refined[word] |= all;
                count += u64::from(all.count_ones());
            }
        }
        Some(count)
    }
}

/// Which of the 64 cells from `first` on have at least this much activity.
#[inline(always)]
pub(super) fn at_least(simd: impl Simd, activity: &[u8], first: usize, least: u8) -> u64 {
    simd.bytes_at_least(activity[first..first + 64].first_chunk().expect("64 cells"), least)
}
