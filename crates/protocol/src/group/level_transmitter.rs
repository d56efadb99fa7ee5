//! The endless sequence of packets of an object in levels.
//!
//! Round r sends shard r of every group, so a burst costs each group little. The budget ends
//! somewhere in the 255 rounds; the rest of them is the first repair, and LT follows.

use std::borrow::Cow;
use std::collections::HashMap;

use cliffless_fec::lt::{Code, Encoder};
use cliffless_fec::rs::MAX_SHARDS;

use super::{BLOCK_GROUPS, Body, CodedObject, RepairHeader, repair};

/// A carousel sends this many Reed-Solomon shards before each LT symbol.
const SHARDS_A_SYMBOL: u64 = 2;

pub(super) struct LevelTransmitter {
    pub coded: CodedObject,
    /// Whether the header has a kind for LT symbols. Without one, the shards repeat.
    has_symbols: bool,
    /// The LT encoder of each block that has needed one.
    encoders: HashMap<usize, Encoder>,
}

impl LevelTransmitter {
    pub fn new(coded: CodedObject, has_symbols: bool) -> Self {
        Self { coded, has_symbols, encoders: HashMap::new() }
    }

    pub fn packets_needed(&self) -> usize {
        let layout = &self.coded.layout;
        let mut bytes_left = self.coded.stream_bytes;
        let mut shards = 0;
        // Levels that hold only padding need not be repaired.
        for placed in layout.placed_levels() {
            if !placed.is_base {
                shards = placed.level.k;
            }
            bytes_left = bytes_left.saturating_sub(placed.stream_bytes());
            if bytes_left == 0 {
                break;
            }
        }
        (shards * layout.geometry().groups()).max(layout.first_level().k)
    }

    /// The header and the payload at this place in the sequence.
    pub fn packet(&mut self, position: u64, is_carousel: bool) -> (Body, Cow<'_, [u8]>) {
        let all_shards = (MAX_SHARDS * self.coded.groups.len()) as u64;
        if position < all_shards || !self.has_symbols {
            return self.shard(position, MAX_SHARDS);
        }
        let late = position - all_shards;
        if !is_carousel {
            return self.symbol(late);
        }
        let cycle = late / (SHARDS_A_SYMBOL + 1);
        let turn = late % (SHARDS_A_SYMBOL + 1);
        if turn == SHARDS_A_SYMBOL {
            return self.symbol(cycle);
        }
        // Only those shards repeat that are LT's source symbols too, so that both codes use them.
        self.shard(cycle * SHARDS_A_SYMBOL + turn, self.coded.layout.source_shards())
    }

    /// A shard, from an order that starts again after `rounds` shards of every group.
    fn shard(&self, position: u64, rounds: usize) -> (Body, Cow<'_, [u8]>) {
        let header = self.coded.layout.header_at(position, rounds);
        (Body::Shard(header), self.coded.payload(header))
    }

    /// An LT symbol. Each round has one for every group, so a block's share is its size.
    fn symbol(&mut self, position: u64) -> (Body, Cow<'_, [u8]>) {
        let CodedObject { layout, groups, .. } = &self.coded;
        let payload_bytes = layout.geometry().payload_bytes();
        let round = position / groups.len() as u64;
        let turn = (position % groups.len() as u64) as usize;
        let block = turn / BLOCK_GROUPS;
        let block_groups = groups.chunks(BLOCK_GROUPS).nth(block).unwrap_or_default();
        let header = RepairHeader {
            block,
            groups: block_groups.len(),
            k: layout.source_shards(),
            symbol: (round * block_groups.len() as u64 + (turn % BLOCK_GROUPS) as u64) as u16,
        };
        let encoder = self.encoders.entry(block).or_insert_with(|| {
            let mut source = Vec::with_capacity(header.source_symbols() * payload_bytes);
            for payloads in block_groups {
                source.extend_from_slice(&payloads[..header.k * payload_bytes]);
            }
            source.extend(repair::layout_symbol(layout.first_level(), payload_bytes));
            Encoder::new(Code::new(header.source_symbols()), payload_bytes, source)
        });
        let mut payload = vec![0; payload_bytes];
        encoder.symbol(header.index(), &mut payload);
        (Body::Repair(header), payload.into())
    }
}
