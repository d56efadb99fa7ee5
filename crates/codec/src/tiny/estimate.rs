//! From what is known of a component's coefficients to its likeliest samples.
//!
//! The tiles give a small picture of the blocks' DC, and that and the blocks give the samples. Each
//! layer is deblocked, but no coefficient leaves the interval that the stream gives it.

use cliffless_flight::tiny::{MEAN_STEP, SIDE, StepTable, ZIGZAG};

use super::component::{Component, Grid, KnownBlock};
use super::deblock::deblock;
use super::plane::{Plane, dct, inverse_dct, square};

// These were fitted to the training pictures, for the least squared error.
/// How far into its interval a magnitude is likeliest to be, before any refinement and after.
const CENTROIDS: [f32; 2] = [0.46, 0.48];
/// The deblocker's threshold over that of the blocks, and over that of the tiles.
const BLOCK_STRENGTH: f32 = 0.7;
const TILE_STRENGTH: f32 = 0.56;
/// What a near pass leaves of a block's threshold, until its far pass comes.
const THRESHOLD_AFTER_NEAR: f32 = 0.7;
/// How much of the deblocker's change a coefficient takes: one that is not found, one that is,
/// and a DC.
const TRUST_FOR_UNFOUND: f32 = 1.4;
const TRUST_FOR_FOUND: f32 = 0.4;
const TRUST_FOR_DC: f32 = 0.6;
/// How far a block's DC may move, over its tile's threshold.
const DC_REACH: f32 = 0.3;
/// From this many times the tile's threshold, a JPEG's step shows what a DC was.
const LEAST_STEP_TO_ROUND: f32 = 4.0;

/// Where a coefficient lies.
#[derive(Clone, Copy, Default)]
struct Interval {
    least: f32,
    most: f32,
    likeliest: f32,
    /// How much of the deblocker's change it takes.
    trust: f32,
}

type Intervals = [[Interval; SIDE]; SIDE];

impl Interval {
    fn of(known: &KnownBlock, position: usize, step: u8) -> Self {
        let (magnitude, step) = (u32::from(known.block.magnitudes[position]), u32::from(step));
        if magnitude == 0 {
            let is_tested = known.block.tested >> position & 1 == 1;
            let plane = if is_tested { known.near } else { known.far };
            let most = (((1 << plane) - 1) / step * step) as f32;
            return Self { least: -most, most, likeliest: 0.0, trust: TRUST_FOR_UNFOUND };
        }
        let found_in = magnitude.ilog2();
        let plane = found_in.min(known.refined.into());
        // Only multiples of the step count. A damaged stream may leave none.
        let first = magnitude.next_multiple_of(step);
        let last = first.max((magnitude + (1 << plane) - 1) / step * step);
        let (least, most) = (first as f32, last as f32);
        let share = CENTROIDS[usize::from(plane < found_in)];
        let likeliest = least + share * (most - least);
        if known.block.negative >> position & 1 == 1 {
            Self { least: -most, most: -least, likeliest: -likeliest, trust: TRUST_FOR_FOUND }
        } else {
            Self { least, most, likeliest, trust: TRUST_FOR_FOUND }
        }
    }

    fn around(likeliest: f32, reach: f32) -> Self {
        Self { least: likeliest - reach, most: likeliest + reach, likeliest, trust: TRUST_FOR_DC }
    }

    fn towards(&self, smoothed: f32) -> f32 {
        (self.likeliest + self.trust * (smoothed - self.likeliest)).clamp(self.least, self.most)
    }
}

fn intervals_of(known: &KnownBlock, steps: &StepTable) -> Intervals {
    let mut intervals = Intervals::default();
    for (position, place) in ZIGZAG.into_iter().map(usize::from).enumerate() {
        intervals[place / SIDE][place % SIDE] = Interval::of(known, position, steps.0[position]);
    }
    intervals
}

/// About the size from which a block's coefficients have been found.
fn threshold_of(known: &KnownBlock) -> f32 {
    let share = if known.near < known.far { THRESHOLD_AFTER_NEAR } else { 1.0 };
    share * (1 << known.far) as f32
}

/// The component's samples, about zero.
pub(super) fn samples(component: &Component, threads: usize) -> Plane {
    let Component { tiles, blocks, means, steps, .. } = component;
    let mean_of = |column: usize, row: usize| {
        f32::from(means.get(row * tiles.columns + column).unwrap_or(&0) * MEAN_STEP)
    };
    let tile_intervals = |column: usize, row: usize| {
        let mut intervals =
            intervals_of(&tiles.blocks[row * tiles.columns + column], &StepTable::NONE);
        let Interval { least, most, likeliest, .. } = intervals[0][0];
        let (mean, rest) = (mean_of(column, row), f32::from(MEAN_STEP / 2));
        intervals[0][0] = Interval {
            least: mean + least.max(-rest),
            most: mean + most.min(rest),
            likeliest: mean + likeliest,
            trust: TRUST_FOR_DC,
        };
        intervals
    };
    let dc = restore(tiles, tile_intervals, TILE_STRENGTH, threads);

    let block_intervals = |column: usize, row: usize| {
        let mut intervals = intervals_of(&blocks.blocks[row * blocks.columns + column], steps);
        let tile = &tiles.blocks[row / SIDE * tiles.columns + column / SIDE];
        let (dc, step, threshold) =
            (dc.row(row)[column], f32::from(steps.0[0]), threshold_of(tile));
        intervals[0][0] = if step >= LEAST_STEP_TO_ROUND * threshold {
            Interval::around((dc / step).round() * step, 0.0)
        } else {
            Interval::around(dc, DC_REACH * threshold)
        };
        intervals
    };
    restore(blocks, block_intervals, BLOCK_STRENGTH, threads)
}

/// The samples of one layer. `strength` is the deblocker's threshold over the layer's own.
fn restore(
    grid: &Grid,
    intervals: impl Fn(usize, usize) -> Intervals,
    strength: f32,
    threads: usize,
) -> Plane {
    let places =
        || (0..grid.rows).flat_map(|row| (0..grid.columns).map(move |column| (column, row)));
    let mut plane = Plane::of_blocks(grid.columns, grid.rows);
    for (column, row) in places() {
        let likeliest = intervals(column, row).map(|row| row.map(|interval| interval.likeliest));
        plane.set_block(column, row, &inverse_dct(&likeliest));
    }

    let threshold =
        |column, row| strength * threshold_of(&grid.blocks[row * grid.columns + column]);
    let smooth = deblock(&plane, threshold, threads);
    for (column, row) in places() {
        let intervals = intervals(column, row);
        let smoothed = dct(&smooth.block(column, row));
        let settled = square(|v, u| intervals[v][u].towards(smoothed[v][u]));
        plane.set_block(column, row, &inverse_dct(&settled));
    }
    plane
}
