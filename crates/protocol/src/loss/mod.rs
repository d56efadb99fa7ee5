//! Measures a link's loss from the gaps in what it delivers.
//!
//! A group's shards, and a block's symbols, are sent in order. Losses before the first packet
//! heard of each, and after the last, leave no gap and are not counted.

mod meter;
mod survey;

use std::ops::{Add, Sub};

pub use meter::Meter;
pub use survey::LossSurvey;

use crate::group::Body;
use crate::wire::{Id, Kind, Packet};
use crate::{Fields, ObjectKey};

/// Counts of a link's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loss {
    /// The packets heard that have a number.
    pub received: u64,
    /// The numbers missing between them.
    pub lost: u64,
    /// The runs that the lost packets make, as each group or block sees them.
    pub bursts: u64,
}

impl Loss {
    /// The share of packets lost.
    pub fn rate(&self) -> f64 {
        self.lost as f64 / (self.received + self.lost).max(1) as f64
    }

    fn combine(self, other: Self, how: fn(u64, u64) -> u64) -> Self {
        Self {
            received: how(self.received, other.received),
            lost: how(self.lost, other.lost),
            bursts: how(self.bursts, other.bursts),
        }
    }
}

impl Add for Loss {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, u64::saturating_add)
    }
}

impl Sub for Loss {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, u64::saturating_sub)
    }
}

/// Packets that are numbered in the order in which they are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum PacketSeries {
    /// The shards of one group of an embedded object.
    Shards { object: ObjectKey, group: usize },
    /// The LT symbols of one block of an embedded object or a file.
    Symbols { object: ObjectKey, block: usize },
    /// The shards of one class in a stream's window, or of one group in a frame.
    Live { sender: Id, run: u16, lane: usize },
}

/// Where a packet of a stream or of progressive video says that it is.
pub(crate) struct LivePlace {
    /// The number of its window or frame.
    pub run: u16,
    /// Its class or group.
    pub lane: usize,
    pub index: u8,
}

/// A packet's series, and its number there. Independent packets and reports have none.
fn number(packet: &Packet<'_>) -> Option<(PacketSeries, u32)> {
    let live = |LivePlace { run, lane, index }| {
        (PacketSeries::Live { sender: packet.id, run, lane }, index.into())
    };
    match packet.kind {
        Kind::Stream => return crate::stream::place(packet).map(live),
        Kind::Frame => return crate::video::place(packet).map(live),
        _ => {}
    }
    let (object, fields) = Fields::read(packet).ok()?;
    match fields {
        Fields::Embedded(Body::Shard(at), _) => {
            Some((PacketSeries::Shards { object, group: at.group }, at.shard.into()))
        }
        Fields::Embedded(Body::Repair(at), _) => {
            Some((PacketSeries::Symbols { object, block: at.block }, at.symbol.into()))
        }
        Fields::File(at) => {
            Some((PacketSeries::Symbols { object, block: at.block as usize }, at.index))
        }
        Fields::Independent(_) => None,
    }
}

/// The group and the shard that a packet of an embedded object says it is.
pub fn shard(packet: &Packet<'_>) -> Option<(usize, u8)> {
    let (_, Fields::Embedded(Body::Shard(at), _)) = Fields::read(packet).ok()? else { return None };
    Some((at.group, at.shard))
}
