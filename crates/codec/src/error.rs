//! Why a picture could not be encoded or decoded.

use thiserror::Error;

/// Why a picture could not be encoded.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum EncodeError {
    #[error("the picture has no samples")]
    Empty,
    #[error("the picture holds {found} samples, but its size calls for {expected}")]
    WrongLength { expected: u64, found: usize },
    #[error("{width} x {height} x {bands} samples is past the codec's limits")]
    TooLarge { width: usize, height: usize, bands: usize },
    #[error("{bytes} bytes of metadata is past the limit of {limit}")]
    TooMuchMetadata { bytes: usize, limit: usize },
    #[error("a budget of {budget} bytes is too small: this picture needs at least {needed}")]
    BudgetTooSmall { budget: usize, needed: usize },
    #[error("the target must be a finite number that is not negative, not {0}")]
    BadTarget(f64),
}

/// Why a prefix could not be decoded.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecodeError {
    #[error("too few bytes to show a picture")]
    TooShort,
    #[error("not a .clf file")]
    NotClf,
    #[error("coded by a later version of Cliffless")]
    Unsupported,
    #[error("the header is damaged: {0}")]
    Damaged(&'static str),
    /// A very thin picture counts as more samples than it has, as it costs more.
    #[error("the picture counts as {samples} samples, past the limit of {limit}")]
    TooLarge { samples: u64, limit: u64 },
}
