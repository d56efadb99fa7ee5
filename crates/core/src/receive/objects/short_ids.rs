//! Tells apart the objects that reuse one of the compact header's 64 ids.

use std::collections::{BTreeMap, VecDeque};

use cliffless_fec::crc::crc32c;
use cliffless_protocol::wire::{COMPACT_IDS, Id, Kind, Packet};

use crate::source::independent::locate;

/// A sender counts its ids up, so an object this many back is over before its id comes again.
const REMEMBERED: usize = COMPACT_IDS as usize / 2;
/// Independent packets are not limited to one group, so only this many are remembered of an object.
const MOST_SHARDS: usize = 1024;

/// What all the packets of one object have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Outline {
    kind: Kind,
    short_id: Id,
    /// The first level, or the count of parts.
    common: usize,
    length: usize,
}

#[derive(Debug)]
struct Sighting {
    outline: Outline,
    /// A checksum of each shard, as a restarted sender may reuse an id at once.
    shards: BTreeMap<usize, u32>,
    long_id: Id,
}

#[derive(Debug)]
pub(super) struct ShortIds {
    recent: VecDeque<Sighting>,
    next: u32,
}

impl ShortIds {
    pub fn new(first_long_id: u32) -> Self {
        Self { recent: VecDeque::new(), next: first_long_id }
    }

    /// A full id for the object of a group's packet, or of an independent one.
    pub fn widen(&mut self, packet: &Packet<'_>) -> Option<Id> {
        let (shard, common) = match (packet.kind, packet.body) {
            (Kind::Independent, body) => locate(body).map(|(held, parts)| (held.start, parts))?,
            (Kind::Group, &[shard, k, rows, ..]) => {
                (shard.into(), u16::from_be_bytes([k, rows]).into())
            }
            _ => return None,
        };
        let length = packet.body.len();
        let outline = Outline { kind: packet.kind, short_id: packet.id, common, length };
        let check = crc32c(packet.body);
        let place = self.recent.iter().position(|sighting| sighting.outline == outline);
        let known = place.and_then(|place| self.recent.remove(place));
        let known = known.filter(|seen| seen.shards.get(&shard).is_none_or(|&old| old == check));
        let mut sighting = known.unwrap_or_else(|| {
            self.next = self.next.wrapping_add(1);
            Sighting { outline, shards: BTreeMap::new(), long_id: Id(self.next) }
        });
        if sighting.shards.len() < MOST_SHARDS {
            sighting.shards.insert(shard, check);
        }
        let id = sighting.long_id;
        self.recent.push_front(sighting);
        self.recent.truncate(REMEMBERED);
        Some(id)
    }
}
