//! Where packets and file blocks wait outside the receiver's memory.

use std::collections::BTreeMap;
use std::fmt;
use std::io;
use std::str::FromStr;

use crate::file;
use crate::wire::{Framing, Id, Packet};

/// What tells one object from another: its id, and what all of its packets have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectKey {
    pub id: Id,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shape {
    Embedded { rows: usize, several_groups: bool },
    File(file::Shape),
    Independent { rows: usize, parts: usize },
}

/// As a file name.
impl fmt::Display for ObjectKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-", self.id)?;
        match self.shape {
            Shape::Embedded { rows, several_groups: false } => write!(f, "group-{rows}"),
            Shape::Embedded { rows, several_groups: true } => write!(f, "groups-{rows}"),
            Shape::Independent { rows, parts } => write!(f, "independent-{rows}-{parts}"),
            Shape::File(file) => {
                write!(f, "file-{}-{}-{}", file.blocks(), file.k(), file.symbol_size())
            }
        }
    }
}

impl FromStr for ObjectKey {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let number = |text: &str| text.parse::<u16>().map(usize::from).map_err(drop);
        let (id, shape) = match text.split('-').collect::<Vec<_>>()[..] {
            [id, kind @ ("group" | "groups"), rows] => {
                (id, Shape::Embedded { rows: number(rows)?, several_groups: kind == "groups" })
            }
            [id, "independent", rows, parts] => (
                id,
                Shape::Independent { rows: number(rows)?, parts: parts.parse().map_err(drop)? },
            ),
            [id, "file", blocks, k, size] => {
                let shape =
                    file::Shape::new(blocks.parse().map_err(drop)?, number(k)?, number(size)?);
                (id, Shape::File(shape.ok_or(())?))
            }
            _ => return Err(()),
        };
        Ok(Self { id: id.parse().map_err(drop)?, shape })
    }
}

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

/// A store for simulations and tools, which holds at most [`Self::SIZE`] bytes.
#[derive(Debug, Default)]
pub struct MemoryStore {
    journals: BTreeMap<(ObjectKey, u32), Vec<u8>>,
    blocks: BTreeMap<(ObjectKey, u32), Vec<u8>>,
    bytes: usize,
}

impl MemoryStore {
    pub const SIZE: usize = 256 << 20;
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

/// Packets, some in the store and the latest in memory. Each keeps a checksum, so a write that was
/// cut short costs only its own packet, and a stored journal is a capture that any tool can read.
#[derive(Debug, Default)]
pub(crate) struct Journal {
    packets: Vec<u8>,
    /// How much of `packets` the store has too.
    saved: usize,
    /// Whether the store has packets that memory has not.
    shelved: bool,
    /// The memory that `packets` held in an earlier use, and still does.
    inherited: usize,
}

impl Journal {
    pub fn stored() -> Self {
        Self { shelved: true, ..Self::default() }
    }

    pub fn memory(&self) -> usize {
        self.packets.len().max(self.inherited)
    }

    /// An empty journal in the same memory.
    pub fn emptied(mut self) -> Self {
        let inherited = self.memory();
        self.packets.clear();
        Self { packets: self.packets, inherited, ..Self::default() }
    }

    /// Adds a packet, and gives the memory that it took.
    pub fn push(&mut self, packet: &Packet<'_>) -> usize {
        let before = self.memory();
        Framing::FULL.seal(packet.kind, packet.id, &[packet.body], &mut self.packets);
        self.memory() - before
    }

    pub fn save(&mut self, store: &mut impl Store, key: ObjectKey, number: u32) -> io::Result<()> {
        if self.saved < self.packets.len() {
            store.append(key, number, &self.packets[self.saved..])?;
            self.saved = self.packets.len();
        }
        Ok(())
    }

    /// Saves, and gives the memory that this frees.
    pub fn shelve(&mut self, store: &mut impl Store, key: ObjectKey, n: u32) -> io::Result<usize> {
        self.save(store, key, n)?;
        Ok(std::mem::replace(self, Self::stored()).memory())
    }

    pub fn replay(
        &self,
        store: &impl Store,
        key: ObjectKey,
        number: u32,
        mut each: impl FnMut(Packet<'_>),
    ) -> io::Result<()> {
        let (stored, from) =
            if self.shelved { (store.read(key, number)?, self.saved) } else { (Vec::new(), 0) };
        for mut rest in [&stored[..], &self.packets[from..]] {
            while !rest.is_empty() {
                let packet = Framing::FULL.open(rest).ok().filter(|packet| packet.id == key.id);
                rest = &rest[packet.map_or(1, |packet| packet.size)..];
                packet.into_iter().for_each(&mut each);
            }
        }
        Ok(())
    }
}
