//! What was delivered lately, so that a better version replaces it and a continuation can join it.
//!
//! With a spool, each record is also the file `delivered/ID`: a line of JSON, and then the bytes of
//! each of its pieces.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use cliffless_media::replace_file;
use cliffless_protocol::Check;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::folder::Owned;

const MAX_RECORDS: usize = 32_768;
const RECORD_COST: u64 = 4096;
const MAX_WAITING: usize = 16;

/// Bytes of an object's source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Piece {
    pub offset: usize,
    /// The checksum of the bytes before `offset`.
    pub after: Option<u32>,
    /// Whether it is all that its transmission sent.
    pub complete: bool,
    pub check: Option<Check>,
    #[serde(skip)]
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub name: Option<String>,
    pub is_picture: bool,
    pub files: Vec<Owned>,
    /// The longest prefix.
    pub start: Piece,
    /// Continuations that it does not reach yet.
    waiting: Vec<Piece>,
}

impl Record {
    /// Whether a prefix could be of the same object, and not another with the same id.
    pub fn agrees_with(&self, prefix: &[u8]) -> bool {
        self.start.bytes.starts_with(prefix) || prefix.starts_with(&self.start.bytes)
    }

    /// Adds a piece, and joins all that then fit. False if this one does not, and must wait.
    pub fn join(&mut self, id: Id, piece: Piece) -> bool {
        let place = (piece.offset, piece.after);
        let same = self.waiting.iter().position(|old| (old.offset, old.after) == place);
        let rivals = same.map(|at| self.waiting.remove(at)).into_iter().chain([piece]);
        self.waiting.extend(rivals.max_by_key(|piece| piece.bytes.len()));
        let fits = |piece: &Piece, start: &Piece| {
            // What has been delivered can only grow, and an exact copy not even that.
            let agrees = |held: &[u8]| {
                held.starts_with(&piece.bytes)
                    || start.check.is_none() && piece.bytes.starts_with(held)
            };
            Bookmark { id, offset: piece.offset, check: piece.after }.fits(&start.bytes)
                && agrees(&start.bytes[piece.offset..])
        };
        while let Some(at) = self.waiting.iter().position(|piece| fits(piece, &self.start)) {
            let Piece { offset, bytes, complete, check, .. } = self.waiting.remove(at);
            if (offset + bytes.len(), complete) > (self.start.bytes.len(), self.start.complete) {
                self.start.bytes.splice(offset.., bytes);
                (self.start.complete, self.start.check) = (complete, check.filter(|_| complete));
            }
        }
        self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING));
        !self.waiting.iter().any(|piece| (piece.offset, piece.after) == place)
    }

    fn pieces(&self) -> impl Iterator<Item = &Piece> {
        std::iter::once(&self.start).chain(&self.waiting)
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let lengths: Vec<_> = self.pieces().map(|piece| piece.bytes.len()).collect();
        serde_json::to_writer(&mut *out, &(self, lengths))?;
        out.write_all(b"\n")?;
        self.pieces().try_for_each(|piece| out.write_all(&piece.bytes))
    }

    fn read(file: &[u8]) -> Option<Self> {
        let (line, mut rest) = file.split_at(file.iter().position(|&byte| byte == b'\n')? + 1);
        let (mut record, lengths): (Self, Vec<usize>) = serde_json::from_slice(line).ok()?;
        for (piece, length) in
            std::iter::once(&mut record.start).chain(&mut record.waiting).zip(lengths)
        {
            piece.bytes = rest.split_off(..length)?.into();
        }
        Some(record)
    }
}

struct Slot {
    turn: u64,
    size: u64,
    /// Unless it is on disk.
    record: Option<Record>,
}

/// The latest records, within a size.
pub(super) struct History {
    folder: Option<PathBuf>,
    limit: u64,
    size: u64,
    slots: HashMap<Id, Slot>,
    by_turn: BTreeMap<u64, Id>,
}

impl History {
    pub fn open(folder: Option<PathBuf>, limit: u64) -> io::Result<Self> {
        let mut stored = Vec::new();
        if let Some(folder) = &folder {
            fs::create_dir_all(folder)?;
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                if let Ok(id) = entry.file_name().to_string_lossy().parse::<Id>() {
                    stored.push((entry.metadata()?.mtime(), id, entry.metadata()?.len()));
                }
            }
        }
        stored.sort();
        let mut history =
            Self { folder, limit, size: 0, slots: HashMap::new(), by_turn: BTreeMap::new() };
        stored.into_iter().for_each(|(_, id, size)| history.note(id, size, None));
        Ok(history)
    }

    fn path(&self, id: Id) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(id.to_string()))
    }

    pub fn get(&self, id: Id) -> Option<Record> {
        let held = self.slots.get(&id)?.record.clone();
        held.or_else(|| Record::read(&fs::read(self.path(id)?).ok()?))
    }

    pub fn put(&mut self, id: Id, record: Record) {
        let size = record.pieces().map(|piece| piece.bytes.len() as u64).sum();
        let Some(path) = self.path(id) else { return self.note(id, size, Some(record)) };
        match replace_file(&path, |out| record.write(out)) {
            Ok(()) => self.note(id, size, None),
            Err(error) => tracing::warn!("cannot write {}: {error}", path.display()),
        }
    }

    fn note(&mut self, id: Id, size: u64, record: Option<Record>) {
        let turn = self.by_turn.last_key_value().map_or(0, |(turn, _)| turn + 1);
        self.forget(id);
        self.size += size + RECORD_COST;
        self.slots.insert(id, Slot { turn, size, record });
        self.by_turn.insert(turn, id);
        while (self.size > self.limit || self.slots.len() > MAX_RECORDS)
            && let Some((_, &oldest)) =
                self.by_turn.first_key_value().filter(|(_, old)| **old != id)
        {
            self.forget(oldest);
            let _ = self.path(oldest).map(fs::remove_file);
        }
    }

    fn forget(&mut self, id: Id) {
        if let Some(slot) = self.slots.remove(&id) {
            self.size -= slot.size + RECORD_COST;
            self.by_turn.remove(&slot.turn);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_join_in_any_order_and_across_a_restart() {
        let (id, source) = (Id(1), (0..100).collect::<Vec<u8>>());
        let piece = |offset: usize, end: usize| {
            let after = Bookmark::after(id, &source[..offset]).check;
            Piece { offset, after, complete: true, check: None, bytes: source[offset..end].into() }
        };
        let folder = tempfile::tempdir().unwrap();
        let open = || History::open(Some(folder.path().into()), 1 << 20).unwrap();
        let mut record = Record::default();
        assert!(!record.join(id, piece(60, 100)));
        assert!(record.join(id, piece(0, 30)));
        assert!(!record.join(id, Piece { after: Some(5), bytes: vec![9; 99], ..piece(30, 30) }));
        open().put(id, record);
        let mut record = open().get(id).unwrap();
        assert!(record.join(id, piece(25, 60)));
        assert!(!record.join(id, Piece { bytes: vec![9; 200], ..piece(0, 0) }));
        assert_eq!(record.start.bytes, source);
    }

    #[test]
    fn the_oldest_records_make_room() {
        let mut history = History::open(None, 3 * RECORD_COST).unwrap();
        for id in [1, 2, 3, 1, 4] {
            history.put(Id(id), Record::default());
        }
        assert_eq!([1, 2, 3, 4].map(|id| history.get(Id(id)).is_some()), [true, false, true, true]);
    }
}
