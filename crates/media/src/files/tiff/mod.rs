//! TIFF and BigTIFF: pictures, multi-band cubes, and cubes stored a band to a page.

mod colour;
mod gdal;
mod geo;
mod page;
mod read;
mod rewrite;
#[cfg(test)]
mod tests;
mod write;

pub use geo::map_info;
pub use read::read;
pub use write::write;

/// The first line of an image description that holds our metadata.
const DESCRIPTION_MARK: &str = "Cliffless\n";
