//! The passes over one subband, written once for the encoder and the decoder.

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use super::Model;
use super::band::{Band, Cell, Maps};
use super::counted::grade;
use super::stamps::Stamp;
use crate::lane::{GAIN_OF_FINDING, GAIN_OF_REFINING, Lane, Step, threshold};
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
const LEAST_ACTIVITY: [u8; SWEEPS] = [82, 33, 14, 7, 3];
/// The activity in the component before at which a quiet coefficient joins the likelier set.
const BUSY_BEFORE: u8 = 40;

/// Where a coefficient just found is put, in thresholds, by its grade of activity.
const FIRST_GUESS: [f32; 16] =
    [1.18, 1.2, 1.21, 1.23, 1.25, 1.27, 1.29, 1.31, 1.33, 1.35, 1.38, 1.4, 1.42, 1.44, 1.46, 1.48];

/// A lane's coefficients and all that is known of them.
pub(super) struct Planes<M> {
    pub layout: Layout,
    pub bands: Vec<Band>,
    pub maps: Maps,
    pub model: M,
    stamps: Vec<Stamp>,
    /// For each component, whether it has had a significant coefficient.
    started: Vec<bool>,
    /// For a component, then for a subband by whether its parent has started.
    start_chances: [Chance; 3],
    /// For a set of quiet coefficients, by level, kind and size.
    set_chances: [[[Chance; 8]; 6]; 3],
}

impl<M: Model> Planes<M> {
    pub fn new(lane: Lane, model: M) -> Self {
        let bands = Band::all(lane);
        let cells = bands.last().map_or(0, |band| band.family.frame.cells().end);
        Self {
            layout: *lane.layout,
            stamps: bands.iter().map(|_| Stamp::default()).collect(),
            bands,
            maps: Maps::new(cells),
            model,
            started: vec![false; lane.layout.components],
            start_chances: [Chance::new(24_000, 1), Chance::new(12_000, 2), Chance::new(36_000, 2)],
            set_chances: [[[Chance::new(4000, 3); 8]; 6]; 3],
        }
    }

    /// Codes a step, and returns about how much squared error it removes.
    pub fn code(&mut self, isa: Isa, coder: &mut impl Coder, step: Step) -> Option<f64> {
        let Step { plane, subband, .. } = step;
        let band = &self.bands[subband];
        let gain = match ORDER[step.pass] {
            Pass::Open => with_simd!(isa, |simd| self.open(simd, coder, step)).map(|()| 0.0)?,
            _ if !band.has_started() || !band.reaches(plane) => 0.0,
            Pass::Sweep(sweep) => {
                GAIN_OF_FINDING
                    * with_simd!(isa, |simd| self.sweep(simd, coder, step, sweep))? as f64
            }
            Pass::Refine => {
                GAIN_OF_REFINING * with_simd!(isa, |simd| self.refine(simd, coder, step))? as f64
            }
        };
        Some(gain * f64::from(threshold(plane)) * f64::from(threshold(plane)))
    }

    /// Moves a subband to the next plane. Until it starts, it costs at most one decision a plane.
    #[inline(always)]
    fn open<C: Coder>(&mut self, simd: impl Simd, coder: &mut C, step: Step) -> Option<()> {
        let Step { plane, subband: index, .. } = step;
        let subband = self.bands[index].family.subband;
        if subband.orientation == Orientation::Low && !self.started[subband.component] {
            let mut own = self.bands[index..].iter().step_by(self.layout.components);
            let starts = own.any(|band| band.planes > plane);
            self.started[subband.component] =
                coder.code_adaptive(&mut self.start_chances[0], starts)?;
        }
        if !self.started[subband.component] {
            return Some(());
        }
        let band = &self.bands[index];
        if band.is_warm {
            let cells = band.family.frame.cells();
            for activity in &mut self.maps.activity[cells.clone()] {
                *activity = activity.saturating_add(*activity);
            }
            if band.has_started() {
                M::halve_threshold(&mut self.maps.known[cells]);
            }
        }
        if !band.has_started() && band.reaches(plane) {
            let is_due =
                self.layout.parent(index).is_none_or(|parent| self.bands[parent].has_started());
            if coder.code_adaptive(
                &mut self.start_chances[1 + usize::from(is_due)],
                band.planes > plane,
            )? {
                self.start(index, subband);
            }
        }
        let band = &mut self.bands[index];
        if band.has_started() {
            band.open(
                #[inline(always)]
                |values| {
                    if C::ENCODES { simd.magnitudes_at_least(values, threshold(plane)) } else { 0 }
                },
            );
        }
        Some(())
    }

    fn start(&mut self, index: usize, subband: Subband) {
        self.bands[index].start();
        self.stamps[index] = Stamp::new(&self.bands[index].family);
        let layout = self.layout;
        let siblings = Orientation::ALL[1..]
            .iter()
            .map(|&orientation| layout.index(Subband { orientation, ..subband }));
        for relative in
            siblings.chain(layout.parent(index)).chain(layout.child(index)).chain([index])
        {
            self.bands[relative].is_warm = true;
        }
    }

    /// Tests the coefficients that are active enough, and returns how many were found.
    #[inline(always)]
    fn sweep<C: Coder>(
        &mut self,
        simd: impl Simd,
        coder: &mut C,
        step: Step,
        sweep: usize,
    ) -> Option<u64> {
        let Self { bands, maps, model, stamps, set_chances, .. } = self;
        let (band, stamp) = (&mut bands[step.subband], &stamps[step.subband]);
        let (family, row_words) = (&band.family.clone(), band.row_words());
        let set_chances = &mut set_chances[family.subband.level.min(3) - 1];
        let unit = threshold(step.plane);
        let guesses = if band.unit_plane == Some(step.plane) { &[1.0; 16] } else { &FIRST_GUESS };
        let mut count = 0;
        for (y, row) in band.words.chunks_mut(row_words).enumerate() {
            for (column, word) in row.iter_mut().enumerate() {
                let first = family.frame.at(64 * column, y);
                let cell = |bit: usize| Cell {
                    family,
                    x: 64 * column + bit,
                    y,
                    index: first + bit,
                    sweep,
                };
                let mut untested = word.untested;
                while untested != 0 {
                    let active = at_least(simd, &maps.activity[first..], LEAST_ACTIVITY[sweep]);
                    let (mut waiting, mut hit) = (active & untested, None);
                    while waiting != 0 {
                        let bit = waiting.trailing_zeros() as usize;
                        waiting &= waiting - 1;
                        untested ^= 1 << bit;
                        if model.significance(
                            simd,
                            coder,
                            maps,
                            cell(bit),
                            word.truth >> bit & 1 == 1,
                        )? {
                            hit = Some(bit);
                            break;
                        }
                    }
                    if hit.is_none() && sweep == SWEEPS - 1 {
                        let (mut likelier, mut kind) = (0, 0);
                        if family.subband.component > 0 {
                            let before = &maps.activity[first - family.frame.area..];
                            (likelier, kind) = (at_least(simd, before, BUSY_BEFORE), 2);
                        }
                        kind += usize::from(active != 0);
                        for (set, kind) in
                            [(untested & likelier, kind | 4), (untested & !likelier, kind)]
                        {
                            if set != 0 && hit.is_none() {
                                let chances = &mut set_chances[kind.min(4 + kind % 2)];
                                hit = code_set(simd, coder, chances, set, word.truth)?;
                                untested &=
                                    !(set & hit.map_or(u64::MAX, |bit| u64::MAX >> (63 - bit)));
                            }
                        }
                    }
                    let Some(cell) = hit.map(cell) else { break };
                    let value = &mut band.values[y * band.width + cell.x];
                    let is_negative =
                        model.sign(simd, coder, maps, cell, C::ENCODES && *value < 0.0)?;
                    if !C::ENCODES {
                        let size = unit * guesses[grade(maps.activity[cell.index]) % 16];
                        *value = f32::from_bits(size.to_bits() | u32::from(is_negative) << 31);
                    }
                    word.found |= 1 << (cell.x % 64);
                    stamp.press(simd, &mut maps.activity, cell);
                    count += 1;
                }
                word.untested = untested;
            }
        }
        Some(count)
    }

    /// Codes this plane's bit of the coefficients found in earlier planes, and returns their count.
    #[inline(always)]
    fn refine<C: Coder>(&mut self, simd: impl Simd, coder: &mut C, step: Step) -> Option<u64> {
        let band = &mut self.bands[step.subband];
        let (family, row_words) = (&band.family.clone(), band.row_words());
        let unit = threshold(step.plane);
        let guesses = if band.unit_plane == Some(step.plane) { [0.0; 2] } else { [0.49, 0.46] };
        let mut count = 0;
        for (y, row) in band.words.chunks(row_words).enumerate() {
            for (column, word) in row.iter().enumerate() {
                let mut waiting = word.older;
                count += u64::from(waiting.count_ones());
                while waiting != 0 {
                    let x = 64 * column + waiting.trailing_zeros() as usize;
                    waiting &= waiting - 1;
                    let cell = Cell { family, x, y, index: family.frame.at(x, y), sweep: SWEEPS };
                    let value = &mut band.values[y * band.width + x];
                    let units = (value.abs() * unit.recip()) as i32;
                    let is_first = units < 4;
                    let bit = self.model.refinement(
                        simd,
                        coder,
                        &mut self.maps,
                        cell,
                        is_first,
                        units & 1 == 1,
                    )?;
                    if !C::ENCODES {
                        let units =
                            (units & !1 | i32::from(bit)) as f32 + guesses[usize::from(is_first)];
                        *value = (units * unit).copysign(*value);
                    }
                }
            }
        }
        Some(count)
    }
}

#[inline(always)]
fn at_least(simd: impl Simd, activity: &[u8], least: u8) -> u64 {
    simd.bytes_at_least(activity.first_chunk().expect("the maps are padded"), least)
}

/// Tests a set of quiet coefficients with one decision, and finds its first significant member.
#[inline(always)]
fn code_set(
    simd: impl Simd,
    coder: &mut impl Coder,
    chances: &mut [Chance; 8],
    set: u64,
    truth: u64,
) -> Option<Option<usize>> {
    let size = set.count_ones();
    if !coder.code_adaptive(&mut chances[(size as usize - 1) / 8], set & truth != 0)? {
        return Some(None);
    }
    let place = simd.extract_bits(truth, set).trailing_zeros();
    let (mut start, mut count) = (0, size);
    while count > 1 {
        let half = count / 2;
        let is_early = coder.code((65_536 * half / count) as u16, place < start + half)?;
        (start, count) = if is_early { (start, half) } else { (start + half, count - half) };
    }
    Some(Some(simd.deposit_bits(1 << start, set).trailing_zeros() as usize))
}
