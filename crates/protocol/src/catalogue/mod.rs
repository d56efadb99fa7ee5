//! The catalogue: a small, repeated list of what a sender has sent.
//!
//! A picture's own name lies deep in its stream, where a weak reception never gets. So a sender
//! also lists its objects in [`pages`], and a receiver gives their packets to a [`PageReader`].
//!
//! ```text
//! page    0(varint) first(varint) total(varint) entry... [progress] zeros
//! piece   part(varint) first(varint) bytes
//! ```
//!
//! Each page is of use alone. Only an entry that no packet can hold is cut into [`pieces`].

mod entry;
mod pieces;
mod progress;
pub mod stored;
#[cfg(test)]
mod tests;

use cliffless_wire::manifest::MAX_NAME;
use cliffless_wire::varint;
use entry::EntryCoder;
pub use entry::{Entry, EntryKind};
use pieces::Pieces;
pub use progress::{Progress, usual_id, usual_number};

use crate::wire::{Framing, Id, Kind, Packet};

/// Where a piece has its number, a whole page has this.
const WHOLE_PAGE: u8 = 0;
/// Shared names take next to no room in a packet, so this is what bounds a page in memory.
pub const MOST_ENTRIES_A_PAGE: usize = 256;

/// Some consecutive entries of a catalogue.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page {
    /// How many entries the whole catalogue has.
    pub total: u64,
    /// Those on this page, but for any of a kind from a later version.
    pub entries: Vec<NumberedEntry>,
    /// Only a catalogue that grows has it. That of a pass is whole from the start.
    pub progress: Option<Progress>,
}

/// An entry, and where its catalogue has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NumberedEntry {
    /// Its place in the catalogue, from 0.
    pub number: u64,
    /// What it says.
    pub entry: Entry,
}

/// The sealed packets that list `entries`, each of exactly `packet_size` bytes.
///
/// Ids are listed as [`Framing::id_on_link`] gives them. A name that is too long for a manifest is
/// left out here too. There are no packets if they are too small for any object's.
///
/// # Panics
/// If `framing` [has short ids](Framing::has_short_ids), and so no kind for a catalogue.
pub fn pages(
    catalogue_id: Id,
    framing: &Framing,
    packet_size: usize,
    entries: &[Entry],
) -> Vec<Vec<u8>> {
    let room = packet_size.saturating_sub(framing.overhead());
    let as_sent = |entry: &Entry| Entry {
        id: framing.id_on_link(entry.id),
        name: if entry.name.len() <= MAX_NAME { entry.name.clone() } else { String::new() },
        ..*entry
    };
    let entries: Vec<Entry> = entries.iter().map(as_sent).collect();
    let seal = |mut body: Vec<u8>| {
        body.resize(room, 0);
        let mut packet = Vec::with_capacity(packet_size);
        framing.seal(Kind::Catalogue, catalogue_id, &[&body], &mut packet);
        packet
    };
    bodies(0, &entries, room).into_iter().map(seal).collect()
}

/// The bodies of the packets that list a catalogue's last `entries`, from number `first` on. Each
/// has at most `room` bytes, and no padding.
fn bodies(first: u64, entries: &[Entry], room: usize) -> Vec<Vec<u8>> {
    let total = first + entries.len() as u64;
    let (mut bodies, mut done) = (Vec::new(), 0);
    while done < entries.len() {
        let heading = Heading { first: first + done as u64, total, progress: None };
        done += heading.write_page(&entries[done..], room, &mut bodies);
    }
    bodies
}

/// All that a page says besides its entries.
#[derive(Clone, Copy, Debug)]
pub struct Heading {
    /// The number of its first entry.
    pub first: u64,
    /// How many entries the whole catalogue has.
    pub total: u64,
    /// How far its sender has got, if the catalogue grows.
    pub progress: Option<Progress>,
}

impl Heading {
    /// Adds the body of a page, or those of its pieces, and says how many of `entries` it has: those
    /// that fit in `room` bytes, and at least one if there are any.
    pub fn write_page(&self, entries: &[Entry], room: usize, bodies: &mut Vec<Vec<u8>>) -> usize {
        let ending = self.progress.map(Progress::to_bytes).unwrap_or_default();
        let mut page = vec![WHOLE_PAGE];
        page.extend_from_slice(&varint::encode(self.first));
        page.extend_from_slice(&varint::encode(self.total));
        let mut coder = EntryCoder::default();
        let mut count = 0;
        for entry in entries.iter().take(MOST_ENTRIES_A_PAGE) {
            let before = page.len();
            coder.write(entry, &mut page);
            if page.len() + ending.len() > room && count > 0 {
                page.truncate(before);
                break;
            }
            count += 1;
        }
        page.extend(ending);
        if page.len() <= room {
            bodies.push(page);
        } else {
            bodies.extend(pieces::cut(&page, self.first, room));
        }
        count
    }
}

impl Page {
    /// Reads the body of a packet, unless it is a piece or its fields are impossible.
    pub fn read(body: &[u8]) -> Option<Self> {
        let mut rest = body.strip_prefix(&[WHOLE_PAGE])?;
        let first = varint::take(&mut rest)?;
        let total = varint::take(&mut rest)?;
        let mut coder = EntryCoder::default();
        let mut entries = Vec::new();
        for number in (first..total).take(MOST_ENTRIES_A_PAGE) {
            if entry::is_end(rest) {
                break;
            }
            entries.extend(coder.read(&mut rest)?.map(|entry| NumberedEntry { number, entry }));
        }
        entry::is_end(rest).then(|| Self { total, entries, progress: Progress::read(rest) })
    }
}

/// What a packet of the catalogue came to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Heard {
    /// It is a page, or the piece that completes one.
    Page(Page),
    /// It is a new piece of a page that still lacks others.
    Piece,
    /// It is a piece that was heard before.
    Repeat,
    /// Its fields are impossible.
    Malformed,
}

/// Reads the packets of any number of catalogues, in bounded memory.
#[derive(Debug, Default)]
pub struct PageReader {
    pieces: Pieces,
}

impl PageReader {
    /// Takes an intact packet of kind [`Kind::Catalogue`].
    pub fn read(&mut self, packet: &Packet<'_>) -> Heard {
        if packet.body.first() == Some(&WHOLE_PAGE) {
            Page::read(packet.body).map_or(Heard::Malformed, Heard::Page)
        } else {
            self.pieces.add(packet.id, packet.body)
        }
    }
}
