//! Why a file could not be read or written.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use super::Format;

#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {problem}", path.display())]
pub struct ReadError {
    pub path: PathBuf,
    pub problem: ReadProblem,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadProblem {
    #[error("{0}")]
    Io(io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("it is not a PNG, JPEG, TIFF, PNM, WebP, BMP, FITS, ENVI or .npy file")]
    UnknownFormat,
    #[error("the file is cut short")]
    CutShort,
    #[error("{0}")]
    Damaged(String),
    #[error("{0} is not supported")]
    Unsupported(String),
    #[error("it declares {width} x {height} x {bands} samples, and the limit is {limit}")]
    TooLarge { width: u64, height: u64, bands: u64, limit: u64 },
    #[error("it declares {width} x {height} x {bands} samples, and there is no memory for them")]
    NoMemory { width: usize, height: usize, bands: usize },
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

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {problem}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub problem: WriteProblem,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteProblem {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("its extension is not one of {}", Format::EXTENSIONS)]
    UnknownFormat,
    #[error("{format} cannot hold {what}; use .{}", instead.extension())]
    DoesNotFit { format: Format, what: String, instead: Format },
    #[error("the samples do not match the raster's size")]
    Inconsistent,
}
