//! The bytes that all of an object's compact packets begin with.

use cliffless_wire::stream::StreamHeader;

use crate::group::Body;
use crate::wire::{COMPACT_IDS, Framing, Id, Kind, is_long_compact_id};

/// A packet's kind and id, and what else does not change from one packet to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signature {
    kind: Kind,
    id: Id,
    /// A shard's first level. For the other kinds, the first byte of the body: the start of the
    /// picture's size, or the top of the stream's window count. A long id needs none.
    constant: u16,
}

impl Signature {
    /// That of the packet which fills `bytes`, whether or not its checksum holds.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let packet = Framing::COMPACT.open_unchecked(bytes).ok()?;
        let constant = match (packet.kind, packet.body) {
            _ if is_long_compact_id(packet.id) => 0,
            (Kind::Group, &[_shard, k, rows, ..]) => u16::from_be_bytes([k, rows]),
            (Kind::Independent | Kind::Stream, &[first, ..]) => first.into(),
            _ => return None,
        };
        Some(Self { kind: packet.kind, id: packet.id, constant })
    }

    /// As [`Self::of`], unless the packet has a header that no sender could have made.
    pub fn of_possible(bytes: &[u8]) -> Option<Self> {
        let packet = Framing::COMPACT.open_unchecked(bytes).ok()?;
        Self::of(bytes).filter(|_| match packet.kind {
            Kind::Group | Kind::Groups | Kind::GroupRepair | Kind::GroupsRepair => {
                Body::read(&packet).is_some()
            }
            Kind::Stream => StreamHeader::read(&packet).is_some(),
            _ => true,
        })
    }

    /// Its id, if the packet has the long form. That is then all of the signature.
    pub fn long_id(self) -> Option<Id> {
        is_long_compact_id(self.id).then_some(self.id)
    }

    /// Whether random bytes match it once in 20,000 tries. A shard's they match once in 16 million,
    /// and a stream's packet has a second checksum.
    pub fn is_weak(self) -> bool {
        self.kind == Kind::Independent && self.long_id().is_none()
    }

    /// Whether the two can be of one object or stream.
    pub fn matches(self, other: Self) -> bool {
        if self.long_id().is_some() {
            // An object's shards and its LT symbols are of two kinds.
            return self.id == other.id;
        }
        // A window count rises, and an arithmetic code may carry into its first byte.
        let tolerance = u16::from(self.kind != Kind::Group);
        (self.kind, self.id) == (other.kind, other.id)
            && self.constant.abs_diff(other.constant) <= tolerance
    }

    /// For the short form, whether `damaged` is this one with a few wrong bits, or else a neighbouring object's.
    pub fn resembles(self, damaged: Self) -> bool {
        let ahead = damaged.id.0.wrapping_sub(self.id.0) % COMPACT_IDS;
        let is_neighbour = ahead == 1 || ahead == COMPACT_IDS - 1;
        let wrong_id_bits = if is_neighbour { 0 } else { (self.id.0 ^ damaged.id.0).count_ones() };
        let wrong_bits = wrong_id_bits + (self.constant ^ damaged.constant).count_ones();
        // A shard's signature is a byte longer, so it can spare another bit.
        let tolerance = if self.kind == Kind::Group { 2 } else { 1 };
        self.kind == damaged.kind && wrong_bits <= tolerance || self.matches(damaged)
    }
}
