//! The list of a file's blocks that are in the spool, with a checksum of each.
//!
//! The file's hash finds damage too, but not which block has it, and it does not cover the name.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use cliffless_fec::crc::crc32c;
use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::FileShape;
use serde::{Deserialize, Serialize};

use super::names;
use crate::storage::record::{self, Record, Row};
use crate::storage::{Durability, Storage};

/// Its numbers are kept as bytes, so that all records have one size.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct BlockCheck {
    block: [u8; 4],
    crc: [u8; 4],
}

impl Record for BlockCheck {
    const VERSION: u8 = 1;
}

impl BlockCheck {
    pub fn of(block: u32, bytes: &[u8]) -> Self {
        Self { block: block.to_be_bytes(), crc: crc32c(bytes).to_be_bytes() }
    }

    pub fn block(&self) -> u32 {
        u32::from_be_bytes(self.block)
    }
}

/// One file's list.
pub(crate) struct BlockList<'a> {
    pub storage: &'a dyn Storage,
    pub key: ObjectKey,
}

impl BlockList<'_> {
    /// Gives the bytes that it took.
    pub fn add(&self, check: BlockCheck) -> io::Result<usize> {
        let record = record::seal(&check);
        self.storage.append(&names::checks(self.key), &record).map(|()| record.len())
    }

    /// The numbers of the blocks, those that the first release listed included.
    pub fn numbers(&self) -> io::Result<Row<u32>> {
        let Row { values, damaged_bytes } = self.checks()?;
        let released = self.storage.read(&names::finished(self.key))?.unwrap_or_default();
        let released = released.as_chunks().0.iter().map(|&number| u32::from_be_bytes(number));
        let values = values.iter().map(BlockCheck::block).chain(released).collect();
        Ok(Row { values, damaged_bytes })
    }

    /// Those among these blocks whose bytes are not the ones that were stored.
    pub fn find_damaged(&self, shape: FileShape, among: Range<u32>) -> io::Result<Vec<u32>> {
        let Some(mut blocks) = self.storage.open(&names::blocks(self.key))? else {
            return Ok(Vec::new());
        };
        let (length, mut bytes, mut damaged) = (shape.block_bytes() as u64, Vec::new(), Vec::new());
        for check in self.checks()?.values.iter().filter(|check| among.contains(&check.block())) {
            blocks.seek(SeekFrom::Start(u64::from(check.block()) * length))?;
            bytes.clear();
            blocks.by_ref().take(length).read_to_end(&mut bytes)?;
            if BlockCheck::of(check.block(), &bytes).crc != check.crc {
                damaged.push(check.block());
            }
        }
        damaged.sort_unstable();
        damaged.dedup();
        Ok(damaged)
    }

    /// Takes out these blocks, which are in order, so that they are received again.
    pub fn remove(&self, blocks: &[u32]) -> io::Result<()> {
        let mut kept = self.checks()?.values;
        kept.retain(|check| blocks.binary_search(&check.block()).is_err());
        let records: Vec<u8> = kept.iter().flat_map(record::seal).collect();
        self.storage.replace(&names::checks(self.key), &records, Durability::Cached)
    }

    fn checks(&self) -> io::Result<Row<BlockCheck>> {
        Ok(record::open_row(&self.storage.read(&names::checks(self.key))?.unwrap_or_default()))
    }
}
