//! The ledger of what has been sent in full, which outlives a restart.
//!
//! It is a row of records of one size, each with one mark, so that adding to it is one append.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use super::first_release;
use crate::send::contents::LedgerMark;
use crate::storage::record::{self, Record};
use crate::storage::{Durability, Storage};

const NAME: &str = "ledger";

impl Record for LedgerMark {
    const VERSION: u8 = 1;
}

/// What could be read of the ledger.
pub struct Noted {
    pub marks: HashSet<LedgerMark>,
    pub damaged_bytes: usize,
}

/// The ledger in a storage. None of it is kept in memory.
pub struct Ledger {
    storage: Arc<dyn Storage>,
}

impl Ledger {
    pub fn new(storage: Arc<dyn Storage>) -> Self {
        Self { storage }
    }

    pub fn add(&self, marks: &[LedgerMark]) -> io::Result<()> {
        self.storage.append(NAME, &records_of(marks))
    }

    pub fn read(&self) -> io::Result<Noted> {
        let row = record::open_row(&self.storage.read(NAME)?.unwrap_or_default());
        let mut noted =
            Noted { marks: row.values.into_iter().collect(), damaged_bytes: row.damaged_bytes };
        let lines = self.storage.read(first_release::LEDGER_NAME)?.unwrap_or_default();
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            match first_release::read_mark(line) {
                Some(mark) => _ = noted.marks.insert(LedgerMark(mark)),
                None => noted.damaged_bytes += line.len(),
            }
        }
        Ok(noted)
    }

    /// Forgets the files that are not `present`, and gives what is left.
    pub fn retain(&self, present: impl IntoIterator<Item = LedgerMark>) -> io::Result<Noted> {
        let Noted { marks, damaged_bytes } = self.read()?;
        let kept: Vec<_> = present.into_iter().filter(|mark| marks.contains(mark)).collect();
        self.storage.replace(NAME, &records_of(&kept), Durability::Synced)?;
        self.storage.remove(first_release::LEDGER_NAME)?;
        Ok(Noted { marks: kept.into_iter().collect(), damaged_bytes })
    }
}

fn records_of(marks: &[LedgerMark]) -> Vec<u8> {
    marks.iter().flat_map(record::seal).collect()
}
