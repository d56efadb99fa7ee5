//! The endless sequence of an embedded object's packets.
//!
//! Round r sends shard r of every group, so a burst costs each group little. The budget ends
//! somewhere in the 255 rounds; the rest of them is the first repair, and LT follows.

use std::collections::HashMap;

use cliffless_fec::lt::{Code, Encoder};
use cliffless_fec::rs::MAX_SHARDS;

use super::{BLOCK_GROUPS, Body, CodedObject, Geometry, Plan, RepairHeader, repair};
use crate::wire::{Framing, Id};
use crate::{Object, SendError};

/// A carousel sends this many Reed-Solomon shards before each LT symbol.
const SHARDS_A_SYMBOL: u64 = 2;

/// One object, planned and coded. Any packet can be made at any time.
pub struct ObjectTransmitter {
    id: Id,
    framing: Framing,
    coded: CodedObject,
    is_carousel: bool,
    /// The LT encoder of each block that has needed one.
    encoders: HashMap<usize, Encoder>,
}

impl ObjectTransmitter {
    /// Codes as much of `object` as `plan` holds.
    pub fn new(
        id: Id,
        framing: Framing,
        geometry: Geometry,
        plan: Plan,
        object: &Object<'_>,
    ) -> Result<Self, SendError> {
        let coded = CodedObject::new(geometry, plan, object)?;
        let id = framing.id_on_link(id);
        Ok(Self { id, framing, coded, is_carousel: false, encoders: HashMap::new() })
    }

    /// Mixes shards in among the LT symbols, so that the picture sharpens for those who join late.
    pub fn into_carousel(self) -> Self {
        Self { is_carousel: true, ..self }
    }

    /// The id in every packet.
    pub fn id(&self) -> Id {
        self.id
    }

    /// The budget, and how it is cut into groups and rows.
    pub fn geometry(&self) -> Geometry {
        self.coded.layout.geometry()
    }

    /// The levels that the object is coded in.
    pub fn plan(&self) -> &Plan {
        self.coded.layout.levels()
    }

    /// How many of the object's bytes are sent.
    pub fn source_bytes(&self) -> usize {
        self.coded.source_bytes
    }

    /// The fewest packets from which all of those bytes can arrive.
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

    /// The packets of the budget, with no repair.
    pub fn packets(&mut self) -> Vec<Vec<u8>> {
        let positions = 0..self.geometry().packets() as u64;
        let packet = |position| {
            let mut packet = Vec::new();
            self.write_packet(position, &mut packet);
            packet
        };
        positions.map(packet).collect()
    }

    /// Appends the packet at this place in the sequence to `out`.
    pub fn write_packet(&mut self, position: u64, out: &mut Vec<u8>) {
        let all_shards = (MAX_SHARDS * self.geometry().groups()) as u64;
        // The compact header's short form has no kind for LT, so its shards repeat.
        if position < all_shards || self.framing.has_short_ids() {
            return self.write_shard(position, MAX_SHARDS, out);
        }
        let late = position - all_shards;
        if !self.is_carousel {
            return self.write_symbol(late, out);
        }
        let cycle = late / (SHARDS_A_SYMBOL + 1);
        let turn = late % (SHARDS_A_SYMBOL + 1);
        if turn == SHARDS_A_SYMBOL {
            return self.write_symbol(cycle, out);
        }
        // Only those shards repeat that are LT's source symbols too, so that both codes use them.
        self.write_shard(cycle * SHARDS_A_SYMBOL + turn, self.coded.layout.source_shards(), out);
    }

    /// Appends a shard, from an order that starts again after `rounds` shards of every group.
    fn write_shard(&self, position: u64, rounds: usize, out: &mut Vec<u8>) {
        let header = self.coded.layout.header_at(position, rounds);
        self.seal(Body::Shard(header), &self.coded.payload(header), out);
    }

    /// Appends an LT symbol. Each round has one for every group, so a block's share is its size.
    fn write_symbol(&mut self, position: u64, out: &mut Vec<u8>) {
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
        self.seal(Body::Repair(header), &payload, out);
    }

    fn seal(&self, body: Body, payload: &[u8], out: &mut Vec<u8>) {
        let several_groups = self.geometry().groups() > 1;
        let parts = [&body.to_bytes(several_groups), payload];
        self.framing.seal(body.kind(several_groups), self.id, &parts, out);
    }
}
