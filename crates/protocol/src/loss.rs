//! Measures a link's loss from the gaps in what it delivers.
//!
//! A group's shards, and a block's symbols, are sent in order. Losses before the first packet
//! heard of each, and after the last, leave no gap and are not counted.

use std::collections::{BTreeMap, HashMap};
use std::ops::{Add, Sub};

use crate::group::{BLOCK_GROUPS, Body, first_group};
use crate::receiver::{Fields, ObjectKey, Shape};
use crate::wire::{Kind, Packet};

const MAX_SERIES: usize = 8192;
/// A carousel's shard numbers come round again, so its loss is read from its LT symbols, which are
/// one packet in this many.
const CAROUSEL_STRIDE: u64 = 3;
/// How many LT symbols after a shard still count as a carousel's.
const CAROUSEL_MEMORY: u8 = 8;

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

/// The same for a stream's block or a frame's group, which are no object's.
fn live_number(packet: &Packet<'_>) -> Option<(Series, u32)> {
    let (block, index) = match packet.kind {
        Kind::Stream => crate::stream::place(packet)?,
        Kind::Frame => crate::video::place(packet)?,
        _ => return None,
    };
    let key =
        ObjectKey { id: packet.id, shape: Shape::Embedded { rows: 0, several_groups: false } };
    Some(((key, false, block), index.into()))
}

#[derive(Debug)]
struct Progress {
    highest: u32,
    /// Which of the 64 numbers up to it are accounted for.
    seen: u64,
    mixed_with_shards: u8,
}

/// The running count for one link, in bounded memory.
#[derive(Debug, Default)]
pub struct Meter {
    series: HashMap<Series, Progress>,
    total: Loss,
}

impl Meter {
    pub fn total(&self) -> Loss {
        self.total
    }

    pub fn hear(&mut self, packet: &Packet<'_>) {
        let Some((series, number)) = number(packet).or_else(|| live_number(packet)) else { return };
        if self.series.len() >= MAX_SERIES {
            self.series.clear();
        }
        self.total.received += 1;
        if let (key, false, group) = series
            && let Some(symbols) = self.series.get_mut(&(key, true, group / BLOCK_GROUPS))
        {
            symbols.mixed_with_shards = CAROUSEL_MEMORY;
            return;
        }
        let new = Progress { highest: number, seen: u64::MAX, mixed_with_shards: 0 };
        let Progress { highest, seen, mixed_with_shards } =
            self.series.entry(series).or_insert(new);
        let weight = if *mixed_with_shards > 0 { CAROUSEL_STRIDE } else { 1 };
        *mixed_with_shards = mixed_with_shards.saturating_sub(1);
        if number > *highest {
            let step = number - *highest;
            self.total.lost += weight * u64::from(step - 1);
            self.total.bursts += weight * u64::from(step > 1);
            (*highest, *seen) = (number, seen.checked_shl(step).unwrap_or(0) | 1);
        } else if let Some(bit) = 1_u64.checked_shl(*highest - number) {
            // It was only overtaken.
            self.total.lost = self.total.lost.saturating_sub(weight * u64::from(*seen & bit == 0));
            *seen |= bit;
        } else {
            // The numbers have come round.
            (*highest, *seen) = (number, u64::MAX);
        }
    }
}

/// The pattern of losses in a whole capture, for fitting a channel to it.
#[derive(Debug, Default)]
pub struct Survey {
    /// The group or block, and the number, of each packet heard.
    heard: BTreeMap<(ObjectKey, bool), Vec<(usize, u32)>>,
}

impl Survey {
    pub fn hear(&mut self, packet: &Packet<'_>) {
        // Shards that follow LT symbols are a carousel's, whose numbers no longer give their place.
        if let Some(((key, coded, lane), number)) = number(packet)
            && (coded || !self.heard.contains_key(&(key, true)))
        {
            self.heard.entry((key, coded)).or_default().push((lane, number));
        }
    }

    /// Stretches of packets that were sent back to back, as whether each arrived.
    pub fn stretches(&self) -> Vec<Vec<bool>> {
        let mut stretches = Vec::new();
        for (&(key, coded), heard) in &self.heard {
            let lanes = heard.iter().map(|&(lane, _)| lane + 1).max().unwrap_or(1);
            let place = |&(lane, number): &(usize, u32)| match key.shape {
                Shape::File(shape) => shape.place_in_window(lane as u32, number),
                // The order among several blocks is not in their packets.
                Shape::Embedded { .. } if coded => (lane as u64, number.into()),
                Shape::Embedded { .. } | Shape::Independent { .. } => {
                    let turn = (lane + lanes - first_group(number.into(), lanes)) % lanes;
                    (0, u64::from(number) * lanes as u64 + turn as u64)
                }
            };
            let places: Vec<(u64, u64)> = heard.iter().map(place).collect();
            for run in places.chunk_by(|a, b| a.0 == b.0 && a.1.abs_diff(b.1) < 4096) {
                let positions = run.iter().map(|place| place.1);
                let (Some(first), Some(last)) = (positions.clone().min(), positions.clone().max())
                else {
                    continue;
                };
                let mut arrived = vec![false; (last - first + 1) as usize];
                positions.for_each(|position| arrived[(position - first) as usize] = true);
                stretches.push(arrived);
            }
        }
        stretches
    }
}
