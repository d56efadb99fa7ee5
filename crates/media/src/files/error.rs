//! Why a file could not be read or written.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use super::Format;

/// A file could not be read as a picture or cube.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {problem}", path.display())]
pub struct ReadError {
    /// The file that was asked for.
    pub path: PathBuf,
    /// What was wrong.
    pub problem: ReadProblem,
}

/// Why a file could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadProblem {
    /// The system could not open or read it.
    #[error("{0}")]
    Io(io::Error),
    /// It has no bytes.
    #[error("the file is empty")]
    Empty,
    /// It is in none of the formats of [`Format`].
    #[error("it is not a PNG, JPEG, TIFF, PNM, WebP, BMP, FITS, ENVI or .npy file")]
    UnknownFormat,
    /// It ends before all that it declares.
    #[error("the file is cut short")]
    CutShort,
    /// It breaks its format's rules. The text says how.
    #[error("{0}")]
    Damaged(String),
    /// It uses a feature of its format that cannot be read. The text names the feature.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// It declares more samples than the caller allows.
    #[error("it declares {width} x {height} x {bands} samples, and the limit is {limit}")]
    TooLarge {
        /// The declared width in pixels.
        width: u64,
        /// The declared height in pixels.
        height: u64,
        /// The declared number of bands.
        bands: u64,
        /// The most samples allowed.
        limit: u64,
    },
    /// Memory for its samples could not be allocated.
    #[error("it declares {width} x {height} x {bands} samples, and there is no memory for them")]
    NoMemory {
        /// The declared width in pixels.
        width: usize,
        /// The declared height in pixels.
        height: usize,
        /// The declared number of bands.
        bands: usize,
    },
}

impl ReadProblem {
    pub(super) fn damaged(cause: impl Display) -> Self {
        Self::Damaged(cause.to_string().trim().replace('\n', " "))
    }

    pub(super) fn unsupported(feature: impl Display) -> Self {
        Self::Unsupported(feature.to_string())
    }
}

impl From<io::Error> for ReadProblem {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::CutShort } else { Self::Io(error) }
    }
}

/// A picture or cube could not be written to a file.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {problem}", path.display())]
pub struct WriteError {
    /// The file that was to be written.
    pub path: PathBuf,
    /// What was wrong.
    pub problem: WriteProblem,
}

/// Why a file could not be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteProblem {
    /// Encoding the file or writing it failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The path's extension names no format.
    #[error("its extension is not one of {}", Format::EXTENSIONS)]
    UnknownFormat,
    /// The format has no room for the raster.
    #[error("{format} cannot hold {what}; use .{}", instead.extension())]
    DoesNotFit {
        /// The format that was asked for.
        format: Format,
        /// What it cannot hold, in words.
        what: String,
        /// A format that can hold it.
        instead: Format,
    },
    /// The raster fails [`Raster::is_consistent`](crate::Raster::is_consistent).
    #[error("the samples do not match the raster's size")]
    Inconsistent,
}
