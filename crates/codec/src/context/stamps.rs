//! What a newly found coefficient adds to the activity around it.

use cliffless_kernels::simd::{Simd, add_rows};

use super::family::MapCell;

/// How many columns away in its own subband a coefficient adds activity.
pub(super) const REACH: usize = 2;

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

/// Which cells of its word, among those that a coefficient's stamp has just covered, have at least
/// this much activity, which must be under 128.
///
/// It reads exactly the bytes that the stamp wrote. A wider read would have to wait for the cache.
#[inline(always)]
pub(super) fn active_around(activity: &[u8], cell: MapCell, least: u8) -> u64 {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let eight = activity[cell.index - 3..][..8].try_into().expect("eight cells");
    let eight = u64::from_le_bytes(eight);
    let top_bits =
        (((eight & (127 * ONES)) + u64::from(128 - least) * ONES) | eight) & (128 * ONES);
    let packed = top_bits.wrapping_mul(0x0002_0408_1020_4081) >> 56;
    (u128::from(packed) << (cell.x % 64) >> 3) as u64
}

/// Doubles all that has been pressed into some cells, as the threshold halves.
#[inline(always)]
pub(super) fn double(activity: &mut [u8]) {
    for activity in activity {
        *activity = activity.saturating_add(*activity);
    }
}
