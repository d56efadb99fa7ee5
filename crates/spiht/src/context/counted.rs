//! The `normal` effort's model: counted contexts, and a linear predictor of signs.

use cliffless_kernels::simd::Simd;

use super::band::{Cell, Maps};
use super::passes::SWEEPS;
use super::{Model, logistic};
use crate::layout::{Orientation, Subband};
use crate::range::{Chance, Coder};

const GRADES: usize = 16;
const HINTS: usize = 8;
const CLASSES: usize = 6;
pub(super) const SIGNIFICANCE_CONTEXTS: usize = CLASSES * SWEEPS * HINTS * GRADES;
pub(super) const CONTEXTS: usize = SIGNIFICANCE_CONTEXTS + 2 * GRADES;
pub(super) const SIGN_CLASSES: usize = 24;

/// Each activity's grade, on a scale that is about logarithmic.
static GRADE: [u8; 256] = {
    let starts = [2, 3, 5, 7, 10, 14, 19, 25, 33, 44, 60, 82, 115, 165, 240, 256];
    let (mut grades, mut activity, mut grade) = ([0; 256], 0, 0);
    while activity < 256 {
        grade += (activity == starts[grade]) as usize;
        grades[activity] = grade as u8;
        activity += 1;
    }
    grades
};

#[inline(always)]
pub(super) fn grade(activity: u8) -> usize {
    usize::from(GRADE[usize::from(activity)])
}

#[derive(Clone)]
pub(super) struct Counted {
    pub chances: Vec<Chance>,
    /// Log-odds, in 4,096ths of a nat, for each of a sign's neighbours.
    pub sign_weights: [[i16; 32]; SIGN_CLASSES],
}

impl Counted {
    pub fn new() -> Self {
        let guess = |context: usize| {
            let activity =
                [1, 2, 4, 6, 8, 12, 16, 22, 29, 38, 52, 70, 98, 140, 200, 300][context % GRADES];
            let chance = if context < SIGNIFICANCE_CONTEXTS {
                65_536 * activity / (activity + 150)
            } else {
                28_000
            };
            Chance::new(chance as u16, 20)
        };
        Self { chances: (0..CONTEXTS).map(guess).collect(), sign_weights: [[0; 32]; SIGN_CLASSES] }
    }

    #[inline(always)]
    pub fn significance_context(maps: &Maps, cell: Cell) -> usize {
        let Subband { component, level, .. } = cell.family.subband;
        let hint = if component == 0 {
            let at = |index: usize| usize::from(maps.known[index].unsigned_abs() > 0);
            let stride = cell.family.frame.stride;
            let near = at(cell.index - 1)
                + at(cell.index + 1)
                + at(cell.index - stride)
                + at(cell.index + stride);
            near.min(3) + 4 * usize::from(cell.family.subband.orientation == Orientation::Diagonal)
        } else {
            let before = cell.index - cell.family.frame.area;
            let busy = usize::from(maps.activity[before]);
            usize::from(busy >= 24)
                + usize::from(busy >= 90)
                + usize::from(busy == 255)
                + 4 * usize::from(maps.known[before] != 0)
        };
        let class = 3 * component.min(1) + level.min(3) - 1;
        ((class * SWEEPS + cell.sweep) * HINTS + hint) * GRADES + grade(maps.activity[cell.index])
    }

    #[inline(always)]
    pub fn refinement_context(maps: &Maps, cell: Cell, is_first: bool) -> usize {
        SIGNIFICANCE_CONTEXTS + usize::from(is_first) * GRADES + grade(maps.activity[cell.index])
    }
}

/// Eight cells of the map, from `index` on.
#[inline(always)]
fn eight(known: &[i8], index: usize) -> u64 {
    let cells: &[i8; 8] = known[index..].first_chunk().expect("the maps have margins");
    u64::from_le_bytes(cells.map(|cell| cell as u8))
}

/// The sign that the component `distance` cells back suggests, if the two agree or disagree here
/// as they do next door.
#[inline(always)]
fn vote(known: &[i8], cell: Cell, distance: usize) -> u64 {
    let mut agreement = 0;
    for row in
        [cell.index - cell.family.frame.stride, cell.index, cell.index + cell.family.frame.stride]
    {
        let (own, other) = (eight(known, row - 2), eight(known, row - 2 - distance));
        let both = own & other & 0x01_0101_0101;
        agreement += both.count_ones() as i8 - 2 * (both & (own ^ other) >> 1).count_ones() as i8;
    }
    u64::from((known[cell.index - distance] * agreement.clamp(-3, 3)) as u8)
}

/// The 32 signs that a sign is predicted from.
#[inline(always)]
fn sign_neighbours(known: &[i8], cell: Cell) -> [u64; 4] {
    let (family, index, stride) = (cell.family, cell.index, cell.family.frame.stride);
    let run = |start: usize, count: usize| eight(known, start) & ((1 << (8 * count)) - 1);
    let one = |index: usize| u64::from(known[index] as u8);
    let mut others = 0;
    if let Some(siblings) = family.siblings {
        let [first, second] = siblings.map(|offset| index.wrapping_add_signed(offset));
        others |= one(first) | one(second) << 8;
    }
    if let Some(parent) = family.parent {
        let parity = match family.subband.orientation {
            Orientation::Across => cell.x,
            Orientation::Down => cell.y,
            _ => cell.x ^ cell.y,
        };
        others |= one(parent.at(cell.x / 2, cell.y / 2)) << (16 + 8 * (parity % 2));
    }
    let mut earlier = 0;
    for back in 0..family.subband.component.min(2) {
        let distance = (back + 1) * family.frame.area;
        earlier |= (one(index - distance) | vote(known, cell, distance) << 8) << (16 * back);
    }
    [
        run(index - stride - 2, 5) | run(index - 2 * stride - 1, 3) << 40,
        run(index + stride - 2, 5) | run(index + 2 * stride - 1, 3) << 40,
        run(index - 3, 7) | one(index - 3 * stride) << 56,
        others | earlier << 32,
    ]
}

impl Model for Counted {
    #[inline(always)]
    fn halve_threshold(_: &mut [i8]) {}

    #[inline(always)]
    fn significance(
        &mut self,
        _: impl Simd,
        coder: &mut impl Coder,
        maps: &mut Maps,
        cell: Cell,
        truth: bool,
    ) -> Option<bool> {
        coder.code_adaptive(&mut self.chances[Self::significance_context(maps, cell)], truth)
    }

    #[inline(always)]
    fn sign(
        &mut self,
        simd: impl Simd,
        coder: &mut impl Coder,
        maps: &mut Maps,
        cell: Cell,
        truth: bool,
    ) -> Option<bool> {
        let Subband { component, level, orientation } = cell.family.subband;
        let class = (3 * component.min(1) + level.min(3) - 1) * 4 + orientation as usize;
        let (neighbours, weights) =
            (sign_neighbours(&maps.known, cell), &mut self.sign_weights[class]);
        let chance = logistic::chance(simd.dot_packed(neighbours, weights) >> 4);
        let is_negative = coder.code(chance, truth)?;
        let step = (logistic::surprise(chance, is_negative) * 48 + (1 << 15)) >> 16;
        simd.add_packed(neighbours, step as i16, weights);
        maps.known[cell.index] = 1 - 2 * i8::from(is_negative);
        Some(is_negative)
    }

    #[inline(always)]
    fn refinement(
        &mut self,
        _: impl Simd,
        coder: &mut impl Coder,
        maps: &mut Maps,
        cell: Cell,
        is_first: bool,
        truth: bool,
    ) -> Option<bool> {
        coder
            .code_adaptive(&mut self.chances[Self::refinement_context(maps, cell, is_first)], truth)
    }
}
