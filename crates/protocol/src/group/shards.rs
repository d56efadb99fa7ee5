//! The shards of one group that a receiver holds.

use std::collections::BTreeMap;
use std::ops::Range;

use cliffless_fec::rs::interpolate;

/// Payloads by shard index.
#[derive(Debug, Default)]
pub(super) struct Shards {
    payloads: BTreeMap<u8, Box<[u8]>>,
}

impl Shards {
    pub fn count(&self) -> usize {
        self.payloads.len()
    }

    /// Every shard with its index, in order.
    pub fn iter(&self) -> impl Iterator<Item = (u8, &[u8])> {
        self.payloads.iter().map(|(&shard, payload)| (shard, &payload[..]))
    }

    /// Those that are data shards of a level of strength `k`.
    pub fn data(&self, k: usize) -> impl Iterator<Item = (u8, &[u8])> {
        self.iter().take_while(move |&(shard, _)| usize::from(shard) < k)
    }

    /// Keeps a shard, unless it is there already.
    pub fn insert(&mut self, shard: u8, payload: &[u8]) -> bool {
        let new = !self.payloads.contains_key(&shard);
        if new {
            self.payloads.insert(shard, payload.into());
        }
        new
    }

    /// The `k` pieces in these rows, joined. It takes `k` shards to know them.
    pub fn repair(&self, k: usize, rows: Range<usize>) -> Option<Vec<u8>> {
        if self.count() < k {
            return None;
        }
        let known =
            self.payloads.iter().take(k).map(|(&shard, bytes)| (shard, &bytes[rows.clone()]));
        let mut pieces = vec![0; k * rows.len()];
        let mut wanted: Vec<_> = (0..u8::MAX).zip(pieces.chunks_mut(rows.len())).collect();
        interpolate(&known.collect::<Vec<_>>(), &mut wanted);
        Some(pieces)
    }

    /// The pieces in these rows that come before the first lost one.
    pub fn leading(&self, k: usize, rows: Range<usize>) -> Vec<u8> {
        let pieces = (0..u8::MAX).take(k).map_while(|shard| self.payloads.get(&shard));
        pieces.map(|bytes| &bytes[rows.clone()]).collect::<Vec<_>>().concat()
    }
}
