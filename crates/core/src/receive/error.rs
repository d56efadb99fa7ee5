//! What can go wrong while a receiver runs.

use std::io;
use std::sync::Arc;

use cliffless_codec::DecodeError;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Id, Reject};

use crate::storage::record::RecordError;

/// Why an object was not stored or delivered.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReceiveError {
    /// The storage failed. It is tried again.
    #[error(transparent)]
    Storage(Arc<io::Error>),
    /// The destination failed. It is tried again.
    #[error(transparent)]
    Destination(Arc<io::Error>),
    /// A file is not what its sender hashed. It is dropped, and can be received afresh.
    #[error("its content does not match its hash")]
    Mismatch,
    /// A picture is past the limit. Durable storage keeps it for a receiver with a higher one.
    #[error(
        "the picture counts as {samples} samples, past the limit of {limit}; see --max-samples"
    )]
    TooManySamples {
        /// What the picture claims.
        samples: u64,
        /// What the settings and the bytes heard allow.
        limit: u64,
    },
    /// A picture's bytes cannot be decoded, for this reason.
    #[error("{0}")]
    Undecodable(String),
}

impl ReceiveError {
    pub(super) fn storage(error: io::Error) -> Self {
        Self::Storage(Arc::new(error))
    }

    pub(super) fn destination(error: io::Error) -> Self {
        Self::Destination(Arc::new(error))
    }

    pub(super) fn decoding(error: DecodeError) -> Self {
        match error {
            DecodeError::TooLarge { samples, limit } => Self::TooManySamples { samples, limit },
            _ => Self::Undecodable(error.to_string()),
        }
    }

    /// Whether it is a disk's fault, and not the object's own.
    pub(super) fn is_worth_retrying(&self) -> bool {
        matches!(self, Self::Storage(_) | Self::Destination(_))
    }
}

/// Something that a receiver dropped, or that needs the user's attention.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's message explains it")]
pub enum ReceiveWarning {
    #[error("dropped a packet: {reason}")]
    Refused { station: usize, reason: Reject },
    #[error("{0} is larger than --memory or --spool-size allows")]
    TooLarge(Id),
    #[error("dropping {0} to stay within --spool-size")]
    SpoolFull(Id),
    #[error("dropping packets, as what has arrived is not being saved")]
    Overloaded,
    #[error("dropped {0} bytes that were given after the end of the input")]
    InputAfterFinish(usize),
    #[error("compact ids are short-lived, so passes do not merge across a restart")]
    CompactIds,
    #[error("{0} is of a later version; its bytes are saved as they are")]
    LaterVersion(Id),
    #[error("{0}: too few packets to show anything")]
    TooFewPackets(Id),
    #[error("a continuation of {0} would make it larger than --memory allows")]
    ContinuationTooLarge(Bookmark),
    #[error("a pass continues {from}, but we have {held}; it waits for the rest (see --spool)")]
    ContinuationWaits { from: Bookmark, held: Bookmark },
    #[error("going on without what was kept of {id}, as {error}")]
    BadRecord { id: Id, error: RecordError },
    /// Something was not kept or not removed, and is not tried again.
    #[error(transparent)]
    Disk(io::Error),
    #[error("a live stream is arriving; give --stream-to to play it")]
    StreamIgnored,
    #[error("{late} of {packets} packets came too late; try a longer --deadline")]
    LatePackets { late: u64, packets: u64 },
    #[error("dropped {0} packets of other streams so far; a receiver follows one at a time")]
    RivalStream(u64),
    #[error("lost frames are left out of the video ({0}); repeats fill at most 2 s or 120 frames")]
    FramesLeftOut(u64),
    #[error("the video's size, rate or colour space has changed; restart the receiver")]
    VideoChanged,
    #[error("frames come faster than they can be decoded; send with --effort fast")]
    FramesTooFast,
    #[error("a frame has {samples} samples, and {allowed} are allowed; see --max-samples")]
    FrameTooLarge { samples: u64, allowed: u64 },
    #[error("cannot decode a frame: {0}")]
    BadFrame(String),
}
