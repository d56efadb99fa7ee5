//! Unfinished objects in storage. [`names`] has the layout.

mod hashing;
mod index;
pub(crate) mod names;

use std::io::{self, Seek, SeekFrom};
use std::sync::Arc;

use cliffless_protocol::ObjectKey;
use hashing::Hashing;
pub(crate) use hashing::{HashJob, HashResult};
use index::{INODE_COST, SpoolIndex};

use crate::storage::Storage;

/// The bytes of a number in the list of finished blocks.
const NUMBER: u64 = 4;

/// An object has numbered journals of packets: one for each block of a file, or else one in all.
pub(crate) struct Spool {
    storage: Arc<dyn Storage>,
    is_durable: bool,
    size: u64,
    index: SpoolIndex,
    hashing: Hashing,
}

impl Spool {
    /// Takes over what the storage holds, and keeps it within `size` bytes.
    pub fn open(storage: Arc<dyn Storage>, size: u64) -> io::Result<Self> {
        let is_durable = storage.is_durable();
        let index = if is_durable { SpoolIndex::load(&*storage)? } else { SpoolIndex::default() };
        Ok(Self { storage, is_durable, size, index, hashing: Hashing::Idle })
    }

    pub fn storage(&self) -> &Arc<dyn Storage> {
        &self.storage
    }

    /// Whether it outlives the receiver. It is then given every useful packet as it comes.
    pub fn is_durable(&self) -> bool {
        self.is_durable
    }

    /// Whether a file of this many bytes could be kept.
    pub fn has_room_for(&self, bytes: u64) -> bool {
        bytes <= self.size
    }

    /// The object to drop, if the spool is past its size.
    pub fn surplus(&self, is_busy: impl Fn(ObjectKey) -> bool) -> Option<ObjectKey> {
        if self.index.bytes <= self.size {
            return None;
        }
        let loose =
            self.index.objects.iter().filter(|&(&key, held)| !held.is_pinned && !is_busy(key));
        loose.min_by_key(|(_, held)| held.age).map(|(&key, _)| key)
    }

    /// The objects that the last run may not have delivered.
    pub fn interrupted(&self) -> impl Iterator<Item = ObjectKey> {
        self.index.objects.iter().filter(|(_, held)| !held.is_reported).map(|(&key, _)| key)
    }

    /// Spares the next run from delivering again what this one has.
    pub fn mark_reported(&mut self) {
        for (&key, held) in &mut self.index.objects {
            if self.is_durable && !held.is_reported && !held.is_unsaved {
                // Without the mark the object is only delivered once more.
                held.is_reported = self.storage.append(&names::reported(key), &[]).is_ok();
            }
        }
    }

    /// Keeps a whole object from being dropped for room.
    pub fn pin(&mut self, key: ObjectKey) {
        self.index.objects.entry(key).and_modify(|held| held.is_pinned = true);
    }

    /// Keeps an object that could not be delivered for the next run, while there is room.
    pub fn leave_unsaved(&mut self, key: ObjectKey) {
        if let Some(held) = self.index.objects.get_mut(&key) {
            held.is_pinned = false;
            held.is_unsaved = true;
        }
    }

    /// Call it before anything is written for an object.
    pub fn begin_writing(&mut self, key: ObjectKey) {
        let held = self.index.touch(key);
        if held.is_reported {
            held.is_reported = self.storage.remove(&names::reported(key)).is_err();
        }
    }

    pub fn journals(&self, key: ObjectKey) -> Vec<u32> {
        let held = self.index.objects.get(&key);
        held.map_or(Vec::new(), |held| held.journals.keys().copied().collect())
    }

    pub fn append(&mut self, key: ObjectKey, journal: u32, packets: &[u8]) -> io::Result<()> {
        self.begin_writing(key);
        self.storage.append(&names::journal(key, journal), packets)?;
        let journals = &mut self.index.touch(key).journals;
        let inode = if journals.contains_key(&journal) { 0 } else { INODE_COST };
        let added = packets.len() as u64 + inode;
        *journals.entry(journal).or_default() += added;
        self.index.resize(key, added, 0);
        Ok(())
    }

    /// Notes that a block of `bytes` has been written into its file, and drops its journal.
    pub fn finish_block(&mut self, key: ObjectKey, block: u32, bytes: usize) -> io::Result<()> {
        let name = names::finished(key);
        let length = match self.storage.open(&name)? {
            Some(mut list) => list.seek(SeekFrom::End(0))?,
            None => 0,
        };
        // Over the remains of any number whose write was cut short.
        self.storage.write_at(&name, length / NUMBER * NUMBER, &block.to_be_bytes())?;
        let freed = self.index.touch(key).journals.remove(&block);
        self.index.resize(key, bytes as u64 + INODE_COST + NUMBER, freed.unwrap_or(0));
        if freed.is_some() {
            // A journal that stays is ignored, and goes with its object.
            let _ = self.storage.remove(&names::journal(key, block));
        }
        Ok(())
    }

    /// The remains of a number whose write was cut short are left out.
    pub fn finished_blocks(&self, key: ObjectKey) -> io::Result<Vec<u32>> {
        if !self.index.objects.contains_key(&key) {
            return Ok(Vec::new());
        }
        let list = self.storage.read(&names::finished(key))?.unwrap_or_default();
        let (numbers, _) = list.as_chunks();
        Ok(numbers.iter().map(|&number| u32::from_be_bytes(number)).collect())
    }

    pub fn holds(&self, key: ObjectKey) -> bool {
        self.index.objects.contains_key(&key)
    }

    /// Notes that an object is no longer in the storage, and says whether it had been.
    pub fn forget(&mut self, key: ObjectKey) -> bool {
        self.stop_hashing(key);
        self.index.remove(key)
    }

    pub fn discard(&mut self, key: ObjectKey) -> io::Result<()> {
        if self.forget(key) { self.storage.remove(&key.to_string()) } else { Ok(()) }
    }
}
