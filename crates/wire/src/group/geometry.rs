//! How a budget of packets is cut into groups, and each packet into header and rows.

use super::{Body, MAX_LEVEL_ROWS};
use crate::SendError;
use crate::envelope::{Framing, MAX_PACKET_SIZE};
use crate::rs::MAX_SHARDS;

const MAX_GROUPS: usize = u16::MAX as usize;
const MIN_ROWS: usize = 8;
/// Groups that will be repaired stop here, to leave each some further Reed-Solomon shards.
const SHARDS_BEFORE_REPAIR: usize = 192;
/// The base level takes this part of each packet's rows.
const BASE_ROWS_DIVISOR: usize = 100;

/// The shape of a transmission, before any plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    packets: usize,
    groups: usize,
    /// The payload bytes of a packet.
    payload: usize,
}

impl Geometry {
    /// The shape of `packets` packets. `repair` says whether more will follow them.
    pub fn new(
        framing: &Framing,
        packet_size: usize,
        packets: usize,
        repair: bool,
    ) -> Result<Self, SendError> {
        let groups = match packets {
            0 => return Err(SendError::BudgetTooSmall),
            1..=MAX_SHARDS => 1,
            _ => packets.div_ceil(if repair { SHARDS_BEFORE_REPAIR } else { MAX_SHARDS }),
        };
        if groups > 1 && framing.has_short_ids() {
            return Err(SendError::CompactGroup { packets });
        }
        if packets > Self::most_packets(framing) {
            return Err(SendError::TooManyPackets { packets });
        }
        let overhead = framing.overhead() + Body::header_length(groups > 1);
        let least = overhead + MIN_ROWS;
        if !(least..=MAX_PACKET_SIZE).contains(&packet_size) {
            return Err(SendError::PacketSize { size: packet_size, least });
        }
        if packets > Self::most_addressable(packet_size) {
            return Err(SendError::AddressSpace { packets, size: packet_size });
        }
        Ok(Self { packets, groups, payload: packet_size - overhead })
    }

    /// The largest budget that a header allows.
    pub fn most_packets(framing: &Framing) -> usize {
        if framing.has_short_ids() { MAX_SHARDS } else { MAX_GROUPS * SHARDS_BEFORE_REPAIR }
    }

    /// An object's packets are all in memory at once, which limits them where `usize` has 32 bits.
    pub fn most_addressable(packet_size: usize) -> usize {
        isize::MAX as usize / packet_size
    }

    /// The budget: all packets but those of repair.
    pub fn packets(&self) -> usize {
        self.packets
    }

    /// How many groups the packets are cut into.
    pub fn groups(&self) -> usize {
        self.groups
    }

    /// The packets of each group. What does not divide is one more parity shard for some.
    pub fn group_size(&self) -> usize {
        self.packets / self.groups
    }

    /// The bytes of each packet that follow its headers.
    pub fn payload_bytes(&self) -> usize {
        self.payload
    }

    /// The rows of each packet that a plan shares out.
    pub fn rows(&self) -> usize {
        self.payload - self.base_rows()
    }

    /// No plan holds more bytes than this, so a codec can stop here.
    pub fn capacity(&self) -> usize {
        self.packets * self.payload
    }

    /// The rows of the base level, which only an object of several groups has.
    pub(super) fn base_rows(&self) -> usize {
        if self.groups > 1 {
            (self.payload / BASE_ROWS_DIVISOR).clamp(1, MAX_LEVEL_ROWS)
        } else {
            0
        }
    }
}
