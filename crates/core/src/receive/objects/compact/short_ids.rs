//! Remembers recent objects and senders, and gives each compact packet the full id of its object.

use std::collections::BTreeMap;
use std::time::Duration;

use cliffless_protocol::group::Agreement;
use cliffless_protocol::wire::{COMPACT_IDS, Id, is_long_compact_id};

use super::choice::Choice;
use super::sighting::{CompactPacket, Sighting};
use super::trail::Trail;
use super::{Change, Origin, Standing};

/// Past these, the stalest are forgotten. Their later packets then begin new objects.
/// A second listener's log may begin only after the whole flight has gone by in the first.
const MOST_FOR_AN_ID: usize = 64;
const MOST_BYTES: usize = 32 << 20;
const MOST_ORIGINS: usize = 256;

/// What a packet came to.
pub(super) struct Placement {
    pub id: Id,
    pub standing: Standing,
    /// Whether it has packets from both sides of a break, on the word of its spare shards.
    pub wants_spare: bool,
    pub changes: Vec<Change>,
}

pub(in crate::receive) struct ShortIds {
    /// For each short id, the stalest first.
    sightings: Vec<Vec<Sighting>>,
    bytes: usize,
    trails: BTreeMap<Origin, Trail>,
    /// The times of a recording's packets are those of its replay, and say nothing.
    is_live: bool,
    /// Counts them, from a random start.
    objects: u32,
    packets: u64,
}

impl ShortIds {
    pub fn new(first_long_id: u32, is_live: bool) -> Self {
        Self {
            sightings: (0..COMPACT_IDS).map(|_| Vec::new()).collect(),
            bytes: 0,
            trails: BTreeMap::new(),
            is_live,
            objects: first_long_id,
            packets: 0,
        }
    }

    /// Whether no packet has been placed yet.
    pub(super) fn is_unused(&self) -> bool {
        self.packets == 0
    }

    pub(super) fn place(
        &mut self,
        now: Duration,
        origin: Origin,
        packet: &CompactPacket<'_>,
    ) -> Placement {
        let mut trail = self.trails.remove(&origin).unwrap_or_default();
        self.packets += 1;
        trail.hear(if self.is_live { now } else { Duration::ZERO }, packet.outline, self.packets);
        let short_id = packet.outline.short_id.0 as usize;
        let sharing_id = std::mem::take(&mut self.sightings[short_id]);
        self.bytes -= sharing_id.iter().map(Sighting::memory).sum::<usize>();
        let (alike, mut unlike): (Vec<_>, Vec<_>) =
            sharing_id.into_iter().partition(|sighting| sighting.outline == packet.outline);

        let mut choice =
            Choice { ids: self, trail: &mut trail, packet, alike, changes: Vec::new() };
        let mut home = choice.choose();
        let Choice { alike, changes, .. } = choice;

        home.last_packet = self.packets;
        let (id, standing, wants_spare) = (home.long_id, home.standing, home.wants_spare());
        unlike.extend(alike.into_iter().chain([home]));
        self.keep(short_id, unlike);
        self.keep_trail(origin, trail);
        for change in &changes {
            if let Change::Absorbed(part) = change {
                self.trails.values_mut().for_each(|trail| trail.rename(part.long_id, id));
            }
        }
        Placement { id, standing, wants_spare, changes }
    }

    /// Another object that may be a part of this one, though nothing proves it.
    pub fn possible_part_of(&self, id: Id) -> Option<Id> {
        let has_it = |sightings: &&Vec<Sighting>| sightings.iter().any(|it| it.long_id == id);
        let sharing_id = self.sightings.iter().find(has_it)?;
        let own = sharing_id.iter().find(|it| it.long_id == id)?;
        let others = sharing_id.iter().filter(|it| it.outline == own.outline && it.long_id != id);
        others.rev().find(|it| own.compare_with(it) == Agreement::Unknown).map(|it| it.long_id)
    }

    fn keep(&mut self, short_id: usize, mut sightings: Vec<Sighting>) {
        sightings.sort_by_key(|sighting| sighting.last_packet);
        sightings.drain(..sightings.len().saturating_sub(MOST_FOR_AN_ID));
        self.bytes += sightings.iter().map(Sighting::memory).sum::<usize>();
        self.sightings[short_id] = sightings;
        while self.bytes > MOST_BYTES {
            let in_use = self.sightings.iter_mut().filter(|sightings| !sightings.is_empty());
            let Some(stalest) = in_use.min_by_key(|sightings| sightings[0].last_packet) else {
                break;
            };
            self.bytes -= stalest.remove(0).memory();
        }
    }

    fn keep_trail(&mut self, origin: Origin, trail: Trail) {
        if self.trails.len() >= MOST_ORIGINS
            && let Some((&stalest, _)) = self.trails.iter().min_by_key(|(_, it)| it.last_heard())
        {
            self.trails.remove(&stalest);
        }
        self.trails.insert(origin, trail);
    }

    /// Its low bits are the short id. It is never one that the header's long form could carry.
    pub(super) fn take_long_id(&mut self, short_id: Id) -> Id {
        self.objects = self.objects.wrapping_add(1);
        if is_long_compact_id(Id(self.objects.wrapping_mul(COMPACT_IDS))) {
            // The long form has the highest ids, so the next free one is the lowest.
            self.objects = 1;
        }
        Id(self.objects.wrapping_mul(COMPACT_IDS) + short_id.0)
    }

    /// Whether objects under other ids have this very packet, as with a header or a black sky.
    pub(super) fn is_commonplace(&self, packet: &CompactPacket<'_>) -> bool {
        let mut latest = self.sightings.iter().filter_map(|sightings| sightings.last());
        latest.any(|sighting| sighting.has_copy_of(packet))
    }
}
