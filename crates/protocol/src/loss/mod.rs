//! Measures a link's loss from the gaps in what it delivers.
//!
//! A group's shards, and a block's symbols, are sent in order. Losses before the first packet
//! heard of each, and after the last, leave no gap and are not counted.

mod meter;
mod survey;

use std::ops::{Add, Sub};

pub use meter::Meter;
pub use survey::Survey;

use crate::group::Body;
use crate::receiver::{Fields, ObjectKey};
use crate::wire::Packet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loss {
    pub received: u64,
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

/// Packets that are numbered in the order they are sent: an object's group, or its LT block.
type Series = (ObjectKey, bool, usize);

fn number(packet: &Packet<'_>) -> Option<(Series, u32)> {
    let (key, fields) = Fields::read(packet).ok()?;
    Some(match fields {
        Fields::Embedded(Body::Shard(at), _) => ((key, false, at.group), at.shard.into()),
        Fields::Embedded(Body::Repair(at), _) => ((key, true, at.block), at.symbol.into()),
        Fields::File(at) => ((key, true, at.block as usize), at.index),
        Fields::Independent(_) => return None,
    })
}

/// The group and the shard that a packet of an embedded object says it is.
pub fn shard(packet: &Packet<'_>) -> Option<(usize, u8)> {
    let (_, Fields::Embedded(Body::Shard(at), _)) = Fields::read(packet).ok()? else { return None };
    Some((at.group, at.shard))
}
