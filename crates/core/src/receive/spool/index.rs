//! What the spool holds, and how much room it takes.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::Digest;

use super::names;
use crate::storage::Storage;

/// What a file or folder takes however small it is.
pub(super) const INODE_COST: u64 = 4096;

#[derive(Default)]
pub(super) struct SpooledObject {
    /// Each journal's size.
    pub journals: BTreeMap<u32, u64>,
    pub bytes: u64,
    /// Higher for objects written to later.
    age: i64,
    /// Whether storage has the mark that spares the next run from delivering it again.
    pub is_reported: bool,
    /// It is whole, and stays until it is delivered.
    is_pinned: bool,
    /// This run has taken it out of memory for want of room.
    pub was_evicted: bool,
    /// It could not be delivered, so the next run tries again.
    pub is_unsaved: bool,
    /// The hash of a large file's first bytes, unless a job has it.
    pub digest: Option<Box<Digest>>,
}

#[derive(Default)]
pub(super) struct SpoolIndex {
    pub objects: BTreeMap<ObjectKey, SpooledObject>,
    pub bytes: u64,
    /// The objects that are not pinned, each after its age.
    loose: BTreeSet<(i64, ObjectKey)>,
    latest_age: i64,
}

impl SpoolIndex {
    /// Lists what an earlier run left. Whatever else is in the storage is left alone.
    pub fn load(storage: &dyn Storage) -> io::Result<Self> {
        let mut index = Self::default();
        for folder in storage.list("")?.into_iter().filter(|listed| listed.is_folder) {
            let Ok(key) = folder.name.parse() else { continue };
            let mut object = SpooledObject { bytes: INODE_COST, ..SpooledObject::default() };
            for file in storage.list(&folder.name)? {
                if let Some(Ok(number)) =
                    file.name.strip_suffix(names::JOURNAL_ENDING).map(str::parse)
                {
                    object.journals.insert(number, file.size);
                }
                object.bytes += file.size;
                object.age = object.age.max(file.modified);
                object.is_reported |= file.name == names::REPORTED;
            }
            index.bytes += object.bytes;
            index.latest_age = index.latest_age.max(object.age);
            index.loose.insert((object.age, key));
            index.objects.insert(key, object);
        }
        Ok(index)
    }

    /// An object's line, which is made if need be, and becomes the newest.
    pub fn touch(&mut self, key: ObjectKey) -> &mut SpooledObject {
        let object = self.objects.entry(key).or_insert_with(|| {
            self.bytes += INODE_COST;
            SpooledObject { bytes: INODE_COST, ..SpooledObject::default() }
        });
        self.latest_age += 1;
        if !object.is_pinned {
            self.loose.remove(&(object.age, key));
            self.loose.insert((self.latest_age, key));
        }
        object.age = self.latest_age;
        object
    }

    pub fn set_pinned(&mut self, key: ObjectKey, is_pinned: bool) {
        let Some(object) = self.objects.get_mut(&key) else { return };
        object.is_pinned = is_pinned;
        if is_pinned {
            self.loose.remove(&(object.age, key));
        } else {
            self.loose.insert((object.age, key));
        }
    }

    /// The objects that are not pinned, the oldest first.
    pub fn loose(&self) -> impl Iterator<Item = ObjectKey> {
        self.loose.iter().map(|&(_, key)| key)
    }

    pub fn resize(&mut self, key: ObjectKey, added: u64, freed: u64) {
        if let Some(object) = self.objects.get_mut(&key) {
            object.bytes = object.bytes + added - freed;
            self.bytes = self.bytes + added - freed;
        }
    }

    /// Says whether it was there.
    pub fn remove(&mut self, key: ObjectKey) -> bool {
        let Some(object) = self.objects.remove(&key) else { return false };
        self.bytes -= object.bytes;
        self.loose.remove(&(object.age, key));
        true
    }
}
