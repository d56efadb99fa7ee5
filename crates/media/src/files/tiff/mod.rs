//! TIFF and BigTIFF: pictures, multi-band cubes, and cubes stored a band to a page.

mod colour;
mod compression;
mod gdal;
mod geo;
mod lerc;
mod map_info;
mod mask;
mod page;
mod predictor;
mod read;
mod samples;
#[cfg(test)]
mod tests;
mod write;

pub use geo::is_georeferenced;
pub use map_info::to_map_info;
pub use read::read;
pub use write::{fits_in_tiff, write};

/// The first line of an image description that holds our metadata.
const DESCRIPTION_MARK: &str = "Cliffless\n";
