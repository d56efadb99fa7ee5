//! The list of the exact files that have been delivered.
//!
//! Such a file leaves the spool. Without its receipt it would look like one that never arrived.
//!
//! ```text
//! receipts  (length(2) record)...
//! ```

use std::io;
use std::sync::Arc;

use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::names;
use crate::storage::record::{self, Record, Row};
use crate::storage::{Durability, Storage, stored_size};

/// Enough for some 50,000 files.
const MOST_BYTES: u64 = 4 << 20;

/// An exact file that has been delivered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Receipt {
    id: u32,
    pub(in crate::receive) name: Option<String>,
    pub(in crate::receive) bytes: u64,
}

impl Record for Receipt {
    const VERSION: u8 = 1;
}

impl Receipt {
    /// For a file of so many `bytes`.
    pub fn new(id: Id, name: Option<String>, bytes: u64) -> Self {
        Self { id: id.0, name, bytes }
    }

    pub(in crate::receive) fn id(&self) -> Id {
        Id(self.id)
    }

    fn line(&self) -> Vec<u8> {
        let sealed = record::seal(self);
        match u16::try_from(sealed.len()) {
            Ok(length) => [&length.to_be_bytes()[..], &sealed].concat(),
            Err(_) => Self { name: None, ..*self }.line(),
        }
    }
}

/// Adds receipts to a spool, and keeps the latest within a size.
pub(crate) struct Receipts {
    storage: Arc<dyn Storage>,
    limit: u64,
    /// It is looked up when the first is added.
    size: Option<u64>,
}

impl Receipts {
    pub fn new(storage: Arc<dyn Storage>, room: u64) -> Self {
        Self { storage, limit: room.min(MOST_BYTES), size: None }
    }

    /// Gives how many of the oldest were dropped to make room.
    pub fn add(&mut self, receipts: &[Receipt]) -> io::Result<usize> {
        let lines: Vec<u8> = receipts.iter().flat_map(Receipt::line).collect();
        let before = || stored_size(&*self.storage, names::RECEIPTS);
        let size = self.size.take().map_or_else(before, Ok)? + lines.len() as u64;
        self.storage.append(names::RECEIPTS, &lines)?;
        if size <= self.limit {
            self.size = Some(size);
            return Ok(0);
        }
        let all = Self::read(&*self.storage)?.values;
        let (dropped, kept) = all.split_at(all.len() / 2);
        let lines: Vec<u8> = kept.iter().flat_map(Receipt::line).collect();
        self.storage.replace(names::RECEIPTS, &lines, Durability::Cached)?;
        Ok(dropped.len())
    }

    /// The oldest first.
    pub fn read(storage: &dyn Storage) -> io::Result<Row<Receipt>> {
        let stored = storage.read(names::RECEIPTS)?.unwrap_or_default();
        let mut row = Row { values: Vec::new(), damaged_bytes: 0 };
        let mut rest = &stored[..];
        // A failed append may leave a part of a line, so the next can begin at any byte.
        while !rest.is_empty() {
            if let Some((&length, after)) = rest.split_first_chunk()
                && after.starts_with(record::MAGIC)
                && let Some((sealed, after)) =
                    after.split_at_checked(u16::from_be_bytes(length).into())
                && let Ok(receipt) = record::open(sealed)
            {
                row.values.push(receipt);
                rest = after;
            } else {
                row.damaged_bytes += 1;
                rest = &rest[1..];
            }
        }
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::MemoryStorage;

    #[test]
    fn the_latest_receipts_outlast_a_torn_write_and_a_lack_of_room() {
        let storage = Arc::new(MemoryStorage::durable());
        let receipt = |id| Receipt::new(Id(id), Some("log.txt".into()), 9);
        let length = receipt(0).line().len();
        storage.append(names::RECEIPTS, &receipt(0).line()[..length - 1]).unwrap();
        let mut receipts = Receipts::new(storage.clone(), 6 * length as u64);
        (1..=5).for_each(|id| assert_eq!(receipts.add(&[receipt(id)]).unwrap(), 0));
        assert_eq!(Receipts::read(&*storage).unwrap().damaged_bytes, length - 1);
        assert_eq!(receipts.add(&[receipt(6)]).unwrap(), 3);
        assert_eq!(Receipts::read(&*storage).unwrap().values, [4, 5, 6].map(receipt));
    }
}
