//! A lane's state, and the order of the passes over it, for the encoder and the decoder alike.

use cliffless_kernels::{Isa, with_simd};

use super::family::SubbandFamily;
use super::quiet::QuietSets;
use super::view::View;
use super::{CoefficientModel, stamps};
use crate::chance::Chance;
use crate::coefficients::Coefficients;
use crate::lane::{CodingStep, Lane, columns_in_word};
use crate::layout::{Orientation, Subband, SubbandLayout};
use crate::range::BinaryCoder;
use crate::zeros::Zeros;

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

/// How much of a subband's part of the maps is in use. The rest is never given memory.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum MapUse {
    /// Nothing near it has started.
    Unused,
    /// Its parent has started, so it has activity.
    Activity,
    /// It or a sibling has started, so it may have signs too.
    ActivityAndSigns,
}

/// A lane's coefficients and all that is known of them.
pub(super) struct Planes<M> {
    layout: SubbandLayout,
    pub families: Vec<SubbandFamily>,
    /// It has two spare bitmaps: those neither found nor tested in this plane, then those refined
    /// at least once.
    pub values: Coefficients,
    pub activity: Zeros<u8>,
    pub signs: Zeros<i8>,
    map_use: Vec<MapUse>,
    pub model: M,
    /// The last plane in which coefficients were tested.
    pub plane: usize,
    /// For each component, whether it has had a significant coefficient.
    pub started: Vec<bool>,
    /// For a component, then for a subband by whether its parent has started.
    start_chances: [Chance; 3],
    pub quiet: QuietSets,
    /// For each subband, how many coefficients its finished sweeps have found.
    pub found: Vec<u64>,
}

impl<M: CoefficientModel> Planes<M> {
    pub fn new(lane: Lane, model: impl FnOnce(usize) -> M) -> Self {
        let (families, values) =
            (SubbandFamily::all(lane), Coefficients::new(lane, |_, words| 2 * words));
        let cells = SubbandFamily::map_length(&families);
        Self {
            layout: *lane.layout(),
            families,
            map_use: vec![MapUse::Unused; values.grids.len()],
            values,
            activity: Zeros::new(cells),
            signs: Zeros::new(cells),
            model: model(cells),
            plane: 0,
            started: vec![false; lane.layout().components],
            start_chances: [Chance::new(24_000, 1), Chance::new(12_000, 2), Chance::new(36_000, 2)],
            quiet: QuietSets::new(),
            found: vec![0; lane.layout().subband_count()],
        }
    }

    /// Codes a step, and returns about how much squared error it removes.
    pub fn code(
        &mut self,
        isa: Isa,
        coder: &mut impl BinaryCoder,
        step: CodingStep,
    ) -> Option<f64> {
        let CodingStep { plane, subband, .. } = step;
        if step.pass > 0 {
            self.plane = plane;
        }
        let grid = self.values.grids[subband];
        Some(match ORDER[step.pass] {
            Pass::Open => with_simd!(isa, |_| self.open(coder, subband, plane)).map(|()| 0.0)?,
            _ if !self.has_started(subband, plane) || !grid.has_bits() => 0.0,
            Pass::Sweep(sweep) => {
                let count = with_simd!(isa, |simd| {
                    in_registers(
                        coder,
                        #[inline(always)]
                        |coder| self.sweep(simd, coder, subband, sweep),
                    )
                })?;
                self.found[subband] += count;
                grid.gain(count, 0)
            }
            Pass::Refine => {
                let count = with_simd!(isa, |simd| {
                    in_registers(
                        coder,
                        #[inline(always)]
                        |coder| self.refine(simd, coder, subband),
                    )
                })?;
                grid.gain(0, count)
            }
        })
    }

    /// Whether a subband has a significant coefficient in this plane or above.
    pub fn has_started(&self, subband: usize, plane: usize) -> bool {
        self.values.grids[subband].planes > plane
    }

    /// Moves a subband to the next plane. Until it starts, it costs at most one decision a plane.
    #[inline(always)]
    fn open(&mut self, coder: &mut impl BinaryCoder, subband: usize, plane: usize) -> Option<()> {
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
        if self.map_use[subband] > MapUse::Unused {
            stamps::double(&mut self.activity[family.frame.cells()]);
        }
        if self.has_started(subband, plane + 1) {
            if let Some(view) = self.model.view() {
                view.halve_threshold(&family, plane);
            }
        } else if grid.has_bits() && grid.width * grid.height > 0 {
            let is_due = parent.is_none_or(|parent| self.has_started(parent, plane));
            let chance = &mut self.start_chances[1 + usize::from(is_due)];
            if coder.code_adaptive(chance, grid.planes > plane)? {
                self.start(subband, plane);
            }
        }
        if self.has_started(subband, plane) {
            let (bitmaps, untested) = self.values.bitmaps(plane);
            for y in 0..grid.height {
                for (column, word) in (grid.word(y, 0)..).take(grid.row_words).enumerate() {
                    untested[word] =
                        columns_in_word(grid.width, column) & !bitmaps.significant[word];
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
        let signed = level.chain([index]).map(|relative| (relative, MapUse::ActivityAndSigns));
        for (relative, map_use) in
            signed.chain(layout.child(index).map(|child| (child, MapUse::Activity)))
        {
            // These are zeros already. Writing before reading halves the page faults.
            let (cells, before) = (self.families[relative].frame.cells(), self.map_use[relative]);
            if before == MapUse::Unused {
                self.activity[cells.clone()].fill(0);
            }
            if before < map_use {
                self.map_use[relative] = map_use;
                if map_use == MapUse::ActivityAndSigns {
                    self.signs[cells].fill(0);
                }
            }
        }
    }
}

/// Moves the coder to the stack while a pass uses it, so that it can stay in registers.
#[inline(always)]
fn in_registers<C: BinaryCoder, R>(coder: &mut C, pass: impl FnOnce(&mut C) -> R) -> R {
    let mut near = std::mem::take(coder);
    let outcome = pass(&mut near);
    *coder = near;
    outcome
}
