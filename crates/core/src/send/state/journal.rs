//! The progress of small files, which share one stored name.
//!
//! A record of its own would cost such a file two waits for the disk, which is far longer than it
//! takes to send. So each change is appended here, and a file's latest line holds. The journal is
//! synced once for each second of packets, as the progress of a large object is.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use super::{Coding, Run, SavedObject};
use crate::storage::record::{self, Record};
use crate::storage::{Durability, Storage};

const NAME: &str = "small-files";
/// It is rewritten when it has this many lines that no longer hold, and more than those that do.
const MOST_STALE_LINES: usize = 4096;

/// The hexadecimal digits of an object's key.
type Key = [u8; 32];

/// One change. Its numbers are bytes, so that all lines have one length.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Line {
    key: Key,
    /// If so the file has no progress any more, and the rest is zero.
    is_cleared: bool,
    id: [u8; 4],
    hash: [u8; 32],
    span_start: [u8; 8],
    span_end: [u8; 8],
    sent: [u8; 8],
}

impl Record for Line {
    const VERSION: u8 = 1;
}

impl Line {
    fn run(&self) -> Run {
        let span = u64::from_be_bytes(self.span_start)..u64::from_be_bytes(self.span_end);
        Run { span, sent: u64::from_be_bytes(self.sent) }
    }
}

#[derive(Default)]
struct Contents {
    latest: HashMap<Key, Line>,
    stored_lines: usize,
    unsynced_packets: u64,
}

impl Contents {
    fn take(&mut self, line: Line) {
        self.stored_lines += 1;
        if line.is_cleared {
            self.latest.remove(&line.key);
        } else {
            self.latest.insert(line.key, line);
        }
    }
}

pub struct Journal {
    pub(super) storage: Arc<dyn Storage>,
    most_unsynced_packets: u64,
    contents: Mutex<Contents>,
}

impl Journal {
    /// Reads the journal, and takes any damage out of it. It also tells how many bytes that was.
    pub fn open(
        storage: Arc<dyn Storage>,
        most_unsynced_packets: u64,
    ) -> io::Result<(Self, usize)> {
        let row = record::open_row(&storage.read(NAME)?.unwrap_or_default());
        let mut contents = Contents::default();
        row.values.into_iter().for_each(|line| contents.take(line));
        let journal = Self { storage, most_unsynced_packets, contents: contents.into() };
        if row.damaged_bytes > 0 {
            journal.rewrite(&mut journal.lock())?;
        }
        Ok((journal, row.damaged_bytes))
    }

    pub fn get(&self, key: &str) -> Option<SavedObject> {
        let line = *self.lock().latest.get(&key_of(key))?;
        Some(SavedObject {
            id: u32::from_be_bytes(line.id),
            coding: Coding::File { hash: line.hash },
            bytes_hash: None,
            inner: None,
            run: line.run(),
        })
    }

    pub fn put(&self, key: &str, id: u32, hash: [u8; 32], run: &Run) -> io::Result<()> {
        let mut contents = self.lock();
        let line = Line {
            key: key_of(key),
            is_cleared: false,
            id: id.to_be_bytes(),
            hash,
            span_start: run.span.start.to_be_bytes(),
            span_end: run.span.end.to_be_bytes(),
            sent: run.sent.to_be_bytes(),
        };
        // A new run counts in full, so that on a slow link its id is safe before its first packet.
        contents.unsynced_packets += match contents.latest.get(&line.key).map(Line::run) {
            Some(earlier) if earlier.span == run.span => run.sent.saturating_sub(earlier.sent),
            _ => run.span.end.saturating_sub(run.span.start),
        };
        self.append(&mut contents, line)
    }

    pub fn remove(&self, key: &str) -> io::Result<()> {
        let (mut contents, key) = (self.lock(), key_of(key));
        if !contents.latest.contains_key(&key) {
            return Ok(());
        }
        if contents.latest.len() == 1 {
            self.storage.remove(NAME)?;
            *contents = Contents::default();
            return Ok(());
        }
        self.append(&mut contents, Line { key, is_cleared: true, ..Line::default() })
    }

    fn append(&self, contents: &mut Contents, line: Line) -> io::Result<()> {
        self.storage.append(NAME, &record::seal(&line))?;
        contents.take(line);
        let stale = contents.stored_lines - contents.latest.len();
        if stale > MOST_STALE_LINES.max(contents.latest.len()) {
            self.rewrite(contents)?;
        } else if contents.unsynced_packets >= self.most_unsynced_packets {
            self.storage.sync(NAME)?;
            contents.unsynced_packets = 0;
        }
        Ok(())
    }

    fn rewrite(&self, contents: &mut Contents) -> io::Result<()> {
        let mut lines: Vec<&Line> = contents.latest.values().collect();
        lines.sort_unstable_by_key(|line| line.key);
        let bytes: Vec<u8> = lines.into_iter().flat_map(record::seal).collect();
        self.storage.replace(NAME, &bytes, Durability::Synced)?;
        (contents.stored_lines, contents.unsynced_packets) = (contents.latest.len(), 0);
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn key_of(key: &str) -> Key {
    key.as_bytes().try_into().expect("an item's key has 32 digits")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::{MemoryStorage, stored_size};

    fn key(number: usize) -> String {
        format!("{number:032x}")
    }

    #[test]
    fn the_latest_line_holds_and_stale_ones_do_not_pile_up() {
        let storage: Arc<dyn Storage> = Arc::new(MemoryStorage::durable());
        let (journal, _) = Journal::open(storage.clone(), 100).unwrap();
        for number in 0..3 * MOST_STALE_LINES {
            for sent in [0, 3] {
                journal.put(&key(number), 7, [1; 32], &Run { span: 0..3, sent }).unwrap();
            }
            if number != 5 {
                journal.remove(&key(number)).unwrap();
            }
        }
        let lines = stored_size(&*storage, NAME).unwrap() as usize / size_of::<Line>();
        assert!(lines < 2 * MOST_STALE_LINES, "{lines} lines");
        let (journal, damaged_bytes) = Journal::open(storage, 100).unwrap();
        assert_eq!(damaged_bytes, 0);
        assert_eq!(journal.get(&key(5)).unwrap().run, Run { span: 0..3, sent: 3 });
        assert!(journal.get(&key(6)).is_none());
    }

    #[test]
    fn a_torn_line_costs_only_itself_and_is_reported_once() {
        let storage: Arc<dyn Storage> = Arc::new(MemoryStorage::durable());
        let (journal, _) = Journal::open(storage.clone(), 100).unwrap();
        storage.append(NAME, b"CLFR\x01torn").unwrap();
        journal.put(&key(1), 7, [1; 32], &Run { span: 0..3, sent: 2 }).unwrap();
        for expected_damage in [9, 0] {
            let (journal, damaged_bytes) = Journal::open(storage.clone(), 100).unwrap();
            assert_eq!((damaged_bytes, journal.get(&key(1)).unwrap().id), (expected_damage, 7));
        }
    }
}
