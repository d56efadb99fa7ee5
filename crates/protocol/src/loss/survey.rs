//! Which packets of a capture were lost, in the order of sending.

use std::collections::BTreeMap;

use super::{PacketSeries, number};
use crate::group::first_group;
use crate::wire::{Id, Kind, Packet};
use crate::{ObjectKey, ObjectShape, stream};

/// A longer gap is taken for a pause in the capture, and not for a burst.
const LONGEST_GAP: u64 = 4096;

/// A packet of an object or a frame.
#[derive(Clone, Copy, Debug)]
struct Numbered {
    /// Its group or block.
    lane: usize,
    number: u32,
}

/// Where a packet was sent: in which run of packets, and how far into it.
#[derive(Clone, Copy, Debug)]
struct Position {
    run: u64,
    offset: u64,
}

/// Packets of a stream's window, or of a frame, as they followed each other in the capture.
#[derive(Debug)]
struct LiveRun {
    kind: Kind,
    sender: Id,
    /// The window's or the frame's number.
    number: u16,
    heard: Vec<Numbered>,
}

/// The pattern of losses in a whole capture, for fitting a channel to it.
#[derive(Debug, Default)]
pub struct LossSurvey {
    shards: BTreeMap<ObjectKey, Vec<Numbered>>,
    symbols: BTreeMap<ObjectKey, Vec<Numbered>>,
    live: Vec<LiveRun>,
}

impl LossSurvey {
    /// Notes an intact packet. Independent packets have no number, so they tell nothing.
    pub fn hear(&mut self, packet: &Packet<'_>) {
        let Some((series, number)) = number(packet) else { return };
        match series {
            // Shards that follow LT symbols are a carousel's, whose numbers no longer give their place.
            PacketSeries::Shards { object, .. } if self.symbols.contains_key(&object) => {}
            PacketSeries::Shards { object, group } => {
                self.shards.entry(object).or_default().push(Numbered { lane: group, number });
            }
            PacketSeries::Symbols { object, block } => {
                self.symbols.entry(object).or_default().push(Numbered { lane: block, number });
            }
            PacketSeries::Live { sender, run, lane } => {
                let kind = packet.kind;
                let is_same = |last: &mut LiveRun| {
                    (last.kind, last.sender, last.number) == (kind, sender, run)
                };
                let same = self.live.pop_if(is_same);
                let mut live =
                    same.unwrap_or(LiveRun { kind, sender, number: run, heard: Vec::new() });
                live.heard.push(Numbered { lane, number });
                self.live.push(live);
            }
        }
    }

    /// Stretches of packets that were sent back to back, as whether each arrived.
    pub fn stretches(&self) -> Vec<Vec<bool>> {
        let shards = self.shards.values().map(|heard| shard_positions(heard));
        let symbols = self.symbols.iter().map(|(key, heard)| symbol_positions(key.shape, heard));
        let live = self.live.iter().map(|live| match live.kind {
            Kind::Stream => window_positions(&live.heard),
            _ => shard_positions(&live.heard),
        });
        shards.chain(symbols).chain(live).flat_map(|positions| stretches(&positions)).collect()
    }
}

/// Groups take turns, and each round begins with another.
fn shard_positions(heard: &[Numbered]) -> Vec<Position> {
    let groups = heard.iter().map(|packet| packet.lane + 1).max().unwrap_or(1);
    let position = |&Numbered { lane, number }: &Numbered| {
        let turn = (lane + groups - first_group(number.into(), groups)) % groups;
        Position { run: 0, offset: u64::from(number) * groups as u64 + turn as u64 }
    };
    heard.iter().map(position).collect()
}

fn symbol_positions(shape: ObjectShape, heard: &[Numbered]) -> Vec<Position> {
    let position = |&Numbered { lane, number }: &Numbered| match shape {
        ObjectShape::File(shape) => {
            let (run, offset) = shape.place_in_window(lane as u32, number);
            Position { run, offset }
        }
        // The order among an embedded object's blocks is not in their packets.
        _ => Position { run: lane as u64, offset: number.into() },
    };
    heard.iter().map(position).collect()
}

/// The order among a window's blocks depends on how much parity each had, which no packet says.
/// So only the block with the most packets is used, and a burst across several seems shorter.
fn window_positions(heard: &[Numbered]) -> Vec<Position> {
    let of_class = |class: usize| heard.iter().filter(move |packet| packet.lane == class);
    let largest = (0..stream::CLASSES).max_by_key(|&class| of_class(class).count()).unwrap_or(0);
    of_class(largest).map(|packet| Position { run: 0, offset: packet.number.into() }).collect()
}

fn stretches(positions: &[Position]) -> Vec<Vec<bool>> {
    let follows =
        |a: &Position, b: &Position| a.run == b.run && a.offset.abs_diff(b.offset) < LONGEST_GAP;
    let stretch = |run: &[Position]| {
        let offsets = run.iter().map(|position| position.offset);
        let (first, last) = (offsets.clone().min()?, offsets.clone().max()?);
        let mut arrived = vec![false; (last - first + 1) as usize];
        offsets.for_each(|offset| arrived[(offset - first) as usize] = true);
        Some(arrived)
    };
    positions.chunk_by(follows).filter_map(stretch).collect()
}
