//! What was delivered lately, so that a better version replaces it and a continuation can join it.
//!
//! A record is in memory until the storage has it. Durable storage is given each one at once.
//! Temporary storage gets only those that the memory has no room for.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;

use cliffless_protocol::wire::Id;

use super::record::DeliveryRecord;
use super::records::Records;
use crate::receive::spool::names;
use crate::receive::{ReceiveSettings, ReceiveWarning, Status};
use crate::storage::{Durability, Storage, record};

pub(in crate::receive) const MOST_RECORDS: usize = 32_768;
const MOST_IN_MEMORY: u64 = 64 << 20;
/// What a record takes however small it is.
const RECORD_COST: u64 = 4096;

struct HistorySlot {
    /// Higher for records written later.
    turn: u64,
    cost: u64,
    /// Whether forgetting it costs the user nothing.
    is_expendable: bool,
    last_delivery: Option<LastDelivery>,
}

/// What an object's last delivery in this run said, beyond what its record has.
#[derive(Clone, Copy)]
pub(super) struct LastDelivery {
    pub status: Status,
    pub packets: u64,
    /// Whether its files have since made room for newer ones.
    pub is_removed: bool,
}

/// The latest records, within a size.
pub(super) struct History {
    storage: Arc<dyn Storage>,
    pub records: Records,
    limit: u64,
    size: u64,
    slots: HashMap<Id, HistorySlot>,
    by_turn: BTreeMap<u64, Id>,
    /// Those that are only in memory, by their turn, and their cost.
    unsaved: BTreeMap<u64, Id>,
    memory: u64,
}

impl History {
    pub fn open(storage: Arc<dyn Storage>, settings: &ReceiveSettings) -> io::Result<Self> {
        let limit = if storage.is_durable() {
            settings.history_size()
        } else if storage.is_in_memory() || settings.keep.is_some() {
            // Whoever keeps only a few pictures does not want the rest hidden beside them.
            MOST_IN_MEMORY
        } else {
            settings.history_size().max(MOST_IN_MEMORY)
        };
        let mut stored = storage.list(names::DELIVERED)?;
        stored.sort_by(|a, b| (a.modified, &a.name).cmp(&(b.modified, &b.name)));
        let mut history = Self {
            records: Records::new(storage.clone()),
            storage,
            limit,
            size: 0,
            slots: HashMap::new(),
            by_turn: BTreeMap::new(),
            unsaved: BTreeMap::new(),
            memory: 0,
        };
        for listed in stored {
            if let Ok(id) = listed.name.parse() {
                history.note(id, listed.size, None);
            }
        }
        Ok(history)
    }

    /// An object's record, if there is one. The warning says why one cannot be used.
    pub fn get(&self, id: Id) -> Result<Option<DeliveryRecord>, ReceiveWarning> {
        if self.slots.contains_key(&id) { self.records.read(id) } else { Ok(None) }
    }

    pub fn contains(&self, id: Id) -> bool {
        self.slots.contains_key(&id)
    }

    pub fn last_delivery(&self, id: Id) -> Option<LastDelivery> {
        self.slots.get(&id)?.last_delivery
    }

    pub fn note_delivery(&mut self, id: Id, status: Status, packets: u64) {
        let last = LastDelivery { status, packets, is_removed: false };
        self.slots.entry(id).and_modify(|slot| slot.last_delivery = Some(last));
    }

    /// Notes that an object's files have made room for newer ones.
    pub fn note_removal(&mut self, id: Id) {
        self.mark_expendable(id);
        if let Some(last) = self.slots.get_mut(&id).and_then(|slot| slot.last_delivery.as_mut()) {
            last.is_removed = true;
        }
    }

    /// Takes a record, which is in memory until [`Self::store`].
    pub fn put(&mut self, id: Id, delivered: &DeliveryRecord) {
        let bytes = record::seal(delivered);
        self.note(id, bytes.len() as u64, Some(bytes));
    }

    /// Lets a record go without a warning when its room is needed.
    pub fn mark_expendable(&mut self, id: Id) {
        self.slots.entry(id).and_modify(|slot| slot.is_expendable = true);
    }

    /// Gives the storage what it is to have, and drops the oldest records that have no room. It
    /// fails if a record that should outlive the receiver would not.
    pub fn store(&mut self, warnings: &mut Vec<ReceiveWarning>) -> io::Result<()> {
        // The newest always stays.
        while (self.size > self.limit || self.slots.len() > MOST_RECORDS)
            && self.slots.len() > 1
            && let Some(&oldest) = self.by_turn.values().next()
        {
            self.evict(oldest, warnings);
        }
        let is_durable = self.storage.is_durable();
        let written = self.write_until(if is_durable { 0 } else { MOST_IN_MEMORY });
        while self.memory > MOST_IN_MEMORY
            && self.unsaved.len() > 1
            && let Some(&oldest) = self.unsaved.values().next()
        {
            self.evict(oldest, warnings);
        }
        if is_durable {
            return written;
        }
        warnings.extend(written.err().map(ReceiveWarning::Disk));
        Ok(())
    }

    /// Writes the oldest records in memory, until the rest take no more than `memory`.
    fn write_until(&mut self, memory: u64) -> io::Result<()> {
        while self.memory > memory
            && let Some(oldest) = self.unsaved.first_entry()
            && let Some(slot) = self.slots.get(oldest.get())
            && let Some(bytes) = self.records.unsaved(*oldest.get())
        {
            self.storage.replace(&names::delivered(*oldest.get()), &bytes, Durability::Cached)?;
            self.records.note_saved(*oldest.get());
            self.memory -= slot.cost;
            oldest.remove();
        }
        Ok(())
    }

    fn evict(&mut self, id: Id, warnings: &mut Vec<ReceiveWarning>) {
        if self.slots.get(&id).is_some_and(|slot| !slot.is_expendable) {
            warnings.push(ReceiveWarning::Forgotten(id));
        }
        self.remove(id);
    }

    pub fn remove(&mut self, id: Id) {
        self.forget(id);
        self.records.forget(id);
        // A record that stays is found, and makes room, at the next start.
        let _ = self.storage.remove(&names::delivered(id));
    }

    fn note(&mut self, id: Id, size: u64, unsaved: Option<Vec<u8>>) {
        let turn = self.by_turn.last_key_value().map_or(0, |(turn, _)| turn + 1);
        let cost = size + RECORD_COST;
        let last_delivery = self.last_delivery(id);
        self.forget(id);
        self.size += cost;
        self.by_turn.insert(turn, id);
        if unsaved.is_some() {
            self.memory += cost;
            self.unsaved.insert(turn, id);
        }
        self.records.note(id, unsaved);
        self.slots.insert(id, HistorySlot { turn, cost, is_expendable: false, last_delivery });
    }

    fn forget(&mut self, id: Id) {
        let Some(slot) = self.slots.remove(&id) else { return };
        self.size -= slot.cost;
        self.by_turn.remove(&slot.turn);
        if self.unsaved.remove(&slot.turn).is_some() {
            self.memory -= slot.cost;
        }
    }
}

#[cfg(test)]
mod tests {
    use cliffless_protocol::refine::Bookmark;

    use super::*;
    use crate::receive::delivery::record::SourcePiece;
    use crate::storage::MemoryStorage;

    #[test]
    fn pieces_join_in_any_order_and_across_a_restart() {
        let (id, source) = (Id(1), (0..100).collect::<Vec<u8>>());
        let piece = |offset: usize, end: usize| {
            let after = Bookmark::after(id, &source[..offset]).check;
            SourcePiece {
                offset,
                after,
                complete: true,
                check: None,
                bytes: source[offset..end].into(),
            }
        };
        let storage = Arc::new(MemoryStorage::durable());
        let open = || History::open(storage.clone(), &ReceiveSettings::default()).unwrap();
        let mut record = DeliveryRecord::default();
        let stranger = SourcePiece { after: Some(5), bytes: vec![9; 99], ..piece(30, 30) };
        assert_eq!(record.join(id, piece(60, 100)), []);
        assert_eq!(record.join(id, piece(0, 30)), []);
        assert_eq!(record.join(id, stranger), [Bookmark { id, offset: 30, check: Some(5) }]);
        let mut history = open();
        history.put(id, &record);
        history.store(&mut Vec::new()).unwrap();
        let mut record = open().get(id).unwrap().unwrap();
        assert_eq!(record.join(id, piece(25, 60)), []);
        assert_eq!(record.join(id, SourcePiece { bytes: vec![9; 200], ..piece(0, 0) }).len(), 1);
        assert_eq!(record.start.bytes, source);

        storage.write_at(&names::delivered(id), 20, &[0xff]).unwrap();
        assert!(matches!(open().get(id), Err(ReceiveWarning::BadRecord { .. })));
    }

    #[test]
    fn the_oldest_records_make_room_with_a_warning() {
        let spool_size = 16 * 3 * (RECORD_COST + 100);
        let settings = ReceiveSettings { spool_size, ..ReceiveSettings::default() };
        let mut history = History::open(Arc::new(MemoryStorage::durable()), &settings).unwrap();
        let mut warnings = Vec::new();
        for id in [1, 2, 3, 1, 4] {
            history.put(Id(id), &DeliveryRecord::default());
            history.store(&mut warnings).unwrap();
        }
        let is_kept = |id| history.get(Id(id)).unwrap().is_some();
        assert_eq!([1, 2, 3, 4].map(is_kept), [true, false, true, true]);
        assert!(matches!(warnings[..], [ReceiveWarning::Forgotten(Id(2))]));
    }
}
