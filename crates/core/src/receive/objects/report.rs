//! What the table of objects says of them.

use std::fmt;

use std::io;
use std::time::Duration;

use cliffless_protocol::wire::Id;
use cliffless_protocol::{Map, ObjectKey, Prefix};

use super::block_job::BlockJob;
use crate::receive::spool::HashJob;
use crate::receive::{Reason, ReceiveWarning};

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
    /// Whether packets of another object with the same compact id may be among them.
    pub is_doubtful: bool,
    /// Changes whenever the object is opened afresh. Until then it only gains packets.
    pub(in crate::receive) opening: u64,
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
    /// Whether it is all that was sent, beyond doubt.
    pub fn is_complete(&self) -> bool {
        let is_whole = match &self.coded {
            RecoveredBytes::Prefix { prefix, .. } => prefix.is_complete(),
            RecoveredBytes::Independent { is_complete, .. } => *is_complete,
        };
        is_whole && !self.is_doubtful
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

impl fmt::Display for Incomplete {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, packets, missing, .. } = self;
        match missing {
            Some(missing) => write!(f, "file {id} needs {missing} or more packets"),
            None => write!(f, "{id} shows nothing yet, with {packets} packets"),
        }
    }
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
    Warning(ReceiveWarning),
    /// Two objects with the compact header have turned out to be one.
    Merged {
        from: Id,
        into: Id,
    },
    /// One with that header now gives only the levels that have a spare shard.
    Joined(Id),
    Solve(BlockJob),
    Hash(HashJob),
}
