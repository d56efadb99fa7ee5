//! Which packets of a capture were lost, in the order of sending.

use std::collections::{BTreeMap, BTreeSet};

use super::laps::Laps;
use super::{Numbered, Numbering, PacketSeries};
use crate::group::{Body, first_group};
use crate::wire::{Header, Id, Kind, Packet};
use crate::{Fields, ObjectKey, ObjectShape, stream};

/// A longer gap is taken for a pause in the capture, and not for a burst.
const LONGEST_GAP: u64 = 4096;
/// How many numbers windows and frames have before they come round.
const WINDOWS: u32 = 1 << 16;
const FRAMES: u32 = 1 << 15;

/// A packet of an object, a window or a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Heard {
    /// Its group, block or class.
    lane: usize,
    /// How often the lane's numbers had come round.
    lap: i64,
    number: u32,
}

/// Where a packet was sent: in which run of packets, and how far into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    lap: i64,
    run: u64,
    offset: u64,
}

/// The shards of one object, or its symbols, or a sender's packets under the sliding-window code.
#[derive(Debug, Default)]
struct Record {
    heard: BTreeSet<Heard>,
    laps: BTreeMap<usize, Laps>,
    has_repeats: bool,
}

impl Record {
    fn add(&mut self, lane: usize, Numbered { number, period, .. }: Numbered) {
        let lap = period.map_or(0, |period| {
            self.laps.entry(lane).or_default().unwrap(number, period).div_euclid(period.into())
        });
        self.has_repeats |= !self.heard.insert(Heard { lane, lap, number });
    }
}

/// One sender's stream or video.
#[derive(Debug, Default)]
struct LiveRecord {
    laps: Laps,
    /// By the number of the window or frame.
    runs: BTreeMap<i64, BTreeSet<Heard>>,
}

/// The pattern of losses in a whole capture, for fitting a channel to it.
#[derive(Debug)]
pub struct LossSurvey {
    numbering: Numbering,
    shards: BTreeMap<ObjectKey, Record>,
    symbols: BTreeMap<ObjectKey, Record>,
    /// How many of each group's shards are the source of an object's LT symbols.
    source_shards: BTreeMap<ObjectKey, usize>,
    live: BTreeMap<(Kind, Id), LiveRecord>,
    sliding: BTreeMap<Id, Record>,
}

impl LossSurvey {
    /// A survey of a link with this header.
    pub fn new(header: Header) -> Self {
        Self {
            numbering: Numbering::new(header),
            shards: BTreeMap::new(),
            symbols: BTreeMap::new(),
            source_shards: BTreeMap::new(),
            live: BTreeMap::new(),
            sliding: BTreeMap::new(),
        }
    }

    /// Notes an intact packet. Independent packets have no number, so they tell nothing.
    pub fn hear(&mut self, packet: &Packet<'_>) {
        let Some(numbered) = self.numbering.read(packet) else { return };
        match numbered.series {
            PacketSeries::Shards { object, group } => {
                self.shards.entry(object).or_default().add(group, numbered);
            }
            PacketSeries::Symbols { object, block } => {
                self.symbols.entry(object).or_default().add(block, numbered);
                if let Ok((_, Fields::Embedded(Body::Repair(at), _))) = Fields::read(packet) {
                    self.source_shards.insert(object, at.k);
                }
            }
            PacketSeries::Live { sender, run, lane } => {
                let live = self.live.entry((packet.kind, sender)).or_default();
                let period = if packet.kind == Kind::Stream { WINDOWS } else { FRAMES };
                let run = live.runs.entry(live.laps.unwrap(run.into(), period)).or_default();
                run.insert(Heard { lane, lap: 0, number: numbered.number });
            }
            PacketSeries::Sliding { sender } => {
                self.sliding.entry(sender).or_default().add(0, numbered);
            }
        }
    }

    /// Stretches of packets that were sent back to back, as whether each arrived.
    pub fn stretches(&self) -> Vec<Vec<bool>> {
        let shards = self.shards.iter().map(|(object, record)| {
            // A carousel repeats the source shards, so their numbers no longer give their place.
            let repeated = self.source_shards.get(object).filter(|_| record.has_repeats);
            shard_positions(&record.heard, repeated.map_or(0, |&count| count as u32))
        });
        let symbols = self.symbols.iter().map(|(key, it)| symbol_positions(key.shape, &it.heard));
        let live = self.live.iter().flat_map(|(&(kind, _), live)| {
            live.runs.values().map(move |heard| match kind {
                Kind::Stream => window_positions(heard),
                _ => shard_positions(heard, 0),
            })
        });
        let sliding = self.sliding.values().map(|record| shard_positions(&record.heard, 0));
        shards.chain(symbols).chain(live).chain(sliding).flat_map(stretches).collect()
    }
}

/// Groups take turns, and each round begins with another. Shards below `first` are left out.
fn shard_positions(heard: &BTreeSet<Heard>, first: u32) -> Vec<Position> {
    let groups = heard.iter().map(|packet| packet.lane + 1).max().unwrap_or(1);
    let position = |&Heard { lane, lap, number }: &Heard| {
        let turn = (lane + groups - first_group(number.into(), groups)) % groups;
        Position { lap, run: 0, offset: u64::from(number) * groups as u64 + turn as u64 }
    };
    heard.iter().filter(|packet| packet.number >= first).map(position).collect()
}

fn symbol_positions(shape: ObjectShape, heard: &BTreeSet<Heard>) -> Vec<Position> {
    let position = |&Heard { lane, lap, number }: &Heard| match shape {
        ObjectShape::File(shape) => {
            let (run, offset) = shape.place_in_window(lane as u32, number);
            Position { lap, run, offset }
        }
        // The order among an embedded object's blocks is not in their packets.
        _ => Position { lap, run: lane as u64, offset: number.into() },
    };
    heard.iter().map(position).collect()
}

/// The order among a window's blocks depends on how much parity each had, which no packet says.
/// So only the block with the most packets is used, and a burst across several seems shorter.
fn window_positions(heard: &BTreeSet<Heard>) -> Vec<Position> {
    let of_class = |class: usize| heard.iter().filter(move |packet| packet.lane == class);
    let largest = (0..stream::CLASSES).max_by_key(|&class| of_class(class).count()).unwrap_or(0);
    of_class(largest)
        .map(|packet| Position { lap: 0, run: 0, offset: packet.number.into() })
        .collect()
}

fn stretches(mut positions: Vec<Position>) -> Vec<Vec<bool>> {
    positions.sort_unstable();
    let follows = |a: &Position, b: &Position| {
        (a.lap, a.run) == (b.lap, b.run) && b.offset - a.offset < LONGEST_GAP
    };
    let stretch = |run: &[Position]| {
        let offsets = run.iter().map(|position| position.offset);
        let (first, last) = (offsets.clone().min()?, offsets.clone().max()?);
        let mut arrived = vec![false; (last - first + 1) as usize];
        offsets.for_each(|offset| arrived[(offset - first) as usize] = true);
        Some(arrived)
    };
    positions.chunk_by(follows).filter_map(stretch).collect()
}
