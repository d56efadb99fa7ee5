//! What passes have sent of one picture. These types are in users' storage, so they never change.

use std::io;
use std::sync::Arc;

use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::saved::SavedFocus;
use super::{StateSlot, key};
use crate::send::item::Item;
use crate::send::settings::SendSettings;
use crate::storage::record::{self, Record, RecordError};
use crate::storage::{Durability, Storage};

/// How a picture's stream is coded, and how far it has been sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedPasses {
    /// The id of its first transmission, by which the ground knows it.
    pub first_id: u32,
    pub effort: String,
    pub has_released_layout: bool,
    pub focus: Vec<SavedFocus>,
    /// Those that the ground is not known to have, in order.
    pub instalments: Vec<SavedInstalment>,
}

impl Record for SavedPasses {
    const VERSION: u8 = 1;
}

/// A stretch of the stream that is one object. That object's own record has its progress.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SavedInstalment {
    pub id: u32,
    pub start: usize,
    pub end: usize,
    /// The CRC-32C of the stream before `start`, and before `end`.
    pub start_check: u32,
    pub end_check: u32,
    /// The fewest of its packets that give all of it.
    pub needed: u64,
    /// The packets that its own pass was to send.
    pub packets: u64,
}

/// Where a picture's passes are kept, or will be.
#[derive(Clone)]
pub struct PassesSlot {
    pub(super) storage: Arc<dyn Storage>,
    key: String,
}

impl PassesSlot {
    /// The slot for the present version of an item.
    pub fn of(item: &Item, settings: &SendSettings, storage: Arc<dyn Storage>) -> io::Result<Self> {
        Ok(Self { storage, key: key::of_passes(item, settings)? })
    }

    /// Whether it is still the slot for the item's present version.
    pub fn is_for(&self, item: &Item, settings: &SendSettings) -> io::Result<bool> {
        Ok(self.key == key::of_passes(item, settings)?)
    }

    /// The slot of one instalment's object.
    pub fn instalment(&self, id: Id) -> StateSlot {
        StateSlot {
            storage: self.storage.clone(),
            journal: None,
            key: key::of_instalment(&self.key, id),
        }
    }

    pub fn load(&self) -> io::Result<Option<Result<SavedPasses, RecordError>>> {
        Ok(self.storage.read(&self.name())?.map(|stored| record::open(&stored)))
    }

    /// Replaces the record, and then removes the instalments that only the old one had.
    pub fn save(&self, passes: &SavedPasses) -> io::Result<()> {
        let old = self.instalment_ids()?;
        self.storage.replace(&self.name(), &record::seal(passes), Durability::Synced)?;
        let is_gone = |id: &Id| passes.instalments.iter().all(|kept| kept.id != id.0);
        old.into_iter().filter(is_gone).try_for_each(|id| self.instalment(id).clear())
    }

    pub fn clear(&self) -> io::Result<()> {
        let ids = self.instalment_ids()?;
        self.storage.remove(&self.name())?;
        ids.into_iter().try_for_each(|id| self.instalment(id).clear())
    }

    fn instalment_ids(&self) -> io::Result<Vec<Id>> {
        let instalments = self.load()?.into_iter().flatten().flat_map(|saved| saved.instalments);
        Ok(instalments.map(|instalment| Id(instalment.id)).collect())
    }

    fn name(&self) -> String {
        format!("{}.passes", self.key)
    }
}
