//! What was delivered lately, so that a better version replaces it and a continuation can join it.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;

use cliffless_protocol::wire::Id;

use super::record::DeliveryRecord;
use super::released;
use crate::receive::ReceiveWarning;
use crate::receive::spool::names;
use crate::storage::{Durability, Storage, record};

const MOST_RECORDS: usize = 32_768;
/// What a record takes however small it is.
const RECORD_COST: u64 = 4096;

struct HistorySlot {
    /// Higher for records written later.
    turn: u64,
    size: u64,
}

/// The latest records, within a size.
pub(super) struct History {
    storage: Arc<dyn Storage>,
    limit: u64,
    size: u64,
    slots: HashMap<Id, HistorySlot>,
    by_turn: BTreeMap<u64, Id>,
}

impl History {
    pub fn open(storage: Arc<dyn Storage>, limit: u64) -> io::Result<Self> {
        let mut stored = storage.list(names::DELIVERED)?;
        stored.sort_by(|a, b| (a.modified, &a.name).cmp(&(b.modified, &b.name)));
        let mut history =
            Self { storage, limit, size: 0, slots: HashMap::new(), by_turn: BTreeMap::new() };
        for listed in stored {
            if let Ok(id) = listed.name.parse() {
                history.note(id, listed.size);
            }
        }
        Ok(history)
    }

    /// An object's record, if there is one. The warning says why one cannot be used.
    pub fn get(&self, id: Id) -> Result<Option<DeliveryRecord>, ReceiveWarning> {
        if !self.slots.contains_key(&id) {
            return Ok(None);
        }
        let stored = self.storage.read(&names::delivered(id)).map_err(ReceiveWarning::Disk)?;
        let Some(bytes) = stored else { return Ok(None) };
        let opened = record::open(&bytes).or_else(|error| released::read(&bytes).ok_or(error));
        opened.map(Some).map_err(|error| ReceiveWarning::BadRecord { id, error })
    }

    pub fn put(&mut self, id: Id, delivered: &DeliveryRecord) -> io::Result<()> {
        let bytes = record::seal(delivered);
        self.storage.replace(&names::delivered(id), &bytes, Durability::Cached)?;
        self.note(id, delivered.size());
        Ok(())
    }

    fn note(&mut self, id: Id, size: u64) {
        let turn = self.by_turn.last_key_value().map_or(0, |(turn, _)| turn + 1);
        self.forget(id);
        self.size += size + RECORD_COST;
        self.slots.insert(id, HistorySlot { turn, size });
        self.by_turn.insert(turn, id);
        while (self.size > self.limit || self.slots.len() > MOST_RECORDS)
            && let Some(&oldest) = self.by_turn.values().next().filter(|&&oldest| oldest != id)
        {
            self.forget(oldest);
            // A record that stays is found, and makes room, at the next start.
            let _ = self.storage.remove(&names::delivered(oldest));
        }
    }

    fn forget(&mut self, id: Id) {
        if let Some(slot) = self.slots.remove(&id) {
            self.size -= slot.size + RECORD_COST;
            self.by_turn.remove(&slot.turn);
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
        let open = || History::open(storage.clone(), 1 << 20).unwrap();
        let mut record = DeliveryRecord::default();
        assert!(!record.join(id, piece(60, 100)));
        assert!(record.join(id, piece(0, 30)));
        assert!(
            !record.join(id, SourcePiece { after: Some(5), bytes: vec![9; 99], ..piece(30, 30) })
        );
        open().put(id, &record).unwrap();
        let mut record = open().get(id).unwrap().unwrap();
        assert!(record.join(id, piece(25, 60)));
        assert!(!record.join(id, SourcePiece { bytes: vec![9; 200], ..piece(0, 0) }));
        assert_eq!(record.start.bytes, source);

        storage.write_at(&names::delivered(id), 20, &[0xff]).unwrap();
        assert!(matches!(open().get(id), Err(ReceiveWarning::BadRecord { .. })));
    }

    #[test]
    fn the_oldest_records_make_room() {
        let mut history = History::open(Arc::new(MemoryStorage::new()), 3 * RECORD_COST).unwrap();
        for id in [1, 2, 3, 1, 4] {
            history.put(Id(id), &DeliveryRecord::default()).unwrap();
        }
        let is_kept = |id| history.get(Id(id)).unwrap().is_some();
        assert_eq!([1, 2, 3, 4].map(is_kept), [true, false, true, true]);
    }
}
