//! The job that writes a delivered picture or payload again, though it has no new packets.

use std::io;

use cliffless_protocol::wire::Id;

use super::prefix::PrefixSaver;
use crate::receive::{Delivered, ReceiveError, ReceiveWarning};

/// What has been learnt of an object that may be in the destination already.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Amendment {
    /// The catalogue has its name.
    Name(Id),
    /// Another object with the same compact id has proved to be a part of it.
    Merge { part: Id, whole: Id },
}

impl Amendment {
    /// The object that is written.
    pub fn id(self) -> Id {
        match self {
            Self::Name(id) | Self::Merge { whole: id, .. } => id,
        }
    }
}

pub(crate) struct AmendmentJob {
    pub(super) saver: Box<PrefixSaver>,
    pub(super) amendment: Amendment,
    /// What the catalogue calls the object.
    pub(super) name: Option<String>,
}

pub(crate) struct AmendmentResult {
    pub(super) saver: Box<PrefixSaver>,
    pub(super) amendment: Amendment,
    pub(super) warnings: Vec<ReceiveWarning>,
    /// It is None if there was nothing to amend.
    pub(super) outcome: Result<Option<Delivered>, ReceiveError>,
    /// Of the object's record.
    pub(super) stored: io::Result<()>,
}

impl AmendmentJob {
    pub fn run(self) -> AmendmentResult {
        let Self { mut saver, amendment, name } = self;
        let outcome = match amendment {
            Amendment::Name(id) => name.map_or(Ok(None), |name| saver.give_name(id, name)),
            Amendment::Merge { part, whole } => saver.absorb(part, whole),
        };
        let stored = saver.store_records();
        let warnings = saver.take_warnings();
        AmendmentResult { saver, amendment, warnings, outcome, stored }
    }
}
