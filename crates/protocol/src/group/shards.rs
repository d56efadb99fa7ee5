//! The shards of one group that a receiver holds.

use std::collections::BTreeMap;
use std::ops::Range;

use cliffless_fec::rs::interpolate;

/// Payloads by shard index.
#[derive(Debug, Default)]
pub(super) struct Shards(pub BTreeMap<u8, Box<[u8]>>);

impl Shards {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Keeps a shard, unless it is there already.
    pub fn insert(&mut self, shard: u8, payload: &[u8]) -> bool {
        let new = !self.0.contains_key(&shard);
        if new {
            self.0.insert(shard, payload.into());
        }
        new
    }

    /// The `k` pieces in these rows, joined. It takes `k` shards to know them.
    pub fn repair(&self, k: usize, rows: Range<usize>) -> Option<Vec<u8>> {
        if self.count() < k {
            return None;
        }
        let known = self.0.iter().take(k).map(|(&shard, bytes)| (shard, &bytes[rows.clone()]));
        let mut pieces = vec![0; k * rows.len()];
        let mut wanted: Vec<_> = (0..u8::MAX).zip(pieces.chunks_mut(rows.len())).collect();
        interpolate(&known.collect::<Vec<_>>(), &mut wanted);
        Some(pieces)
    }

    /// The pieces in these rows that come before the first lost one.
    pub fn leading(&self, k: usize, rows: Range<usize>) -> Vec<u8> {
        let pieces = (0..u8::MAX).take(k).map_while(|shard| self.0.get(&shard));
        pieces.map(|bytes| &bytes[rows.clone()]).collect::<Vec<_>>().concat()
    }
}
