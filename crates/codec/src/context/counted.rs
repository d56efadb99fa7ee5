//! The `normal` effort's model: a chance for each context, which follows the decisions made in it.

use cliffless_kernels::simd::Simd;

use super::family::{CLASSES, MapCell, Maps, word_of};
use super::passes::SWEEPS;
use super::signs::{Neighbours, SIGN_CLASSES, SignWeights};
use super::{CoefficientModel, WordTests, logistic};
use crate::layout::Orientation;
use crate::models;
use crate::range::BinaryCoder;

pub(crate) const GRADES: usize = 16;
const HINTS: usize = 8;
const SIGNIFICANCE_CONTEXTS: usize = CLASSES * SWEEPS * HINTS * GRADES;
/// Each run of [`GRADES`] contexts differs only in the grade of activity.
pub(crate) const CONTEXTS: usize = SIGNIFICANCE_CONTEXTS + 2 * GRADES;

/// A chance moves by 2^-`RATE` of its distance to each decision.
const RATE: u32 = 7;
pub(super) const SIGN_RATE: i32 = 96;

/// Each activity's grade, on a scale that is about logarithmic.
static GRADE: [u8; 256] = {
    let starts = [7, 10, 14, 19, 25, 33, 42, 53, 67, 85, 110, 135, 165, 205, 255, 256];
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

/// What the same place in the component before says of a coefficient.
#[inline(always)]
fn hint_from(activity: u8, sign: i8) -> usize {
    (usize::from(activity) + 54) / 103 + 4 * usize::from(sign != 0)
}

#[inline(always)]
pub(super) fn significance_context(maps: &Maps, cell: MapCell) -> usize {
    let mut hint = usize::from(cell.family.subband.orientation == Orientation::Diagonal);
    if cell.family.subband.component > 0 {
        let before = cell.index - cell.family.frame.area;
        hint = hint_from(maps.activity[before], maps.signs[before]);
    }
    ((cell.family.class * SWEEPS + cell.sweep) * HINTS + hint) * GRADES
        + grade(maps.activity[cell.index])
}

#[inline(always)]
pub(super) fn refinement_context(maps: &Maps, cell: MapCell, is_first: bool) -> usize {
    SIGNIFICANCE_CONTEXTS + usize::from(is_first) * GRADES + grade(maps.activity[cell.index])
}

/// Moves a chance of significance towards a decision.
#[inline(always)]
pub(super) fn follow(chance: &mut u16, decision: bool) {
    if decision {
        *chance += !*chance >> RATE;
    } else {
        *chance -= *chance >> RATE;
    }
}

/// The same for a refinement, which is nearer to even and slower to change.
#[inline(always)]
pub(super) fn follow_slowly(chance: &mut u16, decision: bool) {
    *chance = *chance - (*chance >> 8) + 255 * u16::from(decision);
}

pub(super) struct Counted {
    /// In 65,536ths. The steps that they take keep them clear of both ends.
    pub chances: [u16; CONTEXTS],
    pub sign_weights: SignWeights,
}

impl Counted {
    pub fn new() -> Self {
        let mut model =
            Self { chances: [0; CONTEXTS], sign_weights: SignWeights([[0; 32]; SIGN_CLASSES]) };
        let bytes = &mut { models::COUNTED };
        models::take(bytes, &mut model.chances, u16::from_le_bytes);
        models::take(bytes, model.sign_weights.0.as_flattened_mut(), i16::from_le_bytes);
        model
    }
}

/// As [`CoefficientModel::test_until_found`], given each cell's place among the `chances`.
#[inline(always)]
fn test_in_turn<const N: usize>(
    coder: &mut impl BinaryCoder,
    chances: &mut [u16; N],
    tests: &mut WordTests,
    context_of: impl Fn(usize) -> usize,
) -> Option<Option<usize>> {
    while tests.waiting != 0 {
        let bit = tests.waiting.trailing_zeros() as usize;
        tests.waiting &= tests.waiting - 1;
        let chance = &mut chances[context_of(bit) % N];
        // Each outcome has its own ending, so that there is one hard branch and not two.
        if coder.code_branching(*chance, tests.truth >> bit & 1 == 1)? {
            follow(chance, true);
            coder.top_up();
            return Some(Some(bit));
        }
        follow(chance, false);
        coder.top_up();
    }
    Some(None)
}

impl CoefficientModel for Counted {
    #[inline(always)]
    fn test_until_found(
        &mut self,
        _: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        first: MapCell,
        tests: &mut WordTests,
    ) -> Option<Option<usize>> {
        let family = first.family;
        let chances = &mut self.chances.as_chunks_mut::<{ HINTS * GRADES }>().0
            [family.class * SWEEPS + first.sweep];
        let own = word_of(maps.activity, first.index);
        if family.subband.component == 0 {
            let hint = usize::from(family.subband.orientation == Orientation::Diagonal);
            let chances = &mut chances.as_chunks_mut::<GRADES>().0[hint];
            return test_in_turn(
                coder,
                chances,
                tests,
                #[inline(always)]
                |bit| grade(own[bit]),
            );
        }
        let before = first.index - family.frame.area;
        let (activity, signs) = (word_of(maps.activity, before), word_of(maps.signs, before));
        test_in_turn(
            coder,
            chances,
            tests,
            #[inline(always)]
            |bit| hint_from(activity[bit], signs[bit]) * GRADES + grade(own[bit]),
        )
    }

    #[inline(always)]
    fn sign(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        let neighbours = Neighbours::of(maps.signs, cell);
        let chance = logistic::chance(self.sign_weights.log_odds(simd, neighbours));
        let is_negative = coder.code(chance, truth)?;
        self.sign_weights.learn(simd, neighbours, chance, is_negative, SIGN_RATE);
        Some(is_negative)
    }

    #[inline(always)]
    fn refinement(
        &mut self,
        _: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        is_first: bool,
        truth: bool,
    ) -> Option<bool> {
        let chance = &mut self.chances[refinement_context(maps, cell, is_first)];
        let decision = coder.code(*chance, truth)?;
        follow_slowly(chance, decision);
        Some(decision)
    }
}
