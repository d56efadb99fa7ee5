//! The catalogue in the spool: pages with the full header, back to back, like any other journal.
//!
//! An entry is appended when it is new or has changed, so a later one overrides an earlier.

use std::io;
use std::sync::Arc;

use cliffless_protocol::catalogue::{Entry, stored};
use cliffless_protocol::wire::Id;

use super::listing::Listing;
use crate::receive::spool::names;
use crate::storage::{Durability, Storage};

/// The journal is written afresh when it is this much larger than its entries could make it.
const MOST_STALE_BYTES: usize = 64 << 10;

/// What a spool has of the catalogue.
#[derive(Default)]
pub(super) struct Stored {
    pub listing: Listing,
    pub bytes: usize,
    pub damaged_bytes: usize,
}

pub(super) fn read(storage: &dyn Storage) -> io::Result<Stored> {
    let bytes = storage.read(names::CATALOGUE)?.unwrap_or_default();
    let mut found = Stored { bytes: bytes.len(), ..Stored::default() };
    for page in stored::read(&bytes) {
        found.damaged_bytes += usize::from(page.is_none());
        for numbered in page.into_iter().flat_map(|page| page.entries) {
            let (listed, _) = found.listing.insert(numbered.entry);
            listed.is_stored = true;
        }
        found.listing.trim();
    }
    Ok(found)
}

pub(super) struct CatalogueJournal {
    storage: Arc<dyn Storage>,
    /// At least as many as the storage has.
    bytes: usize,
}

impl CatalogueJournal {
    pub fn new(storage: Arc<dyn Storage>, bytes: usize) -> Self {
        Self { storage, bytes }
    }

    /// Stores `entries`, which `listing` has already.
    pub fn add(&mut self, entries: &[Entry], listing: &Listing) -> io::Result<()> {
        let pages = seal(entries);
        if self.bytes + pages.len() > listing.cost() + MOST_STALE_BYTES {
            return self.rewrite(listing);
        }
        self.bytes += pages.len();
        self.storage.append(names::CATALOGUE, &pages)
    }

    pub fn rewrite(&mut self, listing: &Listing) -> io::Result<()> {
        let pages = seal(&Vec::from_iter(listing.entries().cloned()));
        self.storage.replace(names::CATALOGUE, &pages, Durability::Cached)?;
        self.bytes = pages.len();
        Ok(())
    }
}

/// The journal mixes the entries of many catalogues, so their ids and numbers are not kept.
fn seal(entries: &[Entry]) -> Vec<u8> {
    stored::seal(Id(0), 0, entries)
}
