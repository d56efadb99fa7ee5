//! The passes over one subband, written once for the encoder and the decoder.

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use super::family::{Cell, Family, Maps};
use super::quiet::QuietSets;
use super::{Model, stamps};
use crate::coefficients::{Coefficients, blank_bitmap};
use crate::lane::{Lane, Step, columns_in_word, threshold};
use crate::layout::{Layout, Orientation, Subband};
use crate::range::{Chance, Coder};

#[derive(Clone, Copy, Debug)]
pub(super) enum Pass {
    Open,
    /// The numbered sweep, which tests the coefficients with enough activity.
    Sweep(usize),
    Refine,
}

/// A refinement bit is worth about as much as a test with a 2% chance.
pub(super) const ORDER: [Pass; 7] = {
    use Pass::{Open, Refine, Sweep};
    [Open, Sweep(0), Sweep(1), Sweep(2), Sweep(3), Refine, Sweep(4)]
};
pub(super) const SWEEPS: usize = 5;
/// The least activity that each sweep tests. The last also tests all the rest, in sets.
const LEAST_ACTIVITY: [u8; SWEEPS] = [110, 42, 25, 14, 7];

/// A coefficient between 1 and 2 thresholds is put at a share of 1.5 that rises with its activity.
const LEAN_WHEN_QUIET: f32 = 0.8;
const LEAN_PER_ACTIVITY: f32 = 0.0016;
const LEAN_WHEN_BUSY: f32 = 0.97;

/// How much of a subband's part of the maps is in use. The rest is never given memory.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Warmth {
    Cold,
    /// Its parent has started, so it has activity.
    Warm,
    /// It or a sibling has started, so it may have signs too.
    Hot,
}

/// A lane's coefficients and all that is known of them.
pub(super) struct Planes<M> {
    layout: Layout,
    families: Vec<Family>,
    pub values: Coefficients,
    /// Neither found nor tested in this plane.
    untested: Vec<u64>,
    /// Refined at least once.
    refined: Vec<u64>,
    activity: Vec<u8>,
    signs: Vec<i8>,
    warmth: Vec<Warmth>,
    model: M,
    /// The last plane in which coefficients were tested.
    pub plane: usize,
    /// For each component, whether it has had a significant coefficient.
    pub started: Vec<bool>,
    /// For a component, then for a subband by whether its parent has started.
    start_chances: [Chance; 3],
    quiet: QuietSets,
    /// For each subband, how many coefficients its finished sweeps have found.
    pub found: Vec<u64>,
}

impl<M: Model> Planes<M> {
    pub fn new(lane: Lane, model: impl FnOnce(usize) -> M) -> Self {
        let (families, values) = (Family::all(lane), Coefficients::new(lane));
        let cells = Family::map_length(&families);
        Self {
            layout: *lane.layout,
            families,
            untested: vec![0; values.significant.len()],
            refined: blank_bitmap(values.significant.len()),
            warmth: vec![Warmth::Cold; values.grids.len()],
            values,
            activity: vec![0; cells],
            signs: vec![0; cells],
            model: model(cells),
            plane: 0,
            started: vec![false; lane.layout.components],
            start_chances: [Chance::new(24_000, 1), Chance::new(12_000, 2), Chance::new(36_000, 2)],
            quiet: QuietSets::new(),
            found: vec![0; lane.layout.subband_count()],
        }
    }

    /// Codes a step, and returns about how much squared error it removes.
    pub fn code(&mut self, isa: Isa, coder: &mut impl Coder, step: Step) -> Option<f64> {
        let Step { plane, subband, .. } = step;
        if step.pass > 0 {
            self.plane = plane;
        }
        let grid = self.values.grids[subband];
        Some(match ORDER[step.pass] {
            Pass::Open => with_simd!(isa, |_| self.open(coder, subband, plane)).map(|()| 0.0)?,
            _ if !self.has_started(subband, plane) || !grid.has_bits() => 0.0,
            Pass::Sweep(sweep) => {
                let count = with_simd!(isa, |simd| self.sweep(simd, coder, subband, sweep))?;
                self.found[subband] += count;
                grid.gain(count, 0)
            }
            Pass::Refine => {
                grid.gain(0, with_simd!(isa, |simd| self.refine(simd, coder, subband))?)
            }
        })
    }

    /// Whether a subband has a significant coefficient in this plane or above.
    pub fn has_started(&self, subband: usize, plane: usize) -> bool {
        self.values.grids[subband].planes > plane
    }

    /// Moves a subband to the next plane. Until it starts, it costs at most one decision a plane.
    #[inline(always)]
    fn open(&mut self, coder: &mut impl Coder, subband: usize, plane: usize) -> Option<()> {
        let (family, components) = (self.families[subband], self.layout.components);
        let component = family.subband.component;
        let mut all = (component..self.families.len()).step_by(components);
        if family.subband.orientation == Orientation::Low && !self.started[component] {
            let starts = all.any(|subband| self.has_started(subband, plane));
            self.started[component] = coder.code_adaptive(&mut self.start_chances[0], starts)?;
        }
        if !self.started[component] {
            return Some(());
        }
        self.values.open(subband, plane);
        let (grid, parent) = (self.values.grids[subband], self.layout.parent(subband));
        if self.warmth[subband] > Warmth::Cold {
            for activity in &mut self.activity[family.frame.cells()] {
                *activity = activity.saturating_add(*activity);
            }
        }
        if self.has_started(subband, plane + 1) {
            self.model.halve_threshold(family.frame.cells());
        } else if grid.has_bits() && grid.width * grid.height > 0 {
            let is_due = parent.is_none_or(|parent| self.has_started(parent, plane));
            let chance = &mut self.start_chances[1 + usize::from(is_due)];
            if coder.code_adaptive(chance, grid.planes > plane)? {
                self.start(subband, plane);
            }
        }
        if self.has_started(subband, plane) {
            for y in 0..grid.height {
                for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                    self.untested[word] =
                        columns_in_word(grid.width, column) & !self.values.significant[word];
                }
            }
        }
        Some(())
    }

    fn start(&mut self, index: usize, plane: usize) {
        self.values.grids[index].planes = plane + 1;
        let (layout, subband) = (self.layout, self.families[index].subband);
        let level = Orientation::ALL[1..]
            .iter()
            .map(|&orientation| layout.index(Subband { orientation, ..subband }));
        let hot = level.chain([index]).map(|relative| (relative, Warmth::Hot));
        for (relative, warmth) in hot.chain(layout.child(index).map(|child| (child, Warmth::Warm)))
        {
            // These are zeros already. Writing before reading halves the page faults.
            let (cells, before) = (self.families[relative].frame.cells(), self.warmth[relative]);
            if before == Warmth::Cold {
                self.activity[cells.clone()].fill(0);
            }
            if before < warmth {
                self.warmth[relative] = warmth;
                if warmth == Warmth::Hot {
                    self.signs[cells].fill(0);
                }
            }
        }
    }

    /// Tests the coefficients that are active enough, and returns how many were found.
    #[inline(always)]
    fn sweep<C: Coder>(
        &mut self,
        simd: impl Simd,
        coder: &mut C,
        subband: usize,
        sweep: usize,
    ) -> Option<u64> {
        let (grid, family) = (self.values.grids[subband], &{ self.families[subband] });
        let maps = &mut Maps {
            signs: &mut self.signs[..self.activity.len()],
            activity: &mut self.activity,
        };
        let Coefficients { planes, negative, significant, .. } = &mut self.values;
        let (bits, least) = (&mut planes[grid.plane][..], LEAST_ACTIVITY[sweep]);
        let mut count = 0;
        for y in 0..grid.height {
            for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                let first = family.frame.at(64 * column, y);
                let cell = |bit: usize| Cell {
                    family,
                    x: 64 * column + bit,
                    y,
                    index: first + bit,
                    sweep,
                };
                let mut untested = self.untested[word];
                let (truth, signs) = if C::ENCODES { (bits[word], negative[word]) } else { (0, 0) };
                while untested != 0 {
                    let active = at_least(simd, maps.activity, first, least);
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
                    loop {
                        while waiting != 0 {
                            let bit = waiting.trailing_zeros() as usize;
                            waiting &= waiting - 1;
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
                self.untested[word] = untested;
            }
        }
        Some(count)
    }

    /// Codes this plane's bit of the coefficients found in earlier planes, and returns their count.
    #[inline(always)]
    fn refine<C: Coder>(&mut self, simd: impl Simd, coder: &mut C, subband: usize) -> Option<u64> {
        let (grid, family) = (self.values.grids[subband], &{ self.families[subband] });
        let maps = &mut Maps { activity: &mut self.activity, signs: &mut self.signs };
        let Coefficients { planes, unrefined, .. } = &mut self.values;
        let mut count = 0;
        for y in 0..grid.height {
            for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                let (waiting, bits) = (&mut unrefined[word], &mut planes[grid.plane][word]);
                let (all, refined) = (*waiting, self.refined[word]);
                while *waiting != 0 {
                    let bit = waiting.trailing_zeros() as usize;
                    let x = 64 * column + bit;
                    let cell = Cell { family, x, y, index: family.frame.at(x, y), sweep: SWEEPS };
                    let (is_first, truth) = (refined >> bit & 1 == 0, *bits >> bit & 1 == 1);
                    let decision =
                        self.model.refinement(simd, coder, maps, cell, is_first, truth)?;
                    if !C::ENCODES {
                        *bits |= u64::from(decision) << bit;
                    }
                    *waiting &= *waiting - 1;
                }
                self.refined[word] |= all;
                count += u64::from(all.count_ones());
            }
        }
        Some(count)
    }

    /// Fills in the width of the interval that each magnitude of a row is known to lie in.
    pub fn doubts(&self, subband: usize, y: usize, row: &mut [f32]) {
        let grid = &self.values.grids[subband];
        let unit = threshold(if grid.planes == 0 { self.plane } else { grid.plane });
        for (doubts, word) in row.chunks_mut(64).zip(grid.word(y, 0)..) {
            let behind =
                self.untested[word] & !self.values.significant[word] | self.values.unrefined[word];
            for (bit, doubt) in doubts.iter_mut().enumerate() {
                *doubt = unit * f32::from(1 + (behind >> bit & 1) as u8);
            }
        }
    }

    /// Fills in a row of estimates. The less activity around a coefficient, the lower it leans.
    #[inline(always)]
    pub fn rebuild_row(
        &self,
        simd: impl Simd,
        subband: usize,
        y: usize,
        row: &mut [f32],
        scale: f32,
    ) {
        let frame = self.families[subband].frame;
        self.values.rebuild_row(
            simd,
            (subband, y),
            row,
            scale,
            #[inline(always)]
            |column| {
                let mut leans = [0.0; 64];
                for (lean, &activity) in
                    leans.iter_mut().zip(&self.activity[frame.at(64 * column, y)..][..64])
                {
                    let rising = LEAN_WHEN_QUIET + LEAN_PER_ACTIVITY * f32::from(activity);
                    *lean = if rising < LEAN_WHEN_BUSY { rising } else { LEAN_WHEN_BUSY };
                }
                leans
            },
        );
    }
}

/// Which of the 64 cells from `first` on have at least this much activity.
#[inline(always)]
pub(super) fn at_least(simd: impl Simd, activity: &[u8], first: usize, least: u8) -> u64 {
    simd.bytes_at_least(activity[first..first + 64].first_chunk().expect("64 cells"), least)
}
