//! Entries as both ends store them: pages with the full header and no padding, back to back.

use std::iter;

use super::{Entry, NumberedEntry, Page, bodies};
use crate::wire::{Framing, Id, Kind};

/// Any entry fits a page of this size, so none is stored in pieces.
const PAGE_BYTES: usize = 2000;

/// One intact page among the stored bytes.
#[derive(Debug)]
pub struct StoredPage<'a> {
    /// The id that it was sealed with.
    pub catalogue: Id,
    /// There are none if its body is no page.
    pub entries: Vec<NumberedEntry>,
    /// All of it, as it is stored.
    pub bytes: &'a [u8],
}

/// The bytes to store for the last entries of a catalogue, from number `first` on.
pub fn seal(catalogue: Id, first: u64, entries: &[Entry]) -> Vec<u8> {
    let mut pages = Vec::new();
    for body in bodies(first, entries, PAGE_BYTES) {
        Framing::FULL.seal(Kind::Catalogue, catalogue, &[&body], &mut pages);
    }
    pages
}

/// Each intact page in turn, and `None` for each byte that is part of no such page.
pub fn read(mut stored: &[u8]) -> impl Iterator<Item = Option<StoredPage<'_>>> {
    iter::from_fn(move || {
        let packet = Framing::FULL.open(stored).ok();
        let bytes = stored.split_off(..packet.map_or(1, |packet| packet.size))?;
        Some(packet.map(|packet| StoredPage {
            catalogue: packet.id,
            entries: Page::read(packet.body).map_or(Vec::new(), |page| page.entries),
            bytes,
        }))
    })
}
