//! What the table of objects says of them.

use std::io;
use std::time::Duration;

use cliffless_protocol::wire::Id;
use cliffless_protocol::{Map, ObjectKey, Prefix};

use super::block_job::BlockJob;
use crate::receive::Reason;
use crate::receive::spool::HashJob;

/// The best that one transmission's packets allow so far, before any decoding.
#[derive(Clone, Debug)]
pub struct Recovered {
    /// The transmission.
    pub key: ObjectKey,
    /// What its packets give.
    pub coded: RecoveredBytes,
    /// Why the receiver stopped waiting.
    pub reason: Reason,
    /// The distinct packets behind it.
    pub packets: u64,
    /// When it should be on show, if it is the first for its object and there is a deadline.
    pub due: Option<Duration>,
}

/// The coded bytes of a [`Recovered`].
#[derive(Clone, Debug)]
pub enum RecoveredBytes {
    /// The start of an embedded object.
    Prefix {
        /// Its bytes, and its manifest if that has arrived.
        prefix: Prefix,
        /// The packets heard, against its levels.
        map: Map,
    },
    /// Packets that each decode alone.
    Independent {
        /// Their bodies, in order.
        bodies: Vec<Vec<u8>>,
        /// Whether none is missing.
        is_complete: bool,
    },
}

impl Recovered {
    /// Whether it is all that was sent.
    pub fn is_complete(&self) -> bool {
        match &self.coded {
            RecoveredBytes::Prefix { prefix, .. } => prefix.is_complete(),
            RecoveredBytes::Independent { is_complete, .. } => *is_complete,
        }
    }

    /// The prefix, if it is of an embedded object.
    pub fn prefix(&self) -> Option<&Prefix> {
        match &self.coded {
            RecoveredBytes::Prefix { prefix, .. } => Some(prefix),
            RecoveredBytes::Independent { .. } => None,
        }
    }

    /// The coded bytes that it holds.
    pub fn length(&self) -> usize {
        match &self.coded {
            RecoveredBytes::Prefix { prefix, .. } => prefix.bytes.len(),
            RecoveredBytes::Independent { bodies, .. } => bodies.iter().map(Vec::len).sum(),
        }
    }

    /// The bytes that arrived for it, parity included, which pay for its decoding.
    pub fn bytes_heard(&self) -> u64 {
        match &self.coded {
            RecoveredBytes::Prefix { map, .. } => map.bytes_heard().max(self.length() as u64),
            RecoveredBytes::Independent { .. } => self.length() as u64,
        }
    }
}

/// An object of which nothing can be shown yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Incomplete {
    /// Its transmission's id.
    pub id: Id,
    /// Why the receiver stopped waiting.
    pub reason: Reason,
    /// The distinct packets heard since it was opened.
    pub packets: u64,
    /// For a file, the fewest further packets that could complete it.
    pub missing: Option<u64>,
    /// For a file, its size or a little more.
    pub size: Option<u64>,
}

pub(crate) enum ObjectReport {
    /// Given again whenever later packets improve it.
    Recovered(Recovered),
    /// Every block of a file is in the spool.
    File {
        key: ObjectKey,
        packets: u64,
    },
    Incomplete(Incomplete),
    /// The packets stay in memory while there is room, and the storage is tried again.
    StorageFailed {
        id: Id,
        packets: u64,
        error: io::Error,
    },
    /// The object was dropped to keep the spool within its size.
    Dropped(Id),
    /// What the spool held of an object could not be removed.
    NotRemoved(io::Error),
    Solve(BlockJob),
    Hash(HashJob),
}
