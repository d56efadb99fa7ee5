//! Reads catalogues, and keeps what those of passes say of their objects.

mod journal;
mod listing;

use std::io;
use std::sync::Arc;

use cliffless_protocol::Verdict;
use cliffless_protocol::catalogue::{Entry, EntryKind, Heard, Page, PageReader};
use cliffless_protocol::wire::{Id, Packet};
use journal::CatalogueJournal;
use listing::Listing;
pub(super) use listing::MOST_CATALOGUE_BYTES;

use super::ReceiveWarning;
use super::event::ReceiveLog;
use crate::storage::Storage;
use crate::storage::record::Row;

/// The entries that a spool holds, the oldest first. It writes nothing, so a receiver may be running.
pub fn stored(storage: &dyn Storage) -> io::Result<Vec<Entry>> {
    Ok(read(storage)?.values)
}

/// As [`stored`], and tells how much was damaged.
pub(super) fn read(storage: &dyn Storage) -> io::Result<Row<Entry>> {
    let journal::Stored { listing, damaged_bytes, .. } = journal::read(storage)?;
    Ok(Row { values: listing.entries().cloned().collect(), damaged_bytes })
}

/// What a packet of the catalogue came to.
pub(super) struct CatalogueNews {
    pub verdict: Verdict,
    /// The first transmissions of the pictures and payloads that it is the first to name in this run.
    pub named: Vec<Id>,
    /// The page that it is or completes, for the accounts.
    pub page: Option<Page>,
}

pub(super) struct Catalogue {
    reader: PageReader,
    listing: Listing,
    /// Only in storage that outlives the receiver.
    journal: Option<CatalogueJournal>,
    has_warned_of_size: bool,
}

impl Catalogue {
    /// Takes up what an earlier receiver left. What cannot be read is done without.
    pub fn open(storage: &Arc<dyn Storage>, log: &mut ReceiveLog) -> Self {
        let mut found = journal::Stored::default();
        if storage.is_durable() {
            match journal::read(&**storage) {
                Ok(stored) => found = stored,
                Err(error) => log.warn(ReceiveWarning::Disk(error)),
            }
        }
        let mut journal =
            storage.is_durable().then(|| CatalogueJournal::new(storage.clone(), found.bytes));
        if let Some(journal) = journal.as_mut().filter(|_| found.damaged_bytes > 0) {
            log.warn(ReceiveWarning::DamagedCatalogue(found.damaged_bytes));
            if let Err(error) = journal.rewrite(&found.listing) {
                log.warn(ReceiveWarning::Disk(error));
            }
        }
        let listing = found.listing;
        Self { reader: PageReader::default(), listing, journal, has_warned_of_size: false }
    }

    /// The entry of one transmission.
    pub fn entry(&self, id: Id) -> Option<&Entry> {
        self.listing.get(id)
    }

    /// The name of a transmission, which the entry of a continuation of it gives too.
    pub fn name_of(&self, id: Id) -> Option<&str> {
        let entries = self.listing.get(id).into_iter().chain(self.listing.continuation_of(id));
        entries.map(|entry| entry.name.as_str()).find(|name| !name.is_empty())
    }

    pub fn handle_packet(&mut self, packet: &Packet<'_>, log: &mut ReceiveLog) -> CatalogueNews {
        let mut news = CatalogueNews { verdict: Verdict::Duplicate, named: Vec::new(), page: None };
        let page = match self.reader.read(packet) {
            Heard::Page(page) => page,
            Heard::Piece => return CatalogueNews { verdict: Verdict::Used, ..news },
            Heard::Repeat => return news,
            Heard::Malformed => return CatalogueNews { verdict: Verdict::Inconsistent, ..news },
        };
        let mut unstored = Vec::new();
        // A catalogue that grows would soon push all else out. The accounts keep what matters of it.
        let of_pass = page.entries.iter().filter(|_| page.progress.is_none());
        for entry in of_pass.map(|numbered| numbered.entry.clone()) {
            let (listed, is_change) = self.listing.insert(entry);
            if is_change {
                news.verdict = Verdict::Used;
            }
            // The last run may have stored an entry, and ended before it renamed the file.
            let Entry { id, continues, kind, name, .. } = &listed.entry;
            if !listed.was_heard && *kind != EntryKind::File && !name.is_empty() {
                news.named.push(continues.unwrap_or(*id));
                listed.was_heard = true;
            }
            if !listed.is_stored && self.journal.is_some() {
                unstored.push(listed.entry.clone());
            }
        }
        if self.listing.trim() && !std::mem::replace(&mut self.has_warned_of_size, true) {
            log.warn(ReceiveWarning::CatalogueFull);
        }
        // What the storage refuses is tried again when its page is repeated.
        if let Some(journal) = self.journal.as_mut().filter(|_| !unstored.is_empty()) {
            match journal.add(&unstored, &self.listing) {
                Ok(()) => unstored.iter().for_each(|entry| self.listing.mark_stored(entry.id)),
                Err(error) => log.warn(ReceiveWarning::Disk(error)),
            }
        }
        CatalogueNews { page: Some(page), ..news }
    }
}
