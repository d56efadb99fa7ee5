//! The codec by itself.

use cliffless_codec::{self as codec, Effort, Focus, Options, Stop, clf};
use cliffless_core::source::coding_options;
use cliffless_media::Raster;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::calls::{Buffer, refusal, unlocked};
use crate::keywords::{Keywords, at_most_one};
use crate::picture::{GivenPicture, Picture};
use crate::settings;

/// Codes a picture or cube as the bytes of a .clf file, of which any prefix decodes.
///
/// It is lossless, unless one of `bytes`, `bpp`, `psnr` and `max_error` says where to stop. The
/// other keywords are `effort` ("fast", "normal", "best", "max" or "tiny"), `band_by_band`, and `regions`
/// to favour, each (x, y, width, height).
#[pyfunction]
#[pyo3(signature = (picture, **keywords))]
pub fn encode(
    py: Python<'_>,
    picture: GivenPicture,
    keywords: Option<Bound<'_, PyDict>>,
) -> PyResult<Vec<u8>> {
    let (mut keywords, raster) = (Keywords::new(keywords), picture.raster);
    let effort: Effort = keywords.parse("effort")?.unwrap_or_default();
    let stops = [
        keywords.take("bytes")?.map(clf::stop_at),
        keywords.positive("bpp")?.map(|bpp| clf::stop_at(raster.bytes_at(bpp))),
        keywords.positive("psnr")?.map(Stop::Psnr),
        keywords.positive("max_error")?.map(Stop::MaxError),
        keywords.switch("lossless")?.then_some(Stop::Lossless),
    ];
    let stop = at_most_one("bytes, bpp, psnr, max_error and lossless", stops)?;
    let regions = settings::regions(&mut keywords)?;
    let options = Options {
        curve: false,
        focus: (!regions.is_empty()).then_some(Focus { from: 0, regions }).into_iter().collect(),
        ..coding_options(effort, stop.unwrap_or(effort.whole()), keywords.switch("band_by_band")?)
    };
    keywords.finish()?;
    unlocked(py, || {
        let coded =
            codec::encode(&raster, &options).map_err(|error| refusal(clf::explain(&error)))?;
        if let Some(what) =
            codec::describe(&coded.bytes).map_err(refusal)?.lacks(raster.has_secondary_metadata())
        {
            tracing::warn!("this budget has no room for {what}");
        }
        Ok(clf::wrap(&coded.bytes))
    })
}

/// The array in the bytes of a .clf file, whole or cut anywhere past its header.
///
/// One that declares more than `max_samples`, which is about a billion by default, is refused.
#[pyfunction]
#[pyo3(signature = (data, *, max_samples = None))]
pub fn decode(
    py: Python<'_>,
    data: Buffer,
    max_samples: Option<u64>,
) -> PyResult<Bound<'_, PyAny>> {
    Picture::decode(py, data, max_samples)?.array(py)
}

/// The peak signal-to-noise ratio of a copy, in dB. An exact one gives infinity.
///
/// The peak is the original's `max_value`, or else the range of an 8- or 16-bit type, or else the
/// range of its samples. So give 12-bit samples as `Picture(array, max_value=4095)`.
#[pyfunction]
pub fn psnr(py: Python<'_>, original: GivenPicture, copy: GivenPicture) -> PyResult<f64> {
    let size = |it: &Raster| format!("{} x {} x {}", it.width, it.height, it.bands.count());
    let (wanted, given) = (size(&original.raster), size(&copy.raster));
    if wanted != given {
        return Err(refusal(format!("the original is {wanted}, and the copy {given}")));
    }
    unlocked(py, || Ok(cliffless_media::psnr(&original.raster, &copy.raster)))
}
