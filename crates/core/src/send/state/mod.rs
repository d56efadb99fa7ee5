//! What a later sender needs to go on with the same objects.
//!
//! | Name | Holds |
//! |---|---|
//! | `KEY.object` | A record of an object's id, its coding and its progress |
//! | `small-files` | The same for all small exact files, as a journal |
//! | `KEY.bytes` | Its coded bytes, unless it is an exact file. The record has their hash |
//! | `KEY.passes` | The instalments in which passes have sent a picture. Each is an object, `KEY-ID` |
//! | `origins/ID` | The file that an id stands for |
//! | `reminders` | The catalogue's entries that the ground may not have heard |
//! | `catalogue` | The pages that list what has been sent in turn, which later senders repeat |
//! | `ledger` | A record for each file that was sent in full, where items are sent once |
//!
//! The key covers the item and the settings that shape its packets, so a change to either starts
//! afresh.

mod first_release;
pub(super) mod history;
mod journal;
mod key;
mod ledger;
mod note;
mod origin;
mod passes;
mod reminders;
mod saved;

use std::io;
use std::sync::Arc;

pub(super) use journal::Journal;
pub(super) use ledger::Ledger;
pub(super) use note::{ItemState, NoteSent, SentItem};
pub(super) use origin::Origin;
pub(super) use passes::{PassesSlot, SavedInstalment, SavedPasses};
pub(super) use reminders::Reminders;
pub(super) use saved::{
    Coding, EmbeddedCoding, Run, SavedFocus, SavedLevel, SavedObject, SavedStage,
};

use super::item::Item;
use super::settings::SendSettings;
use crate::storage::record::{self, RecordError};
use crate::storage::{Durability, Storage};

/// An exact file of up to this many bytes keeps its progress in the journal.
const LARGEST_IN_JOURNAL: u64 = 1 << 20;

/// What an earlier sender left of an object.
pub(super) enum Loaded {
    Nothing,
    /// Its record, and its coded bytes if it has any.
    Object(Box<SavedObject>, Vec<u8>),
    Unusable(RecordError),
}

/// Where one object's state is, or will be.
#[derive(Clone)]
pub(super) struct StateSlot {
    storage: Arc<dyn Storage>,
    /// An instalment has none, as it is never a file.
    journal: Option<Arc<Journal>>,
    key: String,
}

impl StateSlot {
    /// The slot for the present version of an item, in the storage that holds this journal.
    pub fn of(item: &Item, settings: &SendSettings, journal: Arc<Journal>) -> io::Result<Self> {
        let storage = journal.storage.clone();
        Ok(Self { storage, journal: Some(journal), key: key::of(item, settings)? })
    }

    /// Whether it is still the slot for the item's present version.
    pub fn is_for(&self, item: &Item, settings: &SendSettings) -> io::Result<bool> {
        Ok(self.key == key::of(item, settings)?)
    }

    /// If the object is `for_ledger`, only packets that are known to have left count as sent.
    pub fn load(&self, for_ledger: bool) -> io::Result<Loaded> {
        // A record of its own, if a small file has one too, is an earlier release's and so older.
        if let Some(saved) = self.journal.as_ref().and_then(|journal| journal.get(&self.key)) {
            return Ok(Loaded::Object(Box::new(saved), Vec::new()));
        }
        let saved = match self.storage.read(&self.record_name())? {
            Some(stored) => record::open::<SavedObject>(&stored),
            None => match self.storage.read(&first_release::record_name(&self.key))? {
                Some(json) => first_release::read_record(&json, for_ledger),
                None => return Ok(Loaded::Nothing),
            },
        };
        let mut saved = match saved {
            Ok(saved) => saved,
            Err(error) => return Ok(Loaded::Unusable(error)),
        };
        if matches!(saved.coding, Coding::File { .. }) {
            return Ok(Loaded::Object(Box::new(saved), Vec::new()));
        }
        let Some(bytes) = self.storage.read(&self.bytes_name())? else {
            return Ok(Loaded::Unusable(RecordError::Damaged));
        };
        // The first release kept no hash, so its bytes are taken as they are.
        let hash = hash_of(&bytes);
        if *saved.bytes_hash.get_or_insert(hash) != hash {
            return Ok(Loaded::Unusable(RecordError::Damaged));
        }
        Ok(Loaded::Object(Box::new(saved), bytes))
    }

    /// How many of its packets have left, unless it has no record that can be read.
    pub fn packets_sent(&self) -> io::Result<Option<u64>> {
        let stored = self.storage.read(&self.record_name())?;
        let saved = stored.and_then(|stored| record::open::<SavedObject>(&stored).ok());
        Ok(saved.map(|saved| saved.run.span.start + saved.run.sent))
    }

    /// Stores an object's coded bytes, and gives their hash for its record.
    pub fn save_bytes(&self, bytes: &[u8]) -> io::Result<[u8; 32]> {
        self.storage.replace(&self.bytes_name(), bytes, Durability::Synced)?;
        Ok(hash_of(bytes))
    }

    /// Removes the records first, so that none is left without its bytes.
    pub fn clear(&self) -> io::Result<()> {
        self.storage.remove(&first_release::record_name(&self.key))?;
        self.storage.remove(&self.record_name())?;
        self.journal.as_ref().map_or(Ok(()), |journal| journal.remove(&self.key))?;
        self.storage.remove(&self.bytes_name())
    }

    fn record_name(&self) -> String {
        format!("{}.object", self.key)
    }

    fn bytes_name(&self) -> String {
        format!("{}.bytes", self.key)
    }
}

fn hash_of(bytes: &[u8]) -> [u8; 32] {
    blake3::hash(bytes).into()
}

/// An object's record, and where it is kept up to date.
#[derive(Clone)]
pub(super) struct ObjectState {
    pub slot: StateSlot,
    pub saved: SavedObject,
    /// How many bytes it carries.
    pub size: u64,
}

impl ObjectState {
    /// The work of saving that the object has got so far.
    pub fn saving(&self, run: Run) -> SaveProgress {
        let mut state = self.clone();
        state.saved.run = run;
        SaveProgress { objects: vec![state] }
    }

    fn save(&self) -> io::Result<()> {
        let Self { slot, saved, size } = self;
        if let (Some(journal), Coding::File { hash }) = (&slot.journal, &saved.coding)
            && saved.inner.is_none()
            && *size <= LARGEST_IN_JOURNAL
        {
            journal.put(&slot.key, saved.id, *hash, &saved.run)?;
        } else {
            // Senders in the field lose power.
            slot.storage.replace(&slot.record_name(), &record::seal(saved), Durability::Synced)?;
        }
        slot.storage.remove(&first_release::record_name(&slot.key))
    }
}

/// The work of replacing some objects' records.
pub(super) struct SaveProgress {
    objects: Vec<ObjectState>,
}

impl SaveProgress {
    /// This work and another, as one job.
    pub fn and(mut self, other: Self) -> Self {
        self.objects.extend(other.objects);
        self
    }

    pub fn run(self) -> io::Result<()> {
        self.objects.iter().try_for_each(ObjectState::save)
    }
}
