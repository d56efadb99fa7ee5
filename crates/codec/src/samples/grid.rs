//! The grid that brings floats and 32-bit integers into the transforms' range.

use cliffless_media::{Raster, Sample, each_type};

use super::SampleType;

/// Working values on a grid span at most this many steps.
const MAX_STEPS: f64 = (1 << 17) as f64;

/// A sample is `(working value + origin) * step`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SampleGrid {
    pub origin: f64,
    pub step: f64,
}

impl SampleGrid {
    #[inline(always)]
    pub fn steps(self, value: f64) -> f64 {
        value / self.step - self.origin
    }

    #[inline(always)]
    pub fn value(self, steps: f64) -> f64 {
        (steps + self.origin) * self.step
    }

    fn from(least: f64, step: f64) -> Self {
        Self { origin: (least / step).floor(), step }
    }
}

/// How a raster's samples are represented.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Precision {
    pub grid: Option<SampleGrid>,
    /// The step to which a residue must correct the grid's values; 0 for exactly.
    pub residue_step: Option<f64>,
    /// The error that the whole stream leaves, at most, if it is not zero.
    pub max_error: Option<f64>,
}

/// The least power of two that is `value` or more.
fn power_of_two(value: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    f64::from_bits((value.max(f64::MIN_POSITIVE).to_bits() + FRACTION) & !FRACTION)
}

impl Precision {
    /// `max_error` is `None` for a stream that is not reversible.
    pub fn choose(raster: &Raster, max_error: Option<f64>) -> Self {
        let kind = SampleType::of(&raster.samples);
        if kind.is_small() && max_error.is_none_or(|error| error < 1.0) {
            return Self::default();
        }
        let (least, most, is_whole) = survey(raster);
        let largest = least.abs().max(most.abs());
        let spacing = match kind {
            SampleType::F32 => (largest * f64::from(f32::EPSILON)).max(f32::MIN_POSITIVE.into()),
            SampleType::F64 => largest * f64::EPSILON,
            _ => 1.0,
        };
        let least_step = if is_whole && max_error.is_some() { spacing.max(1.0) } else { spacing };
        let step = power_of_two((most / MAX_STEPS - least / MAX_STEPS).max(least_step));
        let finest = Some(SampleGrid::from(least, step));
        let Some(max_error) = max_error else {
            return Self { grid: finest, ..Self::default() };
        };
        // A sample that lands on the no-data value is moved off it, and a float is rounded again.
        let slack = if kind.is_float() {
            4.0 * spacing
        } else {
            f64::from(u8::from(raster.no_data.is_some()))
        };
        let room = (max_error - slack).min(largest);
        let allowed = if kind.is_float() { 2.0 * room } else { 2.0 * room.floor() + 1.0 };
        if allowed < 2.0 * spacing || !allowed.is_finite() || largest > f64::MAX / 4.0 {
            let residue_step = (kind.is_float() || step > 1.0).then_some(0.0);
            Self { grid: finest, residue_step, max_error: None }
        } else if allowed >= step {
            Self {
                grid: Some(SampleGrid::from(least, allowed)),
                residue_step: None,
                max_error: Some(max_error),
            }
        } else {
            Self { grid: finest, residue_step: Some(allowed), max_error: Some(max_error) }
        }
    }
}

/// The least and greatest samples that are present, and whether all are whole numbers.
fn survey(raster: &Raster) -> (f64, f64, bool) {
    let is_present = raster.presence();
    let (mut least, mut most, mut is_whole) = (f64::MAX, f64::MIN, true);
    each_type!(&raster.samples, values => {
        for value in values.iter().map(|value| value.to_f64()).filter(|&value| is_present(value)) {
            (least, most) = (least.min(value), most.max(value));
            is_whole &= value as i64 as f64 == value;
        }
    });
    if least > most { (0.0, 0.0, true) } else { (least, most, is_whole) }
}
