//! Unfinished objects in storage. [`names`] has the layout.

mod checks;
mod hashing;
mod index;
pub(crate) mod names;
mod receipts;

use std::io;
use std::sync::Arc;

pub(crate) use checks::{BlockCheck, BlockList};
use cliffless_protocol::ObjectKey;
use hashing::Hashing;
pub(crate) use hashing::{HashJob, HashResult};
use index::{INODE_COST, SpoolIndex};
pub use receipts::Receipt;
pub(crate) use receipts::Receipts;

use crate::storage::Storage;

/// Each object has a line in memory, however small it is.
pub(super) const MOST_SPOOLED: usize = 1 << 20;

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

    /// The object to drop, if the spool is past its limits.
    pub fn surplus(&self, is_busy: impl Fn(ObjectKey) -> bool) -> Option<ObjectKey> {
        if self.index.bytes <= self.size && self.index.objects.len() <= MOST_SPOOLED {
            return None;
        }
        self.index.loose().find(|&key| !is_busy(key))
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
        self.index.set_pinned(key, true);
    }

    /// Keeps an object that could not be delivered for the next run, while there is room.
    pub fn leave_unsaved(&mut self, key: ObjectKey) {
        self.index.set_pinned(key, false);
        self.index.objects.entry(key).and_modify(|held| held.is_unsaved = true);
    }

    pub fn note_eviction(&mut self, key: ObjectKey) {
        self.index.objects.entry(key).and_modify(|held| held.was_evicted = true);
    }

    pub fn was_evicted(&self, key: ObjectKey) -> bool {
        self.index.objects.get(&key).is_some_and(|held| held.was_evicted)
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
    pub fn finish_block(
        &mut self,
        key: ObjectKey,
        check: BlockCheck,
        bytes: usize,
    ) -> io::Result<()> {
        let (block, listed) = (check.block(), self.block_list(key).add(check)?);
        let freed = self.index.touch(key).journals.remove(&block);
        self.index.resize(key, (bytes + listed) as u64 + INODE_COST, freed.unwrap_or(0));
        if freed.is_some() {
            // A journal that stays is ignored, and goes with its object.
            let _ = self.storage.remove(&names::journal(key, block));
        }
        Ok(())
    }

    pub fn block_list(&self, key: ObjectKey) -> BlockList<'_> {
        BlockList { storage: &*self.storage, key }
    }

    pub fn keys(&self) -> impl Iterator<Item = ObjectKey> {
        self.index.objects.keys().copied()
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
