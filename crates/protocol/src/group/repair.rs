//! LT over the groups of an embedded object.
//!
//! A block's source symbols are the first k shards of each of its groups, where k is that of the
//! weakest level, and one more that gives the first level to a receiver that heard no shard.

use std::collections::BTreeMap;

use cliffless_fec::lt::{Code, Decoder};

use super::shards::Shards;
use super::{BLOCK_GROUPS, Level, RepairHeader};
use crate::Attempts;
use crate::prsb::{Allowance, Stage};

/// LT gives nothing until it gives everything, so it has the lowest rank.
const RANK: u8 = 2;

/// A block's last source symbol, which describes the first level.
pub(super) fn layout_symbol(first_level: Level, payload: usize) -> Vec<u8> {
    let mut symbol = first_level.descriptor().to_vec();
    symbol.resize(payload, 0);
    symbol
}

/// The repair symbols heard for one block.
pub(super) struct RepairBlock {
    /// The first header heard, for the fields that all of the block's have in common.
    shape: RepairHeader,
    symbols: BTreeMap<u32, Box<[u8]>>,
    attempts: Attempts,
}

/// A block's source, decoded.
pub(super) struct Solved {
    /// Each group's number, and its first shards back to back.
    pub groups: Vec<(usize, Vec<u8>)>,
    pub first_level: Level,
}

impl RepairBlock {
    pub fn new(shape: RepairHeader) -> Self {
        Self { shape, symbols: BTreeMap::new(), attempts: Attempts::default() }
    }

    /// Whether a header agrees with the others on the size of the block.
    pub fn matches(&self, header: &RepairHeader) -> bool {
        (self.shape.groups, self.shape.k) == (header.groups, header.k)
    }

    /// Keeps a symbol, and says whether it is new.
    pub fn insert(&mut self, header: &RepairHeader, payload: &[u8]) -> bool {
        self.symbols.insert(header.index(), payload.into()).is_none()
    }

    pub fn count(&self) -> usize {
        self.symbols.len()
    }

    /// Decodes the block from its repair symbols and the shards heard, if they are enough.
    pub fn solve(
        &mut self,
        heard: &BTreeMap<usize, Shards>,
        first_level: Option<Level>,
        last_chance: bool,
        allowance: &Allowance,
    ) -> Option<Solved> {
        let RepairHeader { block, groups, k, .. } = self.shape;
        let (first_group, needed) = (block * BLOCK_GROUPS, self.shape.source_symbols());
        let heard = heard.range(first_group..first_group + groups);
        let useful = |shards: &Shards| match shards.count() {
            count if count >= k => k,
            _ => shards.data(k).count(),
        };
        let known: usize = heard.clone().map(|(_, shards)| useful(shards)).sum();
        let known = known + self.count() + usize::from(first_level.is_some());
        // A bypass does not count as a try.
        let mut attempts = self.attempts;
        if !attempts.begin(known, needed, last_chance) {
            return None;
        }
        let payload = self.symbols.values().next()?.len();
        let decode = || self.decode(heard, first_level, payload);
        let solved = allowance.run(Stage::Fountain, (needed * payload) as f64, RANK, decode)?;
        self.attempts = attempts;
        solved
    }

    fn decode<'a>(
        &self,
        heard: impl Iterator<Item = (&'a usize, &'a Shards)>,
        first_level: Option<Level>,
        payload: usize,
    ) -> Option<Solved> {
        let RepairHeader { block, groups, k, .. } = self.shape;
        let (first_group, needed) = (block * BLOCK_GROUPS, self.shape.source_symbols());
        let mut decoder = Decoder::new(Code::new(needed), payload);
        for (group, shards) in heard {
            let start = ((group - first_group) * k) as u32;
            if let Some(whole) = shards.repair(k, 0..payload) {
                for (index, bytes) in (start..).zip(whole.chunks(payload)) {
                    decoder.add(index, bytes);
                }
                continue;
            }
            for (shard, bytes) in shards.data(k) {
                decoder.add(start + u32::from(shard), bytes);
            }
        }
        if let Some(level) = first_level {
            decoder.add(needed as u32 - 1, &layout_symbol(level, payload));
        }
        for (&index, bytes) in &self.symbols {
            decoder.add(index, bytes);
        }
        let source = decoder.is_complete().then(|| decoder.into_source())?;
        let (shards, layout) = source.split_at(groups * k * payload);
        let first_level =
            Level::from_descriptor(*layout.first_chunk()?).filter(|level| level.rows <= payload)?;
        let groups = (first_group..).zip(shards.chunks(k * payload).map(Vec::from)).collect();
        Some(Solved { groups, first_level })
    }
}
