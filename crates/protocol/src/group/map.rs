//! What a receiver can show of an object while it arrives.

use std::collections::BTreeMap;

use super::Level;

/// Which packets of an object were heard, against its levels.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Map {
    /// The payload bytes of a packet.
    pub rows: usize,
    /// How many groups there are, once that is known.
    pub groups: Option<usize>,
    /// The levels known so far. With several groups, the first is the base level.
    pub levels: Vec<Level>,
    /// How many of them have been recovered whole.
    pub levels_recovered: usize,
    /// The shards that arrived, by group.
    pub heard: BTreeMap<usize, Vec<u8>>,
    /// How many LT symbols arrived.
    pub repair_symbols: usize,
}

impl Map {
    /// The payload bytes of all the shards and LT symbols that arrived.
    pub fn bytes_heard(&self) -> u64 {
        let shards: usize = self.heard.values().map(Vec::len).sum();
        (shards + self.repair_symbols) as u64 * self.rows as u64
    }
}
