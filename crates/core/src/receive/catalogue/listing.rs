//! The latest entries of all catalogues, in bounded memory.

use std::collections::{HashMap, VecDeque, hash_map};

use cliffless_protocol::catalogue::Entry;
use cliffless_protocol::wire::Id;

pub(in crate::receive) const MOST_CATALOGUE_BYTES: usize = 4 << 20;
/// What an entry takes beyond its name. It takes less in storage.
const ENTRY_COST: usize = 128;

pub(super) struct ListedEntry {
    pub entry: Entry,
    /// Whether the journal has it as it is now.
    pub is_stored: bool,
    /// Whether its name has come from the link in this run.
    pub was_heard: bool,
}

#[derive(Default)]
pub(super) struct Listing {
    entries: HashMap<Id, ListedEntry>,
    /// The oldest first.
    order: VecDeque<Id>,
    /// For a first transmission, the continuation that was listed last.
    continuations: HashMap<Id, Id>,
    cost: usize,
}

impl Listing {
    pub fn get(&self, id: Id) -> Option<&Entry> {
        self.entries.get(&id).map(|listed| &listed.entry)
    }

    pub fn continuation_of(&self, first: Id) -> Option<&Entry> {
        self.get(*self.continuations.get(&first)?)
    }

    /// The oldest first.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.order.iter().filter_map(|&id| self.get(id))
    }

    /// About how many bytes the entries take.
    pub fn cost(&self) -> usize {
        self.cost
    }

    /// Gives the entry as it now stands, and says whether it is new or has changed.
    pub fn insert(&mut self, mut entry: Entry) -> (&mut ListedEntry, bool) {
        let (id, continues) = (entry.id, entry.continues);
        self.cost += cost(&entry);
        let (listed, is_change) = match self.entries.entry(id) {
            hash_map::Entry::Vacant(place) => {
                self.order.push_back(id);
                (place.insert(ListedEntry { entry, is_stored: false, was_heard: false }), true)
            }
            hash_map::Entry::Occupied(place) => {
                let listed = place.into_mut();
                self.cost -= cost(&listed.entry);
                // The log of an earlier pass may be played after that of a later one.
                entry.packets = entry.packets.max(listed.entry.packets);
                let is_change = listed.entry != entry;
                if listed.entry.continues != continues {
                    unlink(&mut self.continuations, &listed.entry);
                }
                listed.is_stored &= !is_change;
                listed.entry = entry;
                (listed, is_change)
            }
        };
        if let Some(first) = continues.filter(|_| is_change) {
            self.continuations.insert(first, id);
        }
        (listed, is_change)
    }

    pub fn mark_stored(&mut self, id: Id) {
        self.entries.entry(id).and_modify(|listed| listed.is_stored = true);
    }

    /// Forgets the oldest entries that have no room, and says whether there were any.
    pub fn trim(&mut self) -> bool {
        let is_over = self.cost > MOST_CATALOGUE_BYTES;
        while self.cost > MOST_CATALOGUE_BYTES
            && let Some(id) = self.order.pop_front()
            && let Some(oldest) = self.entries.remove(&id)
        {
            self.cost -= cost(&oldest.entry);
            unlink(&mut self.continuations, &oldest.entry);
        }
        is_over
    }
}

fn cost(entry: &Entry) -> usize {
    ENTRY_COST + entry.name.len()
}

/// Forgets that this entry is the last continuation of its object, if it is.
fn unlink(continuations: &mut HashMap<Id, Id>, entry: &Entry) {
    if let Some(first) = entry.continues.filter(|it| continuations.get(it) == Some(&entry.id)) {
        continuations.remove(&first);
    }
}
