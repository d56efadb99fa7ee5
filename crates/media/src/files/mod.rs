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

use std::io::{self, Cursor, Seek, Write};
use std::path::Path;

pub use atomic::replace_file;
use dimensions::Dimensions;
pub use error::{ReadError, ReadProblem, WriteError, WriteProblem};
pub use format::{Format, UnknownFormat};
pub use jpeg::{JpegSettings, view_jpeg};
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
        Format::Envi => envi::write(raster, path),
        _ => replace_file(path, |out| write_one_file(raster, format, path, out)),
    }?)
}

/// The bytes of the file that [`write`] would make. ENVI takes two files, and is refused.
pub fn file_bytes(raster: &Raster, format: Format) -> Result<Vec<u8>, WriteProblem> {
    format.check(raster)?;
    let mut out = Cursor::new(Vec::new());
    write_one_file(raster, format, Path::new(""), &mut out)?;
    Ok(out.into_inner())
}

/// A picture as a JPEG with these settings.
pub fn jpeg_bytes(raster: &Raster, settings: JpegSettings) -> Result<Vec<u8>, WriteProblem> {
    Format::Jpeg.check(raster)?;
    Ok(jpeg::encode(raster, settings)?)
}

/// A file or memory, behind one type so that the encoders are compiled once.
trait Output: Write + Seek {}

impl<T: Write + Seek> Output for T {}

fn write_one_file(
    raster: &Raster,
    format: Format,
    path: &Path,
    mut out: &mut dyn Output,
) -> io::Result<()> {
    let out = &mut out;
    match format {
        Format::Png => png::write(raster, out),
        Format::Jpeg => out.write_all(&jpeg::encode(raster, JpegSettings::default())?),
        Format::WebP => consumer::write_webp(raster, out),
        Format::Bmp => consumer::write_bmp(raster, out),
        Format::Tiff => tiff::write(raster, out),
        Format::Pnm => pnm::write(raster, path, out),
        Format::Fits => fits::write(raster, out),
        Format::Npy => npy::write(raster, out),
        Format::Envi => Err(io::Error::other("an ENVI cube is two files")),
    }
}

/// A [`preview`] as the bytes of a PNG file.
pub fn preview_png(raster: &Raster, choice: BandChoice, longest_side: usize) -> Vec<u8> {
    file_bytes(&preview(raster, choice, longest_side), Format::Png)
        .expect("a preview fits PNG, and memory takes it")
}
