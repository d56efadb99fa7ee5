//! What was delivered lately, so that a better version replaces it and a continuation can join it.
//!
//! With a spool, each record is also the file `delivered/ID`.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use cliffless_media::replace_file;
use cliffless_protocol::wire::Id;

use super::record::Record;

const MAX_RECORDS: usize = 32_768;
const RECORD_COST: u64 = 4096;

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
        let size = record.size();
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
    use cliffless_protocol::refine::Bookmark;

    use super::*;
    use crate::save::record::Piece;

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
