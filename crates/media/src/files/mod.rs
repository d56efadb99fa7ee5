//! Rasters to and from files.

mod atomic;
mod capture;
mod consumer;
mod dimensions;
mod envi;
mod error;
mod fields;
mod fits;
mod format;
mod jpeg;
mod layout;
mod npy;
mod pixels;
mod png;
mod pnm;
mod reading;
mod recognition;
#[cfg(test)]
mod tests;
mod tiff;

use std::path::Path;

pub use atomic::replace_file;
use dimensions::Dimensions;
pub use error::{ReadError, ReadProblem, WriteError, WriteProblem};
pub use format::{Format, UnknownFormat};
pub use reading::{ReadOptions, read, read_from};
use reading::{left_out, whole};
pub use recognition::{companions, is_cube_header, is_unread_picture, recognise, recognise_named};

use crate::{BandChoice, Raster, preview};

/// Replaces a file atomically, in the format that its extension names. `NAME.hdr` gets `NAME.raw` beside it.
///
/// A format that would lose depth or bands is refused; [`Format::default_for`] gives one that never is.
pub fn write(raster: &Raster, path: impl AsRef<Path>) -> Result<(), WriteError> {
    let path = path.as_ref();
    write_any(raster, path).map_err(|problem| WriteError { path: path.to_owned(), problem })
}

fn write_any(raster: &Raster, path: &Path) -> Result<(), WriteProblem> {
    let format = Format::from_path(path).ok_or(WriteProblem::UnknownFormat)?;
    format.check(raster)?;
    Ok(match format {
        Format::Png => replace_file(path, |out| png::write(raster, out)),
        Format::Jpeg => replace_file(path, |out| consumer::write_jpeg(raster, out)),
        Format::WebP => replace_file(path, |out| consumer::write_webp(raster, out)),
        Format::Bmp => replace_file(path, |out| consumer::write_bmp(raster, out)),
        Format::Tiff => replace_file(path, |out| tiff::write(raster, out)),
        Format::Pnm => replace_file(path, |out| pnm::write(raster, path, out)),
        Format::Fits => replace_file(path, |out| fits::write(raster, out)),
        Format::Npy => replace_file(path, |out| npy::write(raster, out)),
        Format::Envi => envi::write(raster, path),
    }?)
}

/// A [`preview`] as the bytes of a PNG file.
pub fn preview_png(raster: &Raster, choice: BandChoice, longest_side: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    png::write(&preview(raster, choice, longest_side), &mut bytes)
        .expect("a preview fits PNG, and memory takes it");
    bytes
}
