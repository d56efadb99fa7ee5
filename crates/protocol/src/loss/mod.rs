//! Measures a link's loss from the gaps in what it delivers.
//!
//! A group's shards, and a block's symbols, are numbered as they are sent. What is missing between
//! the lowest number heard and the highest is lost, whatever the order of arrival, and a number that
//! comes twice counts once. Losses beyond those two leave no gap and are not counted.

mod gaps;
mod laps;
mod meter;
mod numbering;
mod pending;
mod survey;
mod table;

use std::ops::{Add, Sub};

pub use meter::Meter;
pub(crate) use numbering::LivePlace;
use numbering::{Numbered, Numbering, PacketSeries};
pub use survey::LossSurvey;

use crate::Fields;
use crate::group::Body;
use crate::wire::Packet;

/// Counts of a link's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loss {
    /// The packets heard that have a number, without duplicates.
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

/// The group and the shard that a packet of an embedded object says it is.
pub fn shard(packet: &Packet<'_>) -> Option<(usize, u8)> {
    let (_, Fields::Embedded(Body::Shard(at), _)) = Fields::read(packet).ok()? else { return None };
    Some((at.group, at.shard))
}
