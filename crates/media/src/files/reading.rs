//! From a path or a pipe to the reader of its format.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::{
    Format, ReadError, ReadProblem, consumer, envi, fits, jpeg, npy, png, pnm, recognise, tiff,
};
use crate::{BayerPattern, Raster};

/// How to read a file.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Leave out the capture time, the position and all other metadata. The depth and the no-data value stay.
    pub strip_metadata: bool,
    /// A `.npy` cube is bands × rows × columns, not rows × columns × bands.
    pub bands_first: bool,
    /// A picture of one band is a Bayer mosaic of this pattern.
    pub bayer: Option<BayerPattern>,
    /// The most samples (width × height × bands) that a file may declare.
    pub max_samples: u64,
}

impl ReadOptions {
    /// The default for [`Self::max_samples`]: 2^30, about a billion.
    pub const DEFAULT_MAX_SAMPLES: u64 = 1 << 30;
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            strip_metadata: false,
            bands_first: false,
            bayer: None,
            max_samples: Self::DEFAULT_MAX_SAMPLES,
        }
    }
}

/// Reads a picture or cube, the right way up. The content decides the format, not the name.
///
/// An ENVI cube may be named by its header or by its data file. Parts of a file that are left out, such as further
/// pages, are logged as warnings.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Raster, ReadError> {
    let path = path.as_ref();
    read_guarded(path, options, || read_any(path, options))
}

/// The same for a file of this name and length that is not in the file system.
pub fn read_from(
    name: &Path,
    content: impl Read,
    length: u64,
    options: &ReadOptions,
) -> Result<Raster, ReadError> {
    read_guarded(name, options, || {
        let mut input = BufReader::new(content);
        let format = format_of(&mut input)?.ok_or(ReadProblem::UnknownFormat)?;
        read_whole_file(format, input, length, options)
    })
}

fn read_guarded(
    path: &Path,
    options: &ReadOptions,
    read: impl FnOnce() -> Result<Raster, ReadProblem>,
) -> Result<Raster, ReadError> {
    let _span = tracing::warn_span!("reading", path = %path.display()).entered();
    // The decoders are other crates', and one bad file must not end a sender that watches a folder.
    let outcome = catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(ReadProblem::damaged("its decoder gave up on it")));
    let mut raster = outcome.map_err(|problem| ReadError { path: path.to_owned(), problem })?;
    settle_mosaic(&mut raster, options.bayer);
    if options.strip_metadata {
        raster.replace_metadata(Vec::new());
    }
    Ok(raster)
}

/// A mosaic is never guessed, as receivers of the first release cannot decode one.
fn settle_mosaic(raster: &mut Raster, given: Option<BayerPattern>) {
    match (given, raster.bayer_pattern()) {
        (Some(_), _) if !raster.can_be_mosaic() => {
            tracing::warn!("--bayer is ignored, as a mosaic is one band of at least 2 x 2 samples");
        }
        (Some(given), named) => {
            if let Some(named) = named.filter(|&named| named != given) {
                tracing::warn!("--bayer says {given}, but the file says {named}, which is kept");
            }
            raster.mark_as_mosaic(given);
        }
        (None, Some(named)) if raster.can_be_mosaic() => tracing::warn!(
            "its BAYERPAT says that it is a mosaic, which is coded far better with --bayer {named}"
        ),
        (None, _) => {}
    }
}

/// Warns that a part of the file is not read. The target exempts it from the daemons' rate limit,
/// which would let some files lose data unnamed.
pub fn left_out(what: impl Display) {
    tracing::warn!(target: "unthrottled", "left out: {what}; send --exact keeps the whole file");
}

fn format_of(input: &mut impl BufRead) -> Result<Option<Format>, ReadProblem> {
    let start = input.fill_buf()?;
    if start.is_empty() { Err(ReadProblem::Empty) } else { Ok(Format::from_content(start)) }
}

pub fn read_any(path: &Path, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let file = File::open(path)?;
    let facts = file.metadata()?;
    let length = if facts.is_file() { facts.len() } else { u64::MAX };
    let mut input = BufReader::new(file);
    match format_of(&mut input)? {
        Some(Format::Envi) => read_described(path, options),
        Some(format) => {
            let mut raster = read_whole_file(format, input, length, options)?;
            for header in envi::sidecars_of(path) {
                envi::add_sidecar(&mut raster, &header);
            }
            Ok(raster)
        }
        None => {
            envi::read(&envi::header_beside(path).ok_or(ReadProblem::UnknownFormat)?, path, options)
        }
    }
}

/// Reads what a header describes: raw samples, or a picture file such as a TIFF.
fn read_described(header: &Path, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let data = envi::data_beside(header).ok_or_else(|| envi::missing_data(header, options))?;
    match recognise(&data) {
        // Raw samples can begin like any format, so without an extension only ENVI's own choice counts.
        Ok(Some(Format::Tiff)) => read_any(&data, options),
        Ok(Some(format)) if format != Format::Envi && data.extension().is_some() => {
            read_any(&data, options)
        }
        _ => envi::read(header, &data, options),
    }
}

/// Reads a format that needs no second file.
fn read_whole_file(
    format: Format,
    mut input: impl BufRead,
    length: u64,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    match format {
        Format::Png => png::read(&whole(input)?, options),
        Format::Jpeg => jpeg::read(&whole(input)?, options),
        Format::Tiff => tiff::read(whole(input)?, options),
        Format::WebP => consumer::read_webp(&whole(input)?, options),
        Format::Bmp => consumer::read_bmp(&whole(input)?, options),
        Format::Pnm => pnm::read(&mut input, length, options),
        Format::Fits => fits::read(&mut input, length, options),
        Format::Npy => npy::read(&mut input, length, options),
        Format::Envi => {
            Err(ReadProblem::damaged("it is an ENVI header, with no data file beside it"))
        }
    }
}

pub fn whole(mut input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}
