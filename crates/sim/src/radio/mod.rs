//! What the experiments of Sachs and of Stanković et al. share: both systems on a fading channel.

mod fading;
mod independent;
mod mean;
mod product;

pub use fading::{Fade, Frames, Overhead, Pattern};
pub use independent::Independent;
pub use mean::Mean;
pub use product::Product;

use cliffless_codec::{Effort, Options, Stop};
use cliffless_core::source::Source;
use cliffless_media::{Bands, Raster, Samples};

use crate::experiments::{Error, Setup};

/// One of the papers' pictures, whose figures assume its size and depth.
pub fn classic(setup: &Setup, name: &str) -> Result<Raster, Error> {
    let path = setup.picture(name)?;
    let raster = cliffless_media::read(&path, &Default::default())?;
    let is_classic = (raster.width, raster.height, raster.bands) == (512, 512, Bands::Grey);
    if !is_classic || !matches!(raster.samples, Samples::U8(_)) {
        return Err(format!("{} is not 8-bit grey of 512 x 512", path.display()).into());
    }
    Ok(raster)
}

/// The first `bytes` of one of those pictures, at the normal effort.
pub fn coded(name: &str, raster: &Raster, bytes: usize) -> Result<Source, Error> {
    let options =
        Options { effort: Effort::Normal, stop: Stop::Bytes(bytes), ..Options::default() };
    Ok(Source::picture(name, raster, &options)?)
}

/// The transmissions to decode for each figure. Fewer than this leave no interval.
pub fn trials(setup: &Setup, usual: usize) -> usize {
    setup.trials.unwrap_or(usual).max(4)
}
