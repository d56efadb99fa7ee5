//! Reads from a packet where it stands in the order of sending.

use cliffless_fec::rs::MAX_SHARDS;
use cliffless_wire::file::SYMBOL_INDICES;
use cliffless_wire::sliding::SlidingHeader;
use cliffless_wire::tunnel::TunnelHeader;

use super::laps::IdLaps;
use crate::group::{Body, STAGED_NUMBERS};
use crate::wire::{Header, Id, Kind, Packet, is_long_compact_id};
use crate::{Fields, ObjectKey};

/// An embedded object's LT symbols have numbers of 16 bits.
const REPAIR_SYMBOLS: u32 = 1 << u16::BITS;
/// So have the packets under the sliding-window code.
const SLIDING_PACKETS: u32 = 1 << u16::BITS;

/// Packets that are numbered in the order in which they are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum PacketSeries {
    /// The shards of one group of an embedded object.
    Shards { object: ObjectKey, group: usize },
    /// The LT symbols of one block of an embedded object or a file, or its packets in stages.
    Symbols { object: ObjectKey, block: usize },
    /// The shards of one class in a stream's window, or of one group in a frame.
    Live { sender: Id, run: u16, lane: usize },
    /// All the packets of one sender's streams under the sliding-window code, or of its tunnel.
    Sliding { sender: Id },
}

impl PacketSeries {
    /// Its group, block or class.
    pub fn lane(self) -> usize {
        match self {
            Self::Shards { group, .. } => group,
            Self::Symbols { block, .. } => block,
            Self::Live { lane, .. } => lane,
            Self::Sliding { .. } => 0,
        }
    }
}

/// Where a packet of a stream or of progressive video says that it is.
pub(crate) struct LivePlace {
    /// The number of its window or frame.
    pub run: u16,
    /// Its class or group.
    pub lane: usize,
    pub index: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Numbered {
    pub series: PacketSeries,
    pub number: u32,
    /// How many numbers the series has, if a sender goes through them again and again.
    pub period: Option<u32>,
}

/// Numbers the packets of one link.
#[derive(Debug)]
pub(super) struct Numbering {
    /// Only with the compact header.
    ids: Option<Box<IdLaps>>,
}

impl Numbering {
    pub fn new(header: Header) -> Self {
        Self { ids: (header == Header::Compact).then(|| Box::new(IdLaps::new())) }
    }

    /// Independent packets and reports have no number.
    #[inline]
    pub fn read(&mut self, packet: &Packet<'_>) -> Option<Numbered> {
        let live = |LivePlace { run, lane, index }| Numbered {
            series: PacketSeries::Live { sender: packet.id, run, lane },
            number: index.into(),
            period: None,
        };
        let sliding = |number: u16| Numbered {
            series: PacketSeries::Sliding { sender: packet.id },
            number: number.into(),
            period: Some(SLIDING_PACKETS),
        };
        match packet.kind {
            Kind::Stream => return crate::stream::place(packet).map(live),
            Kind::Frame => return crate::video::place(packet).map(live),
            Kind::Sliding => {
                return SlidingHeader::read(packet).map(|(header, _)| sliding(header.number));
            }
            Kind::Tunnel => {
                return TunnelHeader::read(packet.body).map(|(header, _)| sliding(header.number));
            }
            _ => {}
        }
        let short_ids = self.ids.as_mut().filter(|_| !is_long_compact_id(packet.id));
        let has_short_id = short_ids.is_some();
        let id = short_ids.map_or(packet.id, |ids| ids.widen(packet.id));
        let (object, fields) = Fields::read(&Packet { id, ..*packet }).ok()?;
        match fields {
            Fields::Embedded(Body::Shard(at), _) => Some(Numbered {
                series: PacketSeries::Shards { object, group: at.group },
                number: at.shard.into(),
                // With any other header, LT symbols follow the last shard.
                period: has_short_id.then_some(MAX_SHARDS as u32),
            }),
            Fields::Embedded(Body::Repair(at), _) => Some(Numbered {
                series: PacketSeries::Symbols { object, block: at.block },
                number: at.symbol.into(),
                period: Some(REPAIR_SYMBOLS),
            }),
            Fields::Embedded(Body::Staged(at), _) => Some(Numbered {
                series: PacketSeries::Symbols { object, block: at.block() },
                number: at.number.into(),
                period: Some(STAGED_NUMBERS),
            }),
            Fields::File(at) => Some(Numbered {
                series: PacketSeries::Symbols { object, block: at.block as usize },
                number: at.index,
                period: Some(SYMBOL_INDICES),
            }),
            Fields::Independent(_) => None,
        }
    }
}
