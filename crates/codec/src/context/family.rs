//! Where each subband, and its relatives, lie in the maps that contexts are read from.

use std::ops::Range;

use cliffless_kernels::simd::Simd;

use crate::lane::Lane;
use crate::layout::Subband;

/// The rows of padding above and below a subband in the maps.
const MARGIN_ROWS: usize = 3;
/// The columns of padding on each side.
const MARGIN_COLUMNS: usize = 4;
/// Subbands fall into this many classes with like statistics.
pub(super) const CLASSES: usize = 6;

/// One byte for each coefficient of a lane, with margins so that no neighbour is out of bounds.
pub(super) struct Maps<'a> {
    pub activity: &'a mut [u8],
    /// 1 or -1 once found, else 0.
    pub signs: &'a mut [i8],
}

impl Maps<'_> {
    /// Asks for what a coefficient found in the row below a cell would touch first. The maps of a
    /// large picture outgrow the cache, and one row's activity foretells the next's.
    #[inline(always)]
    pub fn prefetch_below(&self, simd: impl Simd, MapCell { family, x, y, index, .. }: MapCell) {
        let stride = family.frame.stride;
        simd.prefetch(self.signs, index + 3 * stride);
        simd.prefetch(self.activity, index + 3 * stride);
        if let Some(siblings) = family.siblings {
            for offset in siblings {
                simd.prefetch(self.signs, (index + stride).wrapping_add_signed(offset));
                simd.prefetch(self.activity, (index + stride).wrapping_add_signed(offset));
            }
        }
        if let Some(parent) = family.parent {
            simd.prefetch(self.signs, parent.at(x / 2, y / 2 + 1));
        }
        if let Some(child) = family.child {
            for row in [2 * y + 3, 2 * y + 4] {
                simd.prefetch(self.activity, child.at(2 * x, row) - 32);
                simd.prefetch(self.activity, child.at(2 * x, row) + 32);
            }
        }
    }
}

/// Where a subband lies in the maps. All subbands of a level have the same shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct MapRegion {
    origin: usize,
    pub stride: usize,
    /// Its cells, margins included, which is also how far it is to the next component.
    pub area: usize,
}

impl MapRegion {
    #[inline(always)]
    pub fn at(self, x: usize, y: usize) -> usize {
        self.origin + y * self.stride + x
    }

    pub fn cells(self) -> Range<usize> {
        let start = self.origin - MARGIN_ROWS * self.stride - MARGIN_COLUMNS;
        start..start + self.area
    }
}

/// A subband's place, and its relatives'.
#[derive(Clone, Copy, Debug)]
pub(super) struct SubbandFamily {
    pub subband: Subband,
    pub class: usize,
    pub has_next_component: bool,
    pub frame: MapRegion,
    pub parent: Option<MapRegion>,
    pub child: Option<MapRegion>,
    /// How far it is to the other two orientations of the level. The low-pass subband has none.
    pub siblings: Option<[isize; 2]>,
}

impl SubbandFamily {
    /// The family of each subband of a lane.
    pub fn all(lane: Lane) -> Vec<Self> {
        let layout = lane.layout();
        let mut start = 0;
        let place = |subband: Subband| {
            let stride = layout.width_at(subband.level) + 2 * MARGIN_COLUMNS;
            let area = stride * (layout.rows_at(lane.index, subband.level).len() + 2 * MARGIN_ROWS);
            start += area;
            MapRegion { origin: start - area + MARGIN_ROWS * stride + MARGIN_COLUMNS, stride, area }
        };
        let frames: Vec<MapRegion> = layout.subbands().map(place).collect();
        let family = |(index, subband): (usize, Subband)| {
            let apart = (frames[index].area * layout.components) as isize;
            let siblings = [None, Some([1, 2]), Some([-1, 1]), Some([-2, -1])];
            Self {
                subband,
                class: 3 * subband.component.min(1) + subband.level.min(3) - 1,
                has_next_component: subband.component + 1 < layout.components,
                frame: frames[index],
                parent: layout.parent(index).map(|parent| frames[parent]),
                child: layout.child(index).map(|child| frames[child]),
                siblings: siblings[subband.orientation as usize]
                    .map(|pair| pair.map(|n| n * apart)),
            }
        };
        layout.subbands().enumerate().map(family).collect()
    }

    /// How long the maps of these families are. The last row is read 64 cells at a time.
    pub fn map_length(families: &[Self]) -> usize {
        families.last().map_or(0, |family| family.frame.cells().end) + 64
    }
}

/// A coefficient about to be coded.
#[derive(Clone, Copy, Debug)]
pub(super) struct MapCell<'a> {
    pub family: &'a SubbandFamily,
    pub x: usize,
    pub y: usize,
    /// Its place in the maps.
    pub index: usize,
    /// Which sweep of the plane this is.
    pub sweep: usize,
}

impl MapCell<'_> {
    /// The cell so many columns to its right.
    #[inline(always)]
    pub fn right(self, columns: usize) -> Self {
        Self { x: self.x + columns, index: self.index + columns, ..self }
    }
}

/// The 64 cells of a map from `first` on.
#[inline(always)]
pub(super) fn word_of<T>(map: &[T], first: usize) -> &[T; 64] {
    map[first..first + 64].first_chunk().expect("64 cells")
}

/// The first `N` cells of a packed row.
#[inline(always)]
pub(super) fn first<const N: usize>(row: u64) -> u64 {
    row & u64::MAX >> (64 - 8 * N)
}
