//! The catalogues of earlier senders, so that a restart during an outage hides no loss.
//!
//! They are stored as pages with the full header, back to back. An entry is added once its object's
//! turn is over. Anything that had not got so far is sent, and listed, by the next sender.

use std::collections::BTreeMap;
use std::io::{self, Seek, SeekFrom};

use cliffless_protocol::catalogue::{Entry, Heading, NumberedEntry, Page};
use cliffless_protocol::wire::{Framing, Id, Kind};

use crate::storage::{Durability, Storage};

const NAME: &str = "catalogue";
/// Any entry fits a page of this size, so none is stored in pieces.
const PAGE_BYTES: usize = 2000;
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

/// The bytes to store for the entries of a catalogue from number `first` on.
pub fn seal(catalogue: Id, first: u64, entries: &[Entry]) -> Vec<u8> {
    let (mut bodies, mut done) = (Vec::new(), 0);
    let total = first + entries.len() as u64;
    while done < entries.len() {
        let heading = Heading { first: first + done as u64, total, progress: None };
        done += heading.write_page(&entries[done..], PAGE_BYTES, &mut bodies);
    }
    let mut pages = Vec::new();
    bodies
        .iter()
        .for_each(|body| Framing::FULL.seal(Kind::Catalogue, catalogue, &[body], &mut pages));
    pages
}

/// If it `is_only_trace` of files that are about to be removed, it must survive a power cut.
pub fn add(storage: &dyn Storage, pages: &[u8], is_only_trace: bool) -> io::Result<()> {
    storage.append(NAME, pages)?;
    if is_only_trace {
        storage.sync(NAME)?;
    }
    let size = storage.open(NAME)?.map_or(Ok(0), |mut all| all.seek(SeekFrom::End(0)))?;
    if size <= MOST_BYTES {
        return Ok(());
    }
    let stored = storage.read(NAME)?.unwrap_or_default();
    let is_page = |&start: &usize| Framing::FULL.open(&stored[start..]).is_ok();
    let start = (stored.len() / 2..stored.len()).find(is_page).unwrap_or(stored.len());
    storage.replace(NAME, &stored[start..], Durability::Synced)
}

/// Reads the history, and takes any damage out of it.
pub fn load(storage: &dyn Storage) -> io::Result<History> {
    let stored = storage.read(NAME)?.unwrap_or_default();
    let (mut history, mut intact, mut rest) = (History::default(), Vec::new(), &stored[..]);
    while !rest.is_empty() {
        let Ok(packet) = Framing::FULL.open(rest) else {
            history.damaged_bytes += 1;
            rest = &rest[1..];
            continue;
        };
        intact.extend_from_slice(&rest[..packet.size]);
        rest = &rest[packet.size..];
        let entries = Page::read(packet.body).into_iter().flat_map(|page| page.entries);
        let entries = entries.map(|NumberedEntry { number, entry }| (number, entry));
        match history.catalogues.last_mut() {
            Some(last) if last.id == packet.id => last.entries.extend(entries),
            _ => history
                .catalogues
                .push(EarlierCatalogue { id: packet.id, entries: entries.collect() }),
        }
    }
    history.catalogues.drain(..history.catalogues.len().saturating_sub(MOST_CATALOGUES));
    if history.damaged_bytes > 0 {
        storage.replace(NAME, &intact, Durability::Cached)?;
    }
    Ok(history)
}
