//! The endless sequence of an embedded object's packets.
//!
//! Round r sends shard r of every group, so a burst costs each group little. The budget ends
//! somewhere in the 255 rounds; the rest of them is the first repair, and LT follows.

use std::collections::HashMap;

use cliffless_fec::lt::{Code, Encoder};
use cliffless_fec::rs::{MAX_SHARDS, interpolate};

use super::layout::LevelLayout;
use super::{
    BLOCK_GROUPS, Body, Geometry, Plan, RepairHeader, ShardHeader, first_group, header, repair,
};
use crate::wire::{Framing, Header, Id};
use crate::{Object, SendError};

/// One object, planned and coded. Any packet can be made at any time.
pub struct ObjectTransmitter {
    id: Id,
    framing: Framing,
    layout: LevelLayout,
    groups: Vec<Vec<u8>>,
    source_bytes: usize,
    carousel: bool,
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
        let layout = LevelLayout::new(geometry, plan)?;
        let capacity = layout.capacity();
        let whole = object.bytes.len() + object.overhead() <= capacity;
        // In a tiny budget, the picture matters more than its name.
        let name = if whole || object.name.len() <= capacity / 4 { object.name } else { "" };
        let stream = Object { name, ..*object }.stream(capacity);
        let (stream, source_bytes) = stream.ok_or(SendError::BudgetTooSmall)?;
        let groups = layout.encode(&stream);
        let encoders = HashMap::new();
        Ok(Self { id, framing, layout, groups, source_bytes, carousel: false, encoders })
    }

    /// Mixes shards in among the LT symbols, so that the picture sharpens for those who join late.
    pub fn into_carousel(self) -> Self {
        Self { carousel: true, ..self }
    }

    pub fn id(&self) -> Id {
        self.id
    }

    pub fn geometry(&self) -> Geometry {
        self.layout.geometry
    }

    pub fn plan(&self) -> &Plan {
        &self.layout.plan
    }

    /// How many of the object's bytes are sent.
    pub fn source_bytes(&self) -> usize {
        self.source_bytes
    }

    /// The packets of the budget, with no repair.
    pub fn packets(&mut self) -> Vec<Vec<u8>> {
        let positions = 0..self.geometry().packets as u64;
        let packet = |position| {
            let mut packet = Vec::new();
            self.write_packet(position, &mut packet);
            packet
        };
        positions.map(packet).collect()
    }

    /// Appends the packet at this place in the sequence to `out`.
    pub fn write_packet(&mut self, position: u64, out: &mut Vec<u8>) {
        let groups = self.groups.len() as u64;
        let (body, payload) = match position.checked_sub(MAX_SHARDS as u64 * groups) {
            Some(late) if self.framing.header() == Header::Full => {
                match (self.carousel, late % 3) {
                    (false, _) => self.repair_symbol(late),
                    (true, 2) => self.repair_symbol(late / 3),
                    // These are LT's source symbols too, so both codes use them.
                    (true, turn) => self.shard(late / 3 * 2 + turn, self.layout.source_shards()),
                }
            }
            _ => self.shard(position, MAX_SHARDS),
        };
        let (kind, fields) = body.fields(groups > 1);
        self.framing.seal(kind, self.id, &[&fields[..header::length(groups > 1)], &payload], out);
    }

    fn shard(&self, position: u64, rounds: usize) -> (Body, Vec<u8>) {
        let (groups, payload) = (self.groups.len(), self.geometry().payload);
        let round = position / groups as u64;
        let group = ((position % groups as u64) as usize + first_group(round, groups)) % groups;
        let shard = (round % rounds as u64) as u8;
        let coded = self.groups[group].chunks(payload);
        let bytes = coded.clone().nth(shard.into()).map(Vec::from).unwrap_or_else(|| {
            let known: Vec<_> = (0..u8::MAX).zip(coded).take(self.layout.source_shards()).collect();
            let mut bytes = vec![0; payload];
            interpolate(&known, &mut [(shard, &mut bytes)]);
            bytes
        });
        (Body::Shard(ShardHeader { group, shard, first_level: self.layout.first_level() }), bytes)
    }

    fn repair_symbol(&mut self, position: u64) -> (Body, Vec<u8>) {
        let (k, payload) = (self.layout.source_shards(), self.geometry().payload);
        let count = self.groups.len() as u64;
        let (round, turn) = (position / count, (position % count) as usize);
        let block = turn / BLOCK_GROUPS;
        let groups = self.groups.chunks(BLOCK_GROUPS).nth(block).unwrap_or_default();
        let symbol = (round * groups.len() as u64 + (turn % BLOCK_GROUPS) as u64) as u16;
        let header = RepairHeader { block, groups: groups.len(), k, symbol };
        let encoder = self.encoders.entry(block).or_insert_with(|| {
            let mut source = Vec::with_capacity(header.source_symbols() * payload);
            groups.iter().for_each(|shards| source.extend_from_slice(&shards[..k * payload]));
            source.extend(repair::layout_symbol(self.layout.first_level(), payload));
            Encoder::new(Code::new(header.source_symbols()), payload, source)
        });
        let mut bytes = vec![0; payload];
        encoder.symbol(header.index(), &mut bytes);
        (Body::Repair(header), bytes)
    }
}
