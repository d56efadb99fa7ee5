//! The low bits that a grid leaves out. They end the stream, as they matter least.

use cliffless_media::{Raster, each_type};

use super::{SampleGrid, Value};
use crate::chance::Chance;
use crate::range::{BinaryCoder, EVEN, RangeDecoder, RangeEncoder};
use crate::varint::{unzigzag, zigzag};

/// Numbers the values that a residue can reach: multiples of `step`, or every one if that is 0.
#[derive(Clone, Copy)]
struct Scale {
    grid: SampleGrid,
    step: f64,
}

impl Scale {
    fn rank<T: Value>(self, value: T) -> i64 {
        if self.step == 0.0 {
            value.rank()
        } else {
            (value.to_f64() / self.step).round_ties_even() as i64
        }
    }

    fn value<T: Value>(self, rank: i64) -> T {
        if self.step == 0.0 { T::from_rank(rank) } else { T::nearest(rank as f64 * self.step) }
    }

    /// The most bits that a residue of a sample near `coarse` is likely to have.
    fn width<T: Value>(self, coarse: T) -> u32 {
        let edge = |side: f64| self.rank(T::nearest(coarse.to_f64() + side * self.grid.step));
        u64::BITS - edge(0.5).abs_diff(edge(-0.5)).leading_zeros()
    }
}

/// Codes a residue as its bit length, against the length expected, then its other bits.
struct ResidueModel {
    /// By whether the last residue was zero, and whether the coarse value is.
    zero: [Chance; 4],
    was_zero: bool,
    /// A binary tree over how much shorter it is than expected, modulo 64.
    shortfall: [Chance; 64],
}

impl ResidueModel {
    fn new() -> Self {
        Self { zero: [Chance::UNKNOWN; 4], was_zero: false, shortfall: [Chance::UNKNOWN; 64] }
    }

    fn code<T: Value>(
        &mut self,
        coder: &mut impl BinaryCoder,
        scale: Scale,
        coarse: T,
        residue: i64,
    ) -> Option<i64> {
        let context = 2 * usize::from(self.was_zero) + usize::from(coarse == T::default());
        self.was_zero = coder.code_adaptive(&mut self.zero[context], residue == 0)?;
        if self.was_zero {
            return Some(0);
        }
        let (truth, width) = (zigzag(residue).max(1), scale.width(coarse));
        let mut node = 1;
        for bit in (0..6).rev() {
            let is_set = width.wrapping_sub(truth.ilog2()) >> bit & 1 == 1;
            node = 2 * node + usize::from(coder.code_adaptive(&mut self.shortfall[node], is_set)?);
        }
        let mut value = 1;
        for bit in (0..width.wrapping_sub(node as u32) % 64).rev() {
            value = value << 1 | u64::from(coder.code(EVEN, truth >> bit & 1 == 1)?);
        }
        Some(unzigzag(value))
    }
}

/// The record that corrects a raster's samples on `grid` to within `step`, if any is off.
pub(crate) fn encode(raster: &Raster, grid: SampleGrid, step: f64) -> Option<Vec<u8>> {
    each_type!(&raster.samples, values => encode_values(values, raster, Scale { grid, step }))
}

fn encode_values<T: Value>(values: &[T], raster: &Raster, scale: Scale) -> Option<Vec<u8>> {
    let is_present = raster.presence();
    let mut coder = RangeEncoder::default();
    let mut model = ResidueModel::new();
    let mut is_needed = scale.step != 0.0;
    for &value in values.iter().filter(|value| is_present(value.to_f64())) {
        let coarse =
            T::nearest(scale.grid.value(scale.grid.steps(value.to_f64()).round_ties_even()));
        let residue = scale.rank(value).wrapping_sub(scale.rank(coarse));
        is_needed |= residue != 0;
        model.code(&mut coder, scale, coarse, residue);
    }
    coder.finish();
    is_needed.then(|| coder.settled().to_vec())
}

/// Corrects the samples at `places`, in order, for as long as the record lasts.
pub(crate) fn apply(
    raster: &mut Raster,
    grid: SampleGrid,
    step: f64,
    record: &[u8],
    places: &mut dyn Iterator<Item = usize>,
) {
    each_type!(&mut raster.samples, values => apply_to_values(values, Scale { grid, step }, record, places));
}

fn apply_to_values<T: Value>(
    values: &mut [T],
    scale: Scale,
    record: &[u8],
    places: &mut dyn Iterator<Item = usize>,
) {
    let (mut coder, mut model) = (RangeDecoder::new(record), ResidueModel::new());
    for place in places {
        let Some(residue) = model.code(&mut coder, scale, values[place], 0) else { break };
        values[place] = scale.value(scale.rank(values[place]).wrapping_add(residue));
    }
}
