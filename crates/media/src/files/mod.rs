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
mod orientation;
mod pixels;
mod png;
mod pnm;
#[cfg(test)]
mod tests;
mod tiff;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

pub use atomic::replace_file;
use dimensions::Dimensions;
pub use error::{ReadError, ReadProblem, WriteError, WriteProblem};
pub use format::{Format, UnknownFormat};

use crate::{BandChoice, Raster, preview};

/// How to read a file.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Leave out the capture time, the position and all other metadata. The depth and the no-data value stay.
    pub strip_metadata: bool,
    /// A `.npy` cube is bands × rows × columns, not rows × columns × bands.
    pub bands_first: bool,
    /// The most samples (width × height × bands) that a file may declare.
    pub max_samples: u64,
}

impl ReadOptions {
    /// The default for [`Self::max_samples`]: 2^30, about a billion.
    pub const DEFAULT_MAX_SAMPLES: u64 = 1 << 30;
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { strip_metadata: false, bands_first: false, max_samples: Self::DEFAULT_MAX_SAMPLES }
    }
}

/// Reads a picture or cube, the right way up. The content decides the format, not the name.
///
/// An ENVI cube may be named by its header or by its data file. Parts of a file that are left out, such as further
/// pages, are logged as warnings.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Raster, ReadError> {
    let path = path.as_ref();
    let _span = tracing::warn_span!("reading", path = %path.display()).entered();
    // The decoders are other crates', and one bad file must not end a sender that watches a folder.
    let outcome = catch_unwind(AssertUnwindSafe(|| read_any(path, options)))
        .unwrap_or_else(|_| Err(ReadProblem::damaged("its decoder gave up on it")));
    let mut raster = outcome.map_err(|problem| ReadError { path: path.to_owned(), problem })?;
    if options.strip_metadata {
        raster.metadata.clear();
    }
    Ok(raster)
}

fn read_any(path: &Path, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let file = File::open(path)?;
    let facts = file.metadata()?;
    let length = if facts.is_file() { facts.len() } else { u64::MAX };
    let mut input = BufReader::new(file);
    let start = input.fill_buf()?;
    if start.is_empty() {
        return Err(ReadProblem::Empty);
    }
    match Format::from_content(start) {
        Some(Format::Png) => png::read(&whole(input)?, options),
        Some(Format::Jpeg) => jpeg::read(&whole(input)?, options),
        Some(Format::Tiff) => tiff::read(whole(input)?, options),
        Some(Format::WebP) => consumer::read_webp(&whole(input)?, options),
        Some(Format::Bmp) => consumer::read_bmp(&whole(input)?, options),
        Some(Format::Pnm) => pnm::read(&mut input, length, options),
        Some(Format::Fits) => fits::read(&mut input, length, options),
        Some(Format::Npy) => npy::read(&mut input, length, options),
        Some(Format::Envi) => envi::read(path, None, options),
        None => envi::read(
            &envi::header_beside(path).ok_or(ReadProblem::UnknownFormat)?,
            Some(path),
            options,
        ),
    }
}

fn whole(mut input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The format of a file that is meant as a picture or cube, judged from its name and first bytes.
///
/// A file with a foreign extension is not one, whatever it holds: camera raw files look like TIFF. A damaged picture
/// is one, so that [`read`] can say what is wrong with it.
pub fn recognise(path: impl AsRef<Path>) -> io::Result<Option<Format>> {
    let path = path.as_ref();
    let by_content = Format::from_content(&whole(File::open(path)?.take(4096))?);
    Ok(match Format::from_path(path) {
        // Radiance pictures and Analyze volumes end in .hdr too.
        Some(Format::Envi) => by_content,
        Some(by_name) => by_content.or(Some(by_name)),
        None if path.extension().is_none() => by_content,
        None => None,
    })
}

/// The other files that [`read`] takes in with this one: an ENVI header's data file.
pub fn companions(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = path.as_ref();
    is_cube_header(path).then(|| envi::data_beside(path)).flatten().into_iter().collect()
}

/// Whether this is an ENVI header, by both its name and its content.
pub fn is_cube_header(path: &Path) -> bool {
    Format::from_path(path) == Some(Format::Envi)
        && matches!(recognise(path), Ok(Some(Format::Envi)))
}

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
