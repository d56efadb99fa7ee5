//! A linear predictor of signs, which learns as it goes.

use cliffless_kernels::simd::{Simd, load_rows};

use super::family::{CLASSES, MapCell, first};
use super::logistic;
use crate::layout::Orientation;

pub(crate) const SIGN_CLASSES: usize = 4 * CLASSES;

/// Log-odds of a negative sign, in 4,096ths of a nat, for each neighbour of each class.
#[derive(Clone)]
pub(super) struct SignWeights(pub [[i16; 32]; SIGN_CLASSES]);

/// The 32 signs that one is predicted from, packed, and the class of weights for them.
#[derive(Clone, Copy)]
pub(super) struct Neighbours {
    pub signs: [u64; 4],
    pub class: usize,
}

impl SignWeights {
    #[inline(always)]
    pub fn log_odds(&self, simd: impl Simd, neighbours: Neighbours) -> i32 {
        simd.dot_packed(neighbours.signs, &self.0[neighbours.class]) >> 4
    }

    /// Moves each weight by up to `rate` towards predicting what happened.
    #[inline(always)]
    pub fn learn(
        &mut self,
        simd: impl Simd,
        neighbours: Neighbours,
        chance: u16,
        is_negative: bool,
        rate: i32,
    ) {
        let step = (logistic::surprise(chance, is_negative) * rate + (1 << 15)) >> 16;
        simd.add_packed(neighbours.signs, step as i16, &mut self.0[neighbours.class]);
    }
}

/// The sign, times up to 3, that the component `back` before suggests, if the two agree or
/// disagree here as they do next door.
#[inline(always)]
pub(super) fn vote(signs: &[i8], cell: MapCell, back: usize) -> i8 {
    let (stride, distance) = (cell.family.frame.stride, back * cell.family.frame.area);
    let mut agreement = 0;
    let corner = cell.index - stride - 2;
    let others = load_rows::<3>(signs, corner - distance, stride);
    for (own, other) in load_rows::<3>(signs, corner, stride).into_iter().zip(others) {
        let both = own & other & 0x01_0101_0101;
        agreement += both.count_ones() as i8 - 2 * (both & (own ^ other) >> 1).count_ones() as i8;
    }
    signs[cell.index - distance] * agreement.clamp(-3, 3)
}

impl Neighbours {
    #[inline(always)]
    pub fn of(signs: &[i8], cell: MapCell) -> Self {
        let (family, index, stride) = (cell.family, cell.index, cell.family.frame.stride);
        let one = |index: usize| u64::from(signs[index] as u8);
        let mut others = 0;
        if let Some([one_sibling, other]) = family.siblings {
            others = one(index.wrapping_add_signed(one_sibling))
                | one(index.wrapping_add_signed(other)) << 8;
        }
        if let Some(parent) = family.parent {
            let orientation = family.subband.orientation;
            let parity = cell.x & usize::from(orientation != Orientation::Down)
                ^ cell.y & usize::from(orientation != Orientation::Across);
            others |= one(parent.at(cell.x / 2, cell.y / 2)) << (16 + 8 * parity);
        }
        for back in 1..1 + family.subband.component.min(2) {
            let votes = one(index - back * family.frame.area)
                | u64::from(vote(signs, cell, back) as u8) << 8;
            others |= votes << (16 + 16 * back);
        }
        let rows = load_rows::<6>(signs, index - 3 * stride - 3, stride);
        let signs = [
            first::<5>(rows[2] >> 8) | rows[1] >> 16 << 40,
            first::<5>(rows[4] >> 8) | rows[5] >> 16 << 40,
            first::<7>(rows[3]) | rows[0] >> 24 << 56,
            others,
        ];
        Self { signs, class: 4 * family.class + family.subband.orientation as usize }
    }
}
