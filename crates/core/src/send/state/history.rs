//! The catalogues of earlier senders, so that a restart during an outage hides no loss.
//!
//! They are stored as pages with the full header, back to back. An entry is added once its object's
//! turn is over. Anything that had not got so far is sent, and listed, by the next sender.

use std::collections::BTreeMap;
use std::io;

use cliffless_protocol::catalogue::stored::{self, StoredPage};
use cliffless_protocol::catalogue::{Entry, NumberedEntry};
use cliffless_protocol::wire::{Framing, Id};

use crate::storage::{Durability, Storage, stored_size};

const NAME: &str = "catalogue";
/// Past this size, the older half is dropped.
const MOST_BYTES: u64 = 4 << 20;
/// Each costs a packet or more whenever a sender starts.
const MOST_CATALOGUES: usize = 32;

/// What is kept of one sender's catalogue.
pub struct EarlierCatalogue {
    pub id: Id,
    /// By their numbers.
    pub entries: BTreeMap<u64, Entry>,
}

#[derive(Default)]
pub struct History {
    /// The oldest first.
    pub catalogues: Vec<EarlierCatalogue>,
    pub damaged_bytes: usize,
}

/// If it `is_only_trace` of files that are about to be removed, it must survive a power cut.
pub fn add(storage: &dyn Storage, pages: &[u8], is_only_trace: bool) -> io::Result<()> {
    storage.append(NAME, pages)?;
    if is_only_trace {
        storage.sync(NAME)?;
    }
    if stored_size(storage, NAME)? <= MOST_BYTES {
        return Ok(());
    }
    let all = storage.read(NAME)?.unwrap_or_default();
    let is_page = |&start: &usize| Framing::FULL.open(&all[start..]).is_ok();
    let start = (all.len() / 2..all.len()).find(is_page).unwrap_or(all.len());
    storage.replace(NAME, &all[start..], Durability::Synced)
}

/// Reads the history, and takes any damage out of it.
pub fn load(storage: &dyn Storage) -> io::Result<History> {
    let all = storage.read(NAME)?.unwrap_or_default();
    let (mut history, mut intact) = (History::default(), Vec::new());
    for page in stored::read(&all) {
        let Some(StoredPage { catalogue: id, entries, bytes }) = page else {
            history.damaged_bytes += 1;
            continue;
        };
        intact.extend_from_slice(bytes);
        let entries = entries.into_iter().map(|NumberedEntry { number, entry }| (number, entry));
        match history.catalogues.last_mut() {
            Some(last) if last.id == id => last.entries.extend(entries),
            _ => history.catalogues.push(EarlierCatalogue { id, entries: entries.collect() }),
        }
    }
    history.catalogues.drain(..history.catalogues.len().saturating_sub(MOST_CATALOGUES));
    if history.damaged_bytes > 0 {
        storage.replace(NAME, &intact, Durability::Cached)?;
    }
    Ok(history)
}
