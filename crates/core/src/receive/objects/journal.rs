//! The packets of an object or a block, on their way to the spool and back.

use std::io;

use cliffless_protocol::ObjectKey;
use cliffless_protocol::wire::{Framing, Packet};

use crate::receive::spool::{Spool, names};
use crate::storage::Storage;

/// Packets, some in the spool and the latest in memory. Each is stored with a checksum, so a write
/// that was cut short costs only its own packet, and a journal is a capture that any tool can read.
#[derive(Debug, Default)]
pub(in crate::receive) struct Journal {
    packets: Vec<u8>,
    /// How much of `packets` the spool has too.
    saved: usize,
    /// Whether the spool has packets that memory has not.
    shelved: bool,
    /// The memory that `packets` held in an earlier use, and still does.
    inherited: usize,
}

impl Journal {
    /// A journal that is all in the spool.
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

    pub fn push(&mut self, packet: &Packet<'_>) {
        Framing::draft(packet, &mut self.packets);
    }

    /// Adds the packets of a journal that has never been saved.
    pub fn extend(&mut self, later: &Self) {
        self.packets.extend_from_slice(&later.packets);
    }

    /// Gives the spool the packets that it lacks.
    pub fn save(&mut self, spool: &mut Spool, key: ObjectKey, number: u32) -> io::Result<()> {
        if self.saved < self.packets.len() {
            Framing::seal_drafts(&mut self.packets[self.saved..]);
            spool.append(key, number, &self.packets[self.saved..])?;
            self.saved = self.packets.len();
        }
        Ok(())
    }

    /// Saves, and frees the memory.
    pub fn shelve(&mut self, spool: &mut Spool, key: ObjectKey, number: u32) -> io::Result<()> {
        self.save(spool, key, number)?;
        *self = Self::stored();
        Ok(())
    }

    /// Passes on every packet, from the spool and from memory. It gives how many stored bytes were
    /// damaged.
    pub fn replay(
        &self,
        storage: &dyn Storage,
        key: ObjectKey,
        number: u32,
        mut each: impl FnMut(Packet<'_>),
    ) -> io::Result<usize> {
        let (mut in_memory, mut damaged_bytes) = (&self.packets[..], 0);
        if self.shelved {
            let stored = storage.read(&names::journal(key, number))?.unwrap_or_default();
            let mut rest = &stored[..];
            while !rest.is_empty() {
                let packet = Framing::FULL.open(rest).ok().filter(|packet| packet.id == key.id);
                rest = &rest[packet.map_or(1, |packet| packet.size)..];
                damaged_bytes += usize::from(packet.is_none());
                packet.into_iter().for_each(&mut each);
            }
            in_memory = &in_memory[self.saved..];
        }
        // What never left memory needs no check.
        while let Ok(packet) = Framing::FULL.open_unchecked(in_memory) {
            in_memory = &in_memory[packet.size..];
            each(packet);
        }
        Ok(damaged_bytes)
    }
}
