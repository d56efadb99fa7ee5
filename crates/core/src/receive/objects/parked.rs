//! A picture that was evicted, and whose further packets go straight to the spool.
//!
//! Taking it back for each packet would evict another, and objects that take turns would then be
//! read again for every packet. It is taken back when it rests, or when its packets have doubled.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use cliffless_protocol::Verdict;
use cliffless_protocol::wire::Packet;

/// What a packet's line in the set takes.
const PACKET_COST: usize = 16;
/// About what an assembler takes for a packet, beyond its body, with a copy for the base level.
const LOADED_PACKET_COST: usize = 144;

#[derive(Default)]
pub(super) struct Parked {
    /// A hash of each packet, so that a carousel does not fill the spool with repeats.
    heard: HashSet<u64>,
    /// Their bodies' bytes.
    pub bytes: usize,
    /// Those of them that the spool had when it was parked.
    pub bytes_at_start: usize,
}

impl Parked {
    pub fn insert(&mut self, packet: &Packet<'_>) -> Verdict {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        if !self.heard.insert(hasher.hash_one((packet.kind, packet.body))) {
            return Verdict::Duplicate;
        }
        self.bytes += packet.body.len();
        Verdict::Used
    }

    pub fn has_doubled(&self) -> bool {
        self.bytes >= 2 * self.bytes_at_start
    }

    pub fn memory_when_loaded(&self) -> usize {
        self.bytes + self.heard.len() * LOADED_PACKET_COST
    }

    pub fn memory(&self) -> usize {
        self.heard.len() * PACKET_COST
    }
}
