//! Where each delivery record is: in memory or in the storage. Other threads may read them here.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cliffless_protocol::wire::Id;

use super::record::DeliveryRecord;
use super::released;
use crate::receive::ReceiveWarning;
use crate::receive::spool::names;
use crate::storage::{Storage, record};

/// Clones share everything.
#[derive(Clone)]
pub(in crate::receive) struct Records {
    storage: Arc<dyn Storage>,
    index: Arc<Mutex<RecordIndex>>,
}

#[derive(Default)]
struct RecordIndex {
    /// Each is higher than all before it, so it shows when a record has changed.
    versions: HashMap<Id, i64>,
    latest_version: i64,
    /// The bytes of those that the storage does not have yet.
    unsaved: HashMap<Id, Arc<Vec<u8>>>,
}

impl Records {
    /// With no record noted yet.
    pub fn new(storage: Arc<dyn Storage>) -> Self {
        Self { storage, index: Arc::default() }
    }

    /// Notes a new or changed record, with its bytes unless the storage has them.
    pub fn note(&self, id: Id, unsaved: Option<Vec<u8>>) {
        let mut index = self.index();
        index.latest_version += 1;
        let version = index.latest_version;
        index.versions.insert(id, version);
        match unsaved {
            Some(bytes) => index.unsaved.insert(id, Arc::new(bytes)),
            None => index.unsaved.remove(&id),
        };
    }

    pub fn unsaved(&self, id: Id) -> Option<Arc<Vec<u8>>> {
        self.index().unsaved.get(&id).cloned()
    }

    /// Frees the memory of a record that the storage now has.
    pub fn note_saved(&self, id: Id) {
        self.index().unsaved.remove(&id);
    }

    pub fn forget(&self, id: Id) {
        let mut index = self.index();
        index.versions.remove(&id);
        index.unsaved.remove(&id);
    }

    /// The version of each record that has been noted.
    pub fn versions(&self) -> HashMap<Id, i64> {
        self.index().versions.clone()
    }

    /// The record under an id, noted or not. The warning says why one cannot be used.
    pub fn read(&self, id: Id) -> Result<Option<DeliveryRecord>, ReceiveWarning> {
        Ok(self.read_stored(id)?.map(|stored| stored.record))
    }

    /// As [`Self::read`], and tells an object's record from a continuation's.
    pub fn read_stored(&self, id: Id) -> Result<Option<StoredRecord>, ReceiveWarning> {
        let Some(bytes) = self.bytes(id).map_err(ReceiveWarning::Disk)? else { return Ok(None) };
        let stored = match record::open::<DeliveryRecord>(&bytes) {
            Ok(record) => StoredRecord { is_of_continuation: record.is_only_a_piece(), record },
            Err(error) => {
                let record = released::read(&bytes);
                let record = record.ok_or(ReceiveWarning::BadRecord { id, error })?;
                // The first release kept a continuation in its object's record.
                StoredRecord { record, is_of_continuation: false }
            }
        };
        Ok(Some(stored))
    }

    fn bytes(&self, id: Id) -> io::Result<Option<Arc<Vec<u8>>>> {
        match self.unsaved(id) {
            Some(bytes) => Ok(Some(bytes)),
            None => Ok(self.storage.read(&names::delivered(id))?.map(Arc::new)),
        }
    }

    fn index(&self) -> MutexGuard<'_, RecordIndex> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(in crate::receive) struct StoredRecord {
    pub record: DeliveryRecord,
    /// Whether it only keeps a later pass of another object, and is no object itself.
    pub is_of_continuation: bool,
}
