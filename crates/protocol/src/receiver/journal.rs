//! The packets of an object or a block, on their way to a store and back.

use std::io;

use super::{ObjectKey, Store};
use crate::wire::{Framing, Packet};

/// Packets, some in the store and the latest in memory. Each is stored with a checksum, so a write
/// that was cut short costs only its own packet, and a journal is a capture that any tool can read.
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
        Framing::draft(packet, &mut self.packets);
        self.memory() - before
    }

    pub fn save(&mut self, store: &mut impl Store, key: ObjectKey, number: u32) -> io::Result<()> {
        if self.saved < self.packets.len() {
            Framing::seal_drafts(&mut self.packets[self.saved..]);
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
        let mut rest = &stored[..];
        while !rest.is_empty() {
            let packet = Framing::FULL.open(rest).ok().filter(|packet| packet.id == key.id);
            rest = &rest[packet.map_or(1, |packet| packet.size)..];
            packet.into_iter().for_each(&mut each);
        }
        // What never left memory needs no check.
        let mut rest = &self.packets[from..];
        while let Ok(packet) = Framing::FULL.open_unchecked(rest) {
            rest = &rest[packet.size..];
            each(packet);
        }
        Ok(())
    }
}
