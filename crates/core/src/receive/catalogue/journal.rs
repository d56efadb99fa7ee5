//! The catalogue in the spool: pages with the full header, back to back, like any other journal.
//!
//! An entry is appended when it is new or has changed, so a later one overrides an earlier.

use std::io;
use std::sync::Arc;

use cliffless_protocol::catalogue::{self, Entry, Page};
use cliffless_protocol::wire::{Framing, Id, Kind};

use super::listing::Listing;
use crate::receive::spool::names;
use crate::storage::{Durability, Storage};

/// Any entry fits a page of this size, so none is stored in pieces.
const PAGE_BYTES: usize = 2000;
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
    let mut stored = Stored { bytes: bytes.len(), ..Stored::default() };
    let mut rest = &bytes[..];
    while !rest.is_empty() {
        let packet = Framing::FULL.open(rest).ok();
        rest = &rest[packet.map_or(1, |packet| packet.size)..];
        stored.damaged_bytes += usize::from(packet.is_none());
        let page = packet.and_then(|packet| Page::read(packet.body));
        for numbered in page.into_iter().flat_map(|page| page.entries) {
            let (listed, _) = stored.listing.insert(numbered.entry);
            listed.is_stored = true;
        }
        stored.listing.trim();
    }
    Ok(stored)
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

fn seal(entries: &[Entry]) -> Vec<u8> {
    let mut pages = Vec::new();
    for body in catalogue::bodies(entries, PAGE_BYTES) {
        Framing::FULL.seal(Kind::Catalogue, Id(0), &[&body], &mut pages);
    }
    pages
}
