//! Why a picture could not be encoded or decoded.

use thiserror::Error;

use crate::{Limits, Region};

/// Why a picture could not be encoded.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum EncodeError {
    /// The raster has no samples.
    #[error("the picture has no samples")]
    Empty,
    /// The raster's samples do not match its size.
    #[error("the picture holds {found} samples, but its size calls for {expected}")]
    WrongLength {
        /// Width times height times bands.
        expected: u64,
        /// How many samples there are.
        found: usize,
    },
    /// A side, the number of bands or the number of samples is past what the codec holds.
    #[error("{width} x {height} x {bands} samples is past the codec's limits")]
    TooLarge {
        /// The width in pixels.
        width: usize,
        /// The height in pixels.
        height: usize,
        /// The number of bands.
        bands: usize,
    },
    /// The metadata is larger than a stream can hold.
    #[error("{bytes} bytes of metadata is past the limit of {limit}")]
    TooMuchMetadata {
        /// Its size in bytes.
        bytes: usize,
        /// The most bytes allowed.
        limit: usize,
    },
    /// The byte budget is below the shortest prefix that decodes.
    #[error("a budget of {budget} bytes is too small: this picture needs at least {needed}")]
    BudgetTooSmall {
        /// The bytes allowed.
        budget: usize,
        /// The smallest budget that would do.
        needed: usize,
    },
    /// This target for PSNR or for the largest error is negative, infinite or NaN.
    #[error("the target must be a finite number that is not negative, not {0}")]
    BadTarget(f64),
    /// No pixel of a region is in the picture.
    #[error("the region {region} is outside the picture, which is {width} x {height}")]
    RegionOutside {
        /// The region as it was given.
        region: Region,
        /// The picture's width in pixels.
        width: usize,
        /// The picture's height in pixels.
        height: usize,
    },
    /// One change of focus has this many regions.
    #[error("{0} regions are past the limit of {limit}", limit = Limits::MAX_REGIONS)]
    TooManyRegions(usize),
    /// The focus changes this many times.
    #[error("{0} changes of region are past a picture's limit of {limit}", limit = Limits::MAX_FOCUS_CHANGES)]
    TooManyFocusChanges(usize),
    /// A change of focus is listed after a later one.
    #[error("the changes of region are not in the order of their bytes")]
    FocusOutOfOrder,
    /// The bytes before the first change of focus have a layout with no room for records.
    #[error("a copy without quality records cannot take a region; send the picture afresh")]
    FocusNeedsRecords,
    /// The `tiny` effort cannot do what the text names.
    #[error("--effort tiny cannot code {0}; use another effort")]
    NotForTiny(&'static str),
}

/// Why a prefix could not be decoded.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecodeError {
    /// The prefix is shorter than the shortest that decodes.
    #[error("too few bytes to show a picture")]
    TooShort,
    /// The bytes do not begin as a `.clf` file does.
    #[error("not a .clf file")]
    NotClf,
    /// The stream uses an effort or a sample type that this decoder does not know.
    #[error("coded by a later version of Cliffless")]
    Unsupported,
    /// The header is not valid. The text says how.
    #[error("the header is damaged: {0}")]
    Damaged(&'static str),
    /// Independent packets are too few for the size that they [claim](crate::claim).
    #[error("{bytes} bytes are too few for a picture that counts as {samples} samples")]
    Unpaid {
        /// What its trees cost, which is at least its size.
        samples: u64,
        /// The bytes of its packets.
        bytes: u64,
    },
    /// The picture has more samples than the decoder is allowed.
    #[error("the picture counts as {samples} samples, past the limit of {limit}")]
    TooLarge {
        /// What it counts as. A very thin picture counts as more than it has, as it costs more.
        samples: u64,
        /// The most samples allowed.
        limit: u64,
    },
}
