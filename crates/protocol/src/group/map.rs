//! What a receiver can show of an object while it arrives.

use std::collections::{BTreeMap, BTreeSet};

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
    /// For an object in stages, which has no groups, levels, shards or LT symbols.
    pub staged: Option<Box<StagedMap>>,
}

/// Which packets of an object in stages were heard.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StagedMap {
    /// The indices of the source packets that arrived.
    pub sources: BTreeSet<usize>,
    /// How many parity packets arrived.
    pub parity: usize,
    /// How many source packets are known to have been sent.
    pub sent: usize,
    /// How many of them, from the first, have arrived or been repaired.
    pub recovered: usize,
}

impl Map {
    /// The payload bytes of all the packets that arrived.
    pub fn bytes_heard(&self) -> u64 {
        let shards: usize = self.heard.values().map(Vec::len).sum();
        let staged = self.staged.as_ref().map_or(0, |staged| staged.sources.len() + staged.parity);
        (shards + self.repair_symbols + staged) as u64 * self.rows as u64
    }
}
