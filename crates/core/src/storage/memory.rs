//! Storage in memory.

use std::collections::BTreeMap;
use std::fmt;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::sparse::{SparseBytes, SparseReader};
use super::{Durability, Listed, ReadSeek, Storage};

/// Storage in memory. Clones share their contents.
#[derive(Clone, Default)]
pub struct MemoryStorage {
    is_durable: bool,
    contents: Arc<Mutex<Contents>>,
}

#[derive(Default)]
struct Contents {
    files: BTreeMap<String, MemoryFile>,
    writes: i64,
}

#[derive(Default)]
struct MemoryFile {
    /// Shared with readers, so that opening copies nothing.
    bytes: Arc<SparseBytes>,
    modified: i64,
}

impl MemoryStorage {
    /// An empty one, which is taken to end with its sender or receiver.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty one of which the caller keeps a clone, to start a later sender or receiver from it.
    pub fn durable() -> Self {
        Self { is_durable: true, ..Self::default() }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, name: &str, change: impl FnOnce(&mut SparseBytes)) {
        let contents = &mut *self.contents();
        contents.writes += 1;
        let file = contents.files.entry(name.to_owned()).or_default();
        file.modified = contents.writes;
        change(Arc::make_mut(&mut file.bytes));
    }
}

impl fmt::Debug for MemoryStorage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.contents().files.keys()).finish()
    }
}

impl Storage for MemoryStorage {
    fn is_durable(&self) -> bool {
        self.is_durable
    }

    fn is_in_memory(&self) -> bool {
        true
    }

    fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let mut listing: Vec<Listed> = Vec::new();
        for (name, file) in self.contents().files.range(prefix.clone()..) {
            let Some(inside) = name.strip_prefix(&prefix) else { break };
            let listed = match inside.split_once('/') {
                Some((name, _)) => {
                    Listed { name: name.into(), is_folder: true, ..Listed::default() }
                }
                None => Listed {
                    name: inside.into(),
                    is_folder: false,
                    size: file.bytes.length(),
                    modified: file.modified,
                },
            };
            if listing.last() != Some(&listed) {
                listing.push(listed);
            }
        }
        Ok(listing)
    }

    fn open(&self, name: &str) -> io::Result<Option<Box<dyn ReadSeek>>> {
        let contents = self.contents();
        let Some(file) = contents.files.get(name) else { return Ok(None) };
        Ok(Some(Box::new(SparseReader::new(file.bytes.clone()))))
    }

    fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.change(name, |held| held.write_at(held.length(), bytes));
        Ok(())
    }

    fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        offset.checked_add(bytes.len() as u64).ok_or(io::ErrorKind::FileTooLarge)?;
        self.change(name, |held| held.write_at(offset, bytes));
        Ok(())
    }

    fn replace(&self, name: &str, bytes: &[u8], _: Durability) -> io::Result<()> {
        self.change(name, |held| {
            *held = SparseBytes::default();
            held.write_at(0, bytes);
        });
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let files = &mut self.contents().files;
        files.remove(name);
        // In the order of names, `0` is the character after `/`.
        let inside = format!("{name}/")..format!("{name}0");
        files.extract_if(inside, |_, _| true).for_each(drop);
        Ok(())
    }
}
