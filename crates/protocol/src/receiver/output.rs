//! What a receiver says of packets and objects.

use std::io;
use std::time::Duration;

use super::ObjectKey;
use crate::{Map, Prefix};

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Used,
    /// It was heard before, or its block of a file is already whole.
    Duplicate,
    /// Its object is already whole.
    Late,
    /// Its fields are impossible, or disagree with its object's other packets.
    Inconsistent,
    /// Its object is larger than the receiver's memory or store.
    TooLarge,
    /// It belongs to no embedded object or file.
    OtherKind,
}

/// Why the receiver stopped waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Nothing more could improve the object.
    Complete,
    Deadline,
    /// None of its packets has come for a while.
    Quiet,
    /// The input ended.
    End,
    /// Its room was needed.
    Evicted,
}

impl Reason {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Deadline => "deadline",
            Self::Quiet => "quiet",
            Self::End => "end",
            Self::Evicted => "evicted",
        }
    }
}

/// The best that an embedded object's packets allow so far.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub key: ObjectKey,
    pub prefix: Prefix,
    pub reason: Reason,
    /// The distinct packets behind it.
    pub packets: u64,
    pub map: Map,
    /// When it should be on show, if this is its first delivery and there is a deadline.
    pub due: Option<Duration>,
}

#[derive(Debug)]
pub enum Output {
    /// Given again whenever later packets lengthen the prefix.
    Delivery(Delivery),
    /// Every block of a file is in the store, ready for [`crate::file::Trailer::verify`].
    File { key: ObjectKey, packets: u64 },
    /// An object of which nothing can be shown yet. For a file, at least `missing` packets are due.
    Incomplete { key: ObjectKey, reason: Reason, packets: u64, missing: Option<u64> },
    /// The packets stay in memory while there is room, and the store is tried again.
    StoreFailed { key: ObjectKey, error: io::Error },
}
