//! What a newly found coefficient adds to the activity around it.

use cliffless_kernels::simd::{Simd, add_rows};

use super::family::MapCell;

/// Weights for the cells of a row, from three before a column to four after it.
type RowWeights = [u8; 8];

const fn symmetric([middle, first, second]: [u8; 3]) -> RowWeights {
    [0, second, first, middle, first, second, 0, 0]
}

/// Five rows of five weights, from the quadrant `[rows away][columns away]`.
const fn square([middle, first, second]: [[u8; 3]; 3]) -> [RowWeights; 5] {
    [symmetric(second), symmetric(first), symmetric(middle), symmetric(first), symmetric(second)]
}

const DIAGONAL: [RowWeights; 5] = square([[0, 14, 5], [14, 8, 2], [5, 2, 1]]);
/// By orientation. A subband's magnitudes are most alike along the edges that it holds.
const OWN: [[RowWeights; 5]; 4] = [
    DIAGONAL,
    square([[0, 10, 1], [34, 6, 1], [8, 2, 1]]),
    square([[0, 34, 8], [10, 6, 2], [1, 1, 1]]),
    DIAGONAL,
];
const SIBLING: RowWeights = symmetric([4, 1, 0]);
const CHILDREN: RowWeights = [0, 0, 2, 8, 8, 2, 0, 0];
const BESIDE_CHILDREN: RowWeights = [0, 0, 0, 2, 2, 0, 0, 0];

#[inline(always)]
pub(super) fn press(simd: impl Simd, activity: &mut [u8], cell: MapCell) {
    let family = cell.family;
    let own = &OWN[family.subband.orientation as usize];
    add_rows(simd, activity, cell.index - 2 * family.frame.stride - 3, family.frame.stride, own);
    if let Some([first, second]) = family.siblings {
        let start = cell.index.wrapping_add_signed(first) - 3;
        add_rows(simd, activity, start, (second - first) as usize, &[SIBLING; 2]);
    }
    if let Some(child) = family.child {
        let strips = &[BESIDE_CHILDREN, CHILDREN, CHILDREN, BESIDE_CHILDREN];
        add_rows(
            simd,
            activity,
            child.at(2 * cell.x, 2 * cell.y) - child.stride - 3,
            child.stride,
            strips,
        );
    }
}

/// Doubles all that has been pressed into some cells, as the threshold halves.
#[inline(always)]
pub(super) fn double(activity: &mut [u8]) {
    for activity in activity {
        *activity = activity.saturating_add(*activity);
    }
}
