//! Tells apart the objects that share one of the 64 ids of the compact header's short form.
//!
//! Ids come round, and a second sender has the same ones, so an id alone proves nothing. A packet
//! joins an object only if spare shards prove that it belongs there ([`sighting`]), or if it
//! follows that object's last packet from the same sender with no sign of a break ([`trail`]).
//! Any other packet begins a new object. Two objects that prove to be one are merged later.

mod choice;
mod short_ids;
mod sighting;
mod trail;

use std::mem;
use std::time::Duration;

use cliffless_protocol::wire::{Id, Packet};
use cliffless_protocol::{ObjectKey, Verdict};
pub(super) use short_ids::ShortIds;
use sighting::{CompactPacket, Sighting};

use super::{ObjectReport, Objects};
use crate::receive::ReceiveWarning;

/// Where a packet came from, as far as its link can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// The link.
    pub station: usize,
    /// A number that stands for the sender's callsign, if its frame had one.
    pub callsign: Option<u64>,
}

/// How sure it is that an object's packets belong together, the surest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// A full id or a spare shard says so.
    Proven,
    /// They came as one sender would send them.
    InOrder,
    /// They came out of order, or while two senders were using the same ids.
    Doubtful,
    /// A packet that followed them was another object's, so some of them may be too.
    Mixed,
}

/// What a packet has shown of the objects.
enum Change {
    /// These packets, which went elsewhere, are of the packet's object too.
    Gained(Sighting),
    /// This whole object is a part of the packet's.
    Absorbed(Sighting),
    /// This object had packets of the packet's, and is left with these.
    Rebuilt(Sighting),
    /// This object may hold packets of another.
    Mixed(Id),
}

impl Objects {
    pub(super) fn insert_compact(
        &mut self,
        now: Duration,
        origin: Origin,
        packet: &mut Packet<'_>,
    ) -> Verdict {
        let heard = match CompactPacket::read(packet) {
            Ok(heard) => heard,
            Err(verdict) => return verdict,
        };
        let Some(short_ids) = &mut self.short_ids else { return Verdict::OtherKind };
        let is_first = short_ids.is_unused();
        let placement = short_ids.place(now, origin, &heard);
        if is_first && self.spool.is_durable() {
            self.warn(ReceiveWarning::CompactIds);
        }
        let key_of = |id| ObjectKey { id, shape: heard.outline.shape };
        packet.id = placement.id;
        let (key, verdict) = (key_of(packet.id), self.insert(now, packet));
        self.set_standing(key, placement.standing, placement.wants_spare);
        for change in placement.changes {
            match change {
                Change::Gained(packets) => _ = self.insert_all(now, packet, &packets),
                Change::Absorbed(part) => {
                    self.close(key_of(part.long_id));
                    self.reports
                        .push_back(ObjectReport::Merged { from: part.long_id, into: key.id });
                    if self.insert_all(now, packet, &part) {
                        self.discard_absorbed(now, key_of(part.long_id), key);
                    }
                }
                Change::Rebuilt(rest) => {
                    let key = key_of(rest.long_id);
                    self.warn(ReceiveWarning::Separated { id: packet.id, from: key.id });
                    if !self.finished.contains(key) {
                        self.close(key);
                        self.discard(key);
                        self.insert_all(now, &Packet { id: key.id, ..*packet }, &rest);
                        self.set_standing(key, rest.standing, rest.wants_spare());
                    }
                }
                Change::Mixed(id) => {
                    self.warn(ReceiveWarning::Mixed(id));
                    self.set_standing(key_of(id), Standing::Mixed, false);
                    // One foreign shard spoils all that is repaired from it.
                    if heard.outline.has_shards() {
                        self.close(key_of(id));
                        self.discard(key_of(id));
                    }
                }
            }
        }
        verdict
    }

    /// Inserts these bodies, each in an envelope like that of `packet`, and says whether all fit.
    fn insert_all(&mut self, now: Duration, packet: &Packet<'_>, packets: &Sighting) -> bool {
        let mut bodies = packets.bodies();
        let fits =
            bodies.all(|body| self.insert(now, &Packet { body, ..*packet }) != Verdict::TooLarge);
        if !fits {
            self.warn(ReceiveWarning::TooLarge(packet.id));
        }
        fits
    }

    /// A part's journal goes once the spool has its packets under the whole.
    fn discard_absorbed(&mut self, now: Duration, part: ObjectKey, whole: ObjectKey) {
        if self.spool.holds(part) {
            self.advance_within_memory(now, whole, None);
            if !self.open.get(&whole).is_some_and(|open| open.has_unsaved(&self.spool)) {
                self.discard(part);
            }
        }
    }

    fn set_standing(&mut self, key: ObjectKey, standing: Standing, wants_spare: bool) {
        let Some(object) = self.open.get_mut(&key) else { return };
        if wants_spare && !mem::replace(&mut object.wants_spare, true) {
            self.reports.push_back(ObjectReport::Joined(key.id));
        }
        if mem::replace(&mut object.standing, standing) != standing {
            self.touch(key);
        }
    }

    /// Warns if an object that rests may have another part, which is delivered on its own.
    pub(super) fn warn_of_parts(&mut self, id: Id) {
        if let Some(from) = self.short_ids.as_ref().and_then(|ids| ids.possible_part_of(id)) {
            self.warn(ReceiveWarning::KeptApart { id, from });
        }
    }
}
