//! Where packets and file blocks wait outside the receiver's memory.

use std::collections::BTreeMap;
use std::io;

use super::ObjectKey;

/// A receiver's disk. An object has numbered journals of packets: one for each block of a file,
/// and one in all for anything else.
pub trait Store {
    /// Whether it outlives the receiver. It is then given every useful packet as it comes.
    fn is_durable(&self) -> bool;
    /// Whether a file of this many bytes could be kept.
    fn has_room_for(&self, bytes: u64) -> bool;
    /// An object that must be dropped to bring the store within its size.
    fn surplus(&self) -> Option<ObjectKey>;
    fn journals(&self, key: ObjectKey) -> Vec<u32>;
    fn append(&mut self, key: ObjectKey, journal: u32, packets: &[u8]) -> io::Result<()>;
    fn read(&self, key: ObjectKey, journal: u32) -> io::Result<Vec<u8>>;
    /// Writes a decoded block into its file, and drops the block's journal.
    fn finish_block(&mut self, key: ObjectKey, block: u32, at: u64, bytes: &[u8])
    -> io::Result<()>;
    fn finished_blocks(&self, key: ObjectKey) -> io::Result<Vec<u32>>;
    fn discard(&mut self, key: ObjectKey);
}

/// A store for simulations and tools, which holds at most 256 MiB.
#[derive(Debug, Default)]
pub struct MemoryStore {
    journals: BTreeMap<(ObjectKey, u32), Vec<u8>>,
    blocks: BTreeMap<(ObjectKey, u32), Vec<u8>>,
    bytes: usize,
}

impl MemoryStore {
    const SIZE: usize = 256 << 20;
    const ENTRY_COST: usize = 128;

    /// Removes a complete file's blocks, and joins them.
    pub fn take_file(&mut self, key: ObjectKey) -> Vec<u8> {
        let blocks = self.blocks.range(all_of(key)).map(|(_, bytes)| &bytes[..]);
        let joined = blocks.collect::<Vec<_>>().concat();
        self.discard(key);
        joined
    }
}

fn all_of(key: ObjectKey) -> std::ops::RangeInclusive<(ObjectKey, u32)> {
    (key, 0)..=(key, u32::MAX)
}

impl Store for MemoryStore {
    fn is_durable(&self) -> bool {
        false
    }

    fn has_room_for(&self, bytes: u64) -> bool {
        bytes <= Self::SIZE as u64
    }

    fn surplus(&self) -> Option<ObjectKey> {
        let entries = self.journals.len() + self.blocks.len();
        let over = self.bytes + entries * Self::ENTRY_COST > Self::SIZE;
        self.journals.keys().chain(self.blocks.keys()).next().filter(|_| over).map(|at| at.0)
    }

    fn journals(&self, key: ObjectKey) -> Vec<u32> {
        self.journals.range(all_of(key)).map(|(at, _)| at.1).collect()
    }

    fn append(&mut self, key: ObjectKey, journal: u32, packets: &[u8]) -> io::Result<()> {
        self.bytes += packets.len();
        self.journals.entry((key, journal)).or_default().extend_from_slice(packets);
        Ok(())
    }

    fn read(&self, key: ObjectKey, journal: u32) -> io::Result<Vec<u8>> {
        Ok(self.journals.get(&(key, journal)).cloned().unwrap_or_default())
    }

    fn finish_block(&mut self, key: ObjectKey, block: u32, _: u64, bytes: &[u8]) -> io::Result<()> {
        self.bytes += bytes.len();
        self.bytes -= self.journals.remove(&(key, block)).map_or(0, |journal| journal.len());
        self.bytes -= self.blocks.insert((key, block), bytes.into()).map_or(0, |old| old.len());
        Ok(())
    }

    fn finished_blocks(&self, key: ObjectKey) -> io::Result<Vec<u32>> {
        Ok(self.blocks.range(all_of(key)).map(|(at, _)| at.1).collect())
    }

    fn discard(&mut self, key: ObjectKey) {
        for entries in [&mut self.journals, &mut self.blocks] {
            let removed = entries.extract_if(all_of(key), |_, _| true);
            self.bytes -= removed.map(|(_, bytes)| bytes.len()).sum::<usize>();
        }
    }
}
