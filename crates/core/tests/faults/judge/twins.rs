//! The only mix that the judge excuses, which `docs/reference/limits.md` describes.
//!
//! Two senders may use one compact id at the same moment, on one link, with no callsign. Where each
//! loses just the packets that the other delivers, what arrives is what one sender could have sent.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cliffless_core::receive::Origin;
use cliffless_protocol::wire::{COMPACT_IDS, Id};

use crate::link::Source;

/// Packets that are further apart than this can be told apart by their times.
const SAME_MOMENT: Duration = Duration::from_millis(250);

struct Placed {
    at: Duration,
    id: Id,
    source: Source,
}

#[derive(Default)]
pub struct Twins {
    /// The last packet from each origin under each compact id.
    last: BTreeMap<(Origin, u32), Placed>,
    mixed: BTreeSet<Id>,
    /// The objects that a warning has called doubtful.
    pub doubted: BTreeSet<Id>,
}

impl Twins {
    pub fn saw_placed(&mut self, at: Duration, origin: Origin, source: Source, id: Id) {
        let placed = Placed { at, id, source };
        if let Some(last) = self.last.insert((origin, id.0 % COMPACT_IDS), placed)
            && last.source != source
            && at - last.at <= SAME_MOMENT
        {
            self.mixed.extend([id, last.id]);
        }
    }

    pub fn saw_packets_move(&mut self, from: Id, into: Id) {
        if self.mixed.contains(&from) {
            self.mixed.insert(into);
        }
    }

    pub fn may_have_mixed(&self, id: Id) -> bool {
        self.mixed.contains(&id)
    }
}
