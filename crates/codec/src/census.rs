//! The error of any prefix, worked out from the coefficients and with no decoding.
//!
//! The transforms are nearly orthonormal, so a picture's squared error is about that of its
//! coefficients. After each bit plane, that follows from how many coefficients there are of each
//! size. Between planes it follows the coder's tally of error removed.
//!
//! This knows nothing of clipping, of the restorers or of layers. It serves large pictures, where a
//! decoding costs as much as the coding, and only those for which it is true.

use cliffless_media::Raster;

use crate::Effort;
use crate::header::CodestreamHeader;
use crate::lane::MAX_PLANES;
use crate::samples::SampleType;

/// Smaller pictures have less regular errors, and are quick to decode.
const LEAST_SAMPLES: u64 = 1 << 21;
/// What rounding to whole samples adds to the mean squared error.
const ROUNDING_ERROR: f64 = 1.0 / 12.0;
/// Under this mean squared error, rounding begins to give samples back exactly.
const LEAST_ERROR: f64 = 0.5;

/// What is so once a plane, and all above it, are coded. Both are sums over the picture.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AfterPlane {
    /// The coder's tally of squared error removed.
    pub gain: f64,
    pub squared_error: f64,
}

/// By plane. The last entry is for a stream with no plane yet.
pub(crate) type Census = [AfterPlane; MAX_PLANES + 1];

pub(crate) struct ErrorModel {
    census: Census,
    samples: f64,
}

impl ErrorModel {
    /// A picture's model, unless it would be untrue. `count` adds up the lanes' coefficients.
    pub fn new(
        raster: &Raster,
        header: &CodestreamHeader,
        count: impl FnOnce(&mut Census),
    ) -> Option<Self> {
        let is_plain = matches!(header.effort, Effort::Fast | Effort::Normal)
            && !header.reversible
            && !header.has_missing
            && matches!(header.sample_type, SampleType::U8 | SampleType::U16)
            && header.stages_are_inline();
        if !is_plain || header.samples() < LEAST_SAMPLES || clips(raster) {
            return None;
        }
        let mut census = Census::default();
        count(&mut census);
        Some(Self { census, samples: header.samples() as f64 })
    }

    /// The mean squared error once the tally has reached `gain`, unless it is too small to tell.
    pub fn error(&self, gain: f64) -> Option<f64> {
        let is_within = |pair: &&[AfterPlane]| pair[1].gain <= gain && gain < pair[0].gain;
        let [after, before] = *self.census.windows(2).find(is_within)? else { return None };
        let left = (after.gain - gain) / (after.gain - before.gain);
        let squared = after.squared_error + left * (before.squared_error - after.squared_error);
        Some(squared / self.samples + ROUNDING_ERROR).filter(|&error| error >= LEAST_ERROR)
    }
}

/// Whether so much of a picture's detail borders on black or white that the decoder's clipping
/// takes away a good part of the error. That is so of documents and overexposed photos.
fn clips(raster: &Raster) -> bool {
    /// Below this share of the detail, clipping gains a few tenths of a decibel at most.
    const MOST_SHARE: f64 = 0.08;
    const ROWS_LOOKED_AT: usize = 128;
    let white = raster.peak();
    // A step counts for no more than this, as the error at an edge does not grow with its height.
    let (margin, largest_step) = (white / 64.0, white / 8.0);
    let (mut detail, mut near_limits) = (0.0, 0.0);
    let rows = raster.samples.len() / raster.width;
    for row in (0..rows).step_by(rows.div_ceil(ROWS_LOOKED_AT)) {
        let mut before = raster.samples.get(row * raster.width);
        for at in row * raster.width..(row + 1) * raster.width {
            let value = raster.samples.get(at);
            let step = (value - before).abs().min(largest_step);
            let is_near = value <= margin || white - value <= margin;
            detail += step;
            near_limits += if is_near { step } else { 0.0 };
            before = value;
        }
    }
    near_limits > MOST_SHARE * detail
}
