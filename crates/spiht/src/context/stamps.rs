//! What a newly found coefficient adds to the activity around it.

use cliffless_kernels::simd::Simd;

use super::band::{Cell, Family};
use crate::layout::Orientation;

/// Weights by distance: `[along the subband's edges][across them]`.
type Quadrant<const N: usize> = [[u8; N]; N];

const EDGES: Quadrant<4> = [[0, 9, 2, 0], [16, 5, 1, 0], [6, 2, 1, 0], [2, 1, 0, 0]];
const DIAGONALS: Quadrant<4> = [[0, 11, 4, 1], [11, 6, 2, 0], [4, 2, 1, 0], [1, 0, 0, 0]];
const SIBLING: Quadrant<2> = [[4, 1], [1, 1]];
/// For the four children, then the ring around them.
const CHILD: Quadrant<2> = [[4, 1], [1, 0]];
const PARENT: u8 = 4;

/// Eight weights, for the cells from three before to four after a place in the maps.
#[derive(Clone, Copy, Debug)]
struct Strip {
    offset: isize,
    weights: [u8; 8],
}

/// The strips that a subband's coefficients add, at their own level and the next finer.
#[derive(Debug, Default)]
pub(super) struct Stamp {
    level: Vec<Strip>,
    child: Vec<Strip>,
}

/// Lays weights out around a centre, leaving out the empty rows.
fn strips(
    centre: isize,
    stride: usize,
    weight: impl Fn(isize, isize) -> u8,
) -> impl Iterator<Item = Strip> {
    let strip = move |dy: isize| Strip {
        offset: centre + dy * stride as isize - 3,
        weights: std::array::from_fn(|column| weight(column as isize - 3, dy)),
    };
    (-3..=3).map(strip).filter(|strip| strip.weights != [0; 8])
}

fn look_up<const N: usize>(quadrant: &Quadrant<N>, along: isize, across: isize) -> u8 {
    let row = quadrant.get(along.unsigned_abs());
    row.and_then(|row| row.get(across.unsigned_abs())).copied().unwrap_or(0)
}

impl Stamp {
    pub fn new(family: &Family) -> Self {
        let own = |dx, dy| match family.subband.orientation {
            Orientation::Across => look_up(&EDGES, dy, dx),
            Orientation::Down => look_up(&EDGES, dx, dy),
            Orientation::Low | Orientation::Diagonal => look_up(&DIAGONALS, dx, dy),
        };
        let stride = family.frame.stride;
        let mut level: Vec<Strip> = strips(0, stride, own).collect();
        for sibling in family.siblings.into_iter().flatten() {
            level.extend(strips(sibling, stride, |dx, dy| look_up(&SIBLING, dx, dy)));
        }
        let beyond_pair = |distance: isize| distance - isize::from(distance > 0);
        let child = |dx, dy| look_up(&CHILD, beyond_pair(dx), beyond_pair(dy));
        let child = family.child.into_iter().flat_map(|frame| strips(0, frame.stride, child));
        Self { level, child: child.collect() }
    }

    #[inline(always)]
    pub fn press(&self, simd: impl Simd, activity: &mut [u8], cell: Cell) {
        add(simd, activity, cell.index, &self.level);
        if let Some(child) = cell.family.child {
            add(simd, activity, child.at(2 * cell.x, 2 * cell.y), &self.child);
        }
        if let Some(parent) = cell.family.parent {
            let activity = &mut activity[parent.at(cell.x / 2, cell.y / 2)];
            *activity = activity.saturating_add(PARENT);
        }
    }
}

#[inline(always)]
fn add(simd: impl Simd, activity: &mut [u8], centre: usize, strips: &[Strip]) {
    for strip in strips {
        let cells = activity[centre.wrapping_add_signed(strip.offset)..].first_chunk_mut();
        simd.add_saturating(cells.expect("the maps have margins"), &strip.weights);
    }
}
