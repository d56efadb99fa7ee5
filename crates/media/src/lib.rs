//! Pictures, cubes and transport streams, to and from their file formats.

mod raster;

pub use raster::{Bands, Raster, Samples};
