//! The passes that code coefficients: sweeps for significance, and refinement.

use cliffless_kernels::simd::Simd;

use super::busy_words::BusyWords;
use super::family::{MapCell, Maps, word_of};
use super::passes::{Planes, SWEEPS};
use super::quiet::QuietSets;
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
        let (model, quiet, mut count) = (&mut self.model, &mut self.quiet, 0);
        for y in 0..grid.height {
            let row = MapCell { family, x: 0, y, index: family.frame.at(0, y), sweep };
            let in_row = grid.word(y, 0)..grid.word(y + 1, 0);
            let untested = &mut all_untested[in_row.clone()];
            let mut words = BusyWords::new(grid.row_words);
            while let Some(column) = words.next(
                #[inline(always)]
                |columns| {
                    busy_words(simd, model, maps, row.right(64 * columns.start), &untested[columns])
                },
            ) {
                let (word, first) = (in_row.start + column, row.right(64 * column));
                let (truth, true_signs) =
                    if C::ENCODES { (bits[word], negative[word]) } else { (0, 0) };
                let active = candidates(simd, model, maps, first);
                if active & untested[column] != 0 {
                    maps.prefetch_below(simd, first.right(32));
                    for bitmap in [&*significant, bits, negative] {
                        simd.prefetch(bitmap, word + grid.row_words);
                    }
                }
                let mut state = WordSweep {
                    first,
                    untested: untested[column],
                    active,
                    tests: WordTests { waiting: 0, put_off: 0, truth },
                    negative: true_signs,
                    found: 0,
                };
                let ended = state.code(simd, coder, model, quiet, maps);
                significant[word] |= state.found;
                if !C::ENCODES {
                    bits[word] |= state.found;
                    negative[word] |= state.negative;
                }
                ended?;
                untested[column] = state.untested | state.tests.put_off;
                count += u64::from(state.found.count_ones());
                words.revisit_next_if(state.found >> (64 - stamps::REACH) != 0);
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
                |columns| {
                    let words = unrefined[grid.word(y, 0)..][columns].iter().rev();
                    words.fold(0, |busy, &word| busy << 1 | u64::from(word != 0))
                },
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

/// A sweep of one word. Each mask has a bit for each of the 64 cells from `first` on.
struct WordSweep<'a> {
    first: MapCell<'a>,
    untested: u64,
    /// Those that this sweep takes one by one.
    active: u64,
    tests: WordTests,
    /// An encoder has every sign from the start, and a decoder those that it has found.
    negative: u64,
    found: u64,
}

impl WordSweep<'_> {
    /// Tests until no active cell is left, as each one that is found makes others active.
    #[inline(always)]
    fn code<C: BinaryCoder>(
        &mut self,
        simd: impl Simd,
        coder: &mut C,
        model: &mut impl CoefficientModel,
        quiet: &mut QuietSets,
        maps: &mut Maps,
    ) -> Option<()> {
        let first = self.first;
        while self.untested != 0 {
            let mut hit = None;
            self.tests.waiting = self.active & self.untested;
            self.untested &= !self.active;
            if self.tests.waiting == 0 {
                if first.sweep < SWEEPS - 1 {
                    break;
                }
                let set = quiet.choose(simd, maps, first, self.untested, self.active != 0);
                hit = quiet.code(simd, coder, set, self.tests.truth)?;
                self.untested &=
                    !(set.members & hit.map_or(u64::MAX, |bit| u64::MAX >> (63 - bit)));
            }
            loop {
                if self.tests.waiting != 0 {
                    hit = model.test_until_found(simd, coder, maps, first, &mut self.tests)?;
                }
                let Some(bit) = hit.take() else { break };
                let cell = first.right(bit);
                let is_negative =
                    model.sign(simd, coder, maps, cell, self.negative >> bit & 1 == 1)?;
                self.found |= 1 << bit;
                if !C::ENCODES {
                    self.negative |= u64::from(is_negative) << bit;
                }
                maps.signs[cell.index] = 1 - 2 * i8::from(is_negative);
                stamps::press(simd, maps.activity, cell);
                let least = LEAST_ACTIVITY[first.sweep];
                self.active |= stamps::active_around(maps.activity, cell, least);
            }
            if model.view().is_some() {
                self.active = candidates(simd, model, maps, first);
            }
        }
        Some(())
    }
}

/// A bit for each of some words, from `first` on, in which a sweep has something to test.
#[inline(always)]
fn busy_words(
    simd: impl Simd,
    model: &mut impl CoefficientModel,
    maps: &Maps,
    first: MapCell,
    untested: &[u64],
) -> u64 {
    if first.sweep == SWEEPS - 1 {
        return u64::MAX >> (64 - untested.len());
    }
    let (activity, mut busy) =
        (maps.activity[first.index..][..64 * untested.len()].as_chunks().0, 0);
    for (column, (cells, &untested)) in activity.iter().zip(untested).enumerate() {
        simd.prefetch(cells, SCAN_AHEAD);
        let mut active = simd.bytes_at_least(cells, LEAST_ACTIVITY[first.sweep]);
        if let Some(view) = model.view() {
            active = view.candidates(simd, maps, first.right(64 * column), active);
        }
        busy |= u64::from(active & untested != 0) << column;
    }
    busy
}

/// Which of the 64 cells from `first` on a sweep takes one by one.
#[inline(always)]
fn candidates(
    simd: impl Simd,
    model: &mut impl CoefficientModel,
    maps: &Maps,
    first: MapCell,
) -> u64 {
    let active = at_least(simd, maps.activity, first.index, LEAST_ACTIVITY[first.sweep]);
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
