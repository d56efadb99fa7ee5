//! The packets that are taken to be of one object, and what they say of others.

use std::collections::BTreeMap;
use std::ops::Range;

use cliffless_protocol::group::{Agreement, Body, compare_shards};
use cliffless_protocol::wire::{Id, Packet};
use cliffless_protocol::{Fields, Level, ObjectShape, Verdict};

use super::Standing;
use crate::source::independent::locate;

/// What a held packet costs beyond its body.
const PACKET_COST: usize = 96;

/// What all the packets of one object have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Outline {
    pub short_id: Id,
    pub shape: ObjectShape,
    /// Independent packets have none.
    first_level: Option<Level>,
}

impl Outline {
    pub fn has_shards(&self) -> bool {
        self.first_level.is_some()
    }
}

#[derive(Clone)]
pub(super) struct CompactPacket<'a> {
    pub outline: Outline,
    /// Its shard, or its trees. A sender goes through them in rising order.
    pub places: Range<usize>,
    pub body: &'a [u8],
}

impl<'a> CompactPacket<'a> {
    pub fn read(packet: &Packet<'a>) -> Result<Self, Verdict> {
        let (key, fields) = Fields::read_with(packet, locate)?;
        let (places, first_level) = match fields {
            Fields::Embedded(Body::Shard(header), _) => {
                let shard = usize::from(header.shard);
                (shard..shard + 1, Some(header.first_level))
            }
            Fields::Independent(trees) => (trees, None),
            _ => return Err(Verdict::OtherKind),
        };
        let outline = Outline { short_id: key.id, shape: key.shape, first_level };
        Ok(Self { outline, places, body: packet.body })
    }
}

#[derive(Clone)]
struct HeldPacket {
    /// The place after its last.
    end: usize,
    body: Box<[u8]>,
    /// The numbers of the run that brought it, and of the last that has repeated it.
    first_run: u64,
    last_run: u64,
}

#[derive(Clone)]
pub(super) struct Sighting {
    pub long_id: Id,
    pub outline: Outline,
    pub standing: Standing,
    /// The count of all packets when it last got one.
    pub last_packet: u64,
    /// By their first place.
    held: BTreeMap<usize, HeldPacket>,
}

impl Sighting {
    pub fn new(long_id: Id, outline: Outline) -> Self {
        Self {
            long_id,
            outline,
            standing: Standing::InOrder,
            last_packet: 0,
            held: BTreeMap::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.held.len()
    }

    pub fn memory(&self) -> usize {
        self.count() * (self.bodies().next().map_or(0, <[u8]>::len) + PACKET_COST)
    }

    pub fn bodies(&self) -> impl Iterator<Item = &[u8]> {
        self.held.values().map(|held| &held.body[..])
    }

    pub fn packets(&self) -> impl Iterator<Item = CompactPacket<'_>> {
        self.held.iter().map(|(&start, held)| CompactPacket {
            outline: self.outline,
            places: start..held.end,
            body: &held.body,
        })
    }

    /// Holds a packet that came in this run, or notes that the run has repeated it.
    pub fn hold(&mut self, packet: &CompactPacket<'_>, run: u64) {
        let (end, body) = (packet.places.end, packet.body.into());
        let new = HeldPacket { end, body, first_run: run, last_run: run };
        self.held.entry(packet.places.start).or_insert(new).last_run = run;
    }

    /// Takes copies of another's packets, or only of those that came in this run.
    pub fn copy_from(&mut self, other: &Self, run: Option<u64>) {
        for (packet, held) in other.packets().zip(other.held.values()) {
            if run.is_none_or(|run| held.last_run == run) && !self.clashes_with(&packet) {
                let first_run = run.unwrap_or(held.first_run);
                self.held
                    .entry(packet.places.start)
                    .or_insert(HeldPacket { first_run, ..held.clone() });
            }
        }
    }

    /// Lets go of the packets that this run has brought, and says whether there were any.
    pub fn drop_run(&mut self, run: u64) -> bool {
        let count = self.count();
        self.held.retain(|_, held| held.first_run != run);
        self.count() < count
    }

    /// Forgets which packets this run has repeated.
    pub fn forget_repeats(&mut self, run: u64) {
        for held in self.held.values_mut().filter(|held| held.last_run == run) {
            held.last_run = held.first_run;
        }
    }

    /// The number of the first run that has brought it a packet.
    pub fn first_run(&self) -> Option<u64> {
        self.held.values().map(|held| held.first_run).min()
    }

    /// Whether this run has brought all its packets.
    pub fn is_all_from(&self, run: u64) -> bool {
        self.held.values().all(|held| held.first_run == run)
    }

    /// Whether it rests on spare shards alone. Those say nothing of the levels that have none, in
    /// which two similar pictures may differ.
    pub fn wants_spare(&self) -> bool {
        let has_several_runs = || {
            let first = self.first_run();
            self.held.values().any(|held| Some(held.first_run) != first)
        };
        self.standing == Standing::Proven && has_several_runs()
    }

    pub fn has_copy_of(&self, packet: &CompactPacket<'_>) -> bool {
        self.held.get(&packet.places.start).is_some_and(|held| *held.body == *packet.body)
    }

    /// Whether a different packet has one of this one's places.
    pub fn clashes_with(&self, packet: &CompactPacket<'_>) -> bool {
        let before_its_end = self.held.range(..packet.places.end).next_back();
        before_its_end.is_some_and(|(_, held)| held.end > packet.places.start)
            && !self.has_copy_of(packet)
    }

    /// Whether a packet belongs with these. One that is here already adds no evidence.
    pub fn compare(&self, packet: &CompactPacket<'_>) -> Agreement {
        if self.clashes_with(packet) {
            Agreement::Conflict
        } else if self.has_copy_of(packet) {
            Agreement::Unknown
        } else {
            compare(self.outline, self.packets().chain([packet.clone()]))
        }
    }

    /// Whether another object could be a part of this one.
    pub fn compare_with(&self, other: &Self) -> Agreement {
        if other.packets().any(|packet| self.clashes_with(&packet)) {
            return Agreement::Conflict;
        }
        compare(self.outline, self.packets().chain(other.packets()))
    }
}

/// What spare shards say of packets that have this outline.
pub(super) fn compare<'a>(
    outline: Outline,
    packets: impl Iterator<Item = CompactPacket<'a>>,
) -> Agreement {
    let Some(first_level) = outline.first_level else { return Agreement::Unknown };
    let payload = |packet: CompactPacket<'a>| {
        (packet.places.start as u8, &packet.body[Body::header_length(false)..])
    };
    let mut shards: Vec<_> = packets.map(payload).collect();
    shards.sort_by_key(|&(index, _)| index);
    shards.dedup();
    if shards.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        return Agreement::Conflict;
    }
    compare_shards(first_level, &shards)
}
