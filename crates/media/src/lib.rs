//! Pictures, cubes and transport streams, to and from their file formats.

mod quality;
mod raster;
mod samples;

pub use quality::{decibels, mse, psnr};
pub use raster::{Bands, Raster};
pub use samples::{Sample, Samples};
