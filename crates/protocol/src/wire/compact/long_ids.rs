//! The ids of a link's recent packets in the long form.
//!
//! Their objects take turns, so many more must be remembered than of short ones. An id of 26 bits
//! can afford that.

use std::collections::VecDeque;

use crate::catalogue::Page;
use crate::wire::{Framing, Id, Kind, is_long_compact_id};

/// So many objects can take turns among other bytes.
pub(super) const MOST_LONG_IDS: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(super) struct LongIds {
    /// The oldest first.
    ids: VecDeque<Id>,
}

impl LongIds {
    pub fn contains(&self, id: Id) -> bool {
        self.ids.iter().rev().any(|&known| known == id)
    }

    /// Whether an id is a known one with at most one wrong bit.
    pub fn has_near(&self, id: Id) -> bool {
        self.ids.iter().any(|known| (known.0 ^ id.0).count_ones() <= 1)
    }

    /// Says whether the id is new.
    pub fn insert(&mut self, id: Id) -> bool {
        if self.contains(id) {
            return false;
        }
        if self.ids.len() == MOST_LONG_IDS {
            self.ids.pop_front();
        }
        self.ids.push_back(id);
        true
    }
}

/// Whether a packet is a well-formed page that lists ids of the long form. That is its own witness,
/// which it has to be: a catalogue of one page has no second packet.
pub(super) fn is_catalogue_page(bytes: &[u8]) -> bool {
    let packet = Framing::COMPACT.open_unchecked(bytes).ok();
    let page = packet.filter(|it| it.kind == Kind::Catalogue).and_then(|it| Page::read(it.body));
    page.is_some_and(|Page { entries, .. }| {
        !entries.is_empty() && entries.iter().all(|it| is_long_compact_id(it.entry.id))
    })
}
