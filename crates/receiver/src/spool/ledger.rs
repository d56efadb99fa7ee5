//! What the spool holds, where, and how much room it takes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use cliffless_daemon::Failure;
use cliffless_protocol::ObjectKey;

use super::naming;
use super::readback::Readback;
use crate::scratch::Scratch;

/// What a file or folder takes however small it is.
pub(super) const INODE_COST: u64 = 4096;

#[derive(Default)]
pub(super) struct Shelf {
    /// Each journal's size.
    pub journals: BTreeMap<u32, u64>,
    pub bytes: u64,
    /// Higher for objects written to later.
    pub age: i64,
    pub reported: bool,
    /// Whole, and the saver's to remove.
    pub pinned: bool,
    /// The saver could not write it, so the next run tries again.
    pub unsaved: bool,
    pub readback: Readback,
}

pub(super) enum Root {
    Durable { folder: PathBuf, _lock: File },
    Temporary { out: PathBuf, folder: Option<Scratch> },
}

pub(super) struct Ledger {
    pub root: Root,
    pub shelves: BTreeMap<ObjectKey, Shelf>,
    pub bytes: u64,
    clock: i64,
}

impl Ledger {
    /// An empty one, whose folder is made inside `out` when it is needed.
    pub fn temporary(out: PathBuf) -> Self {
        let root = Root::Temporary { out, folder: None };
        Self { root, shelves: BTreeMap::new(), bytes: 0, clock: 0 }
    }

    /// Takes over a spool that outlives the run.
    pub fn load(&mut self, folder: &Path) -> Result<(), Failure> {
        fs::create_dir_all(folder)?;
        let lock = File::create(folder.join("lock"))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Failure::new("another receiver is using it"));
        }
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let Ok(key) = entry.file_name().to_string_lossy().parse() else { continue };
            if !entry.file_type()?.is_dir() {
                continue;
            }
            let mut shelf = Shelf { bytes: INODE_COST, ..Shelf::default() };
            for file in fs::read_dir(entry.path())? {
                let file = file?;
                let (name, facts) =
                    (file.file_name().to_string_lossy().into_owned(), file.metadata()?);
                let bytes = facts.blocks() * 512;
                let journal = name.strip_suffix(".packets").and_then(|number| number.parse().ok());
                shelf.journals.extend(journal.map(|number: u32| (number, bytes)));
                shelf.bytes += bytes;
                shelf.age = shelf.age.max(facts.mtime());
                shelf.reported |= name == "reported";
            }
            self.bytes += shelf.bytes;
            self.clock = self.clock.max(shelf.age);
            self.shelves.insert(key, shelf);
        }
        self.root = Root::Durable { folder: folder.into(), _lock: lock };
        Ok(())
    }

    pub fn folder(&mut self, key: ObjectKey) -> io::Result<PathBuf> {
        let root = match &mut self.root {
            Root::Durable { folder, .. } => folder.as_path(),
            Root::Temporary { folder: Some(folder), .. } => folder.path(),
            Root::Temporary { out, folder } => folder
                .insert(Scratch::new(out).map_err(|error| naming("write", out, &error))?)
                .path(),
        };
        Ok(root.join(key.to_string()))
    }

    /// The object's folder, made ready to be written.
    pub fn prepare(&mut self, key: ObjectKey) -> io::Result<PathBuf> {
        let folder = self.folder(key)?;
        if !self.shelves.contains_key(&key) {
            fs::create_dir_all(&folder).map_err(|error| naming("write", &folder, &error))?;
            self.bytes += INODE_COST;
        }
        let shelf =
            self.shelves.entry(key).or_insert(Shelf { bytes: INODE_COST, ..Shelf::default() });
        if std::mem::take(&mut shelf.reported) {
            let _ = fs::remove_file(folder.join("reported"));
        }
        self.clock += 1;
        shelf.age = self.clock;
        Ok(folder)
    }

    pub fn resize(&mut self, key: ObjectKey, change: impl FnOnce(u64) -> u64) {
        if let Some(shelf) = self.shelves.get_mut(&key) {
            self.bytes -= shelf.bytes;
            shelf.bytes = change(shelf.bytes);
            self.bytes += shelf.bytes;
        }
    }
}
