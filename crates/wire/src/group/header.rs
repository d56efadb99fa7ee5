//! The fields that begin the body of an embedded object's packets. Widths are in bits.
//!
//! ```text
//! Group         shard(8) k(8) rows-1(8)
//! Groups        shard(8) k(8) rows-1(8) group(16)
//! GroupRepair   k(8) symbol(16)
//! GroupsRepair  k(8) symbol(16) block(11) groups-1(5)
//! Staged        has block(1) parity(1) last(10) number(12) [block(16)]
//! ```

use super::{DESCRIPTOR_BYTES, Level, StagedHeader};
use crate::InlineBytes;
use crate::envelope::{Kind, Packet};
use crate::rs::MAX_SHARDS;

/// An LT block spans this many groups, which makes at most 8,161 symbols.
pub const BLOCK_GROUPS: usize = 32;
const ONE_GROUP_BYTES: usize = 3;
/// With several groups, a last field says which of them the packet is from.
const SEVERAL_GROUPS_BYTES: usize = ONE_GROUP_BYTES + 2;

/// The header of a Reed-Solomon shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShardHeader {
    /// The shard's group, from 0.
    pub group: usize,
    /// Its index in that group.
    pub shard: u8,
    /// The object's first level. Each level describes the next.
    pub first_level: Level,
}

/// The header of an LT symbol.
///
/// A block's source symbols are the first `k` shards of each of its groups, and one more that gives
/// the first level to a receiver that heard no shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RepairHeader {
    /// The block, which begins at this many times [`BLOCK_GROUPS`] groups.
    pub block: usize,
    /// How many groups the block spans.
    pub groups: usize,
    /// How many shards of each are its source symbols.
    pub k: usize,
    /// Counts the block's repair symbols.
    pub symbol: u16,
}

impl RepairHeader {
    /// How many source symbols the block has.
    pub fn source_symbols(&self) -> usize {
        self.groups * self.k + 1
    }

    /// The symbol's index in the LT code, where the source symbols come first.
    pub fn index(&self) -> u32 {
        self.source_symbols() as u32 + u32::from(self.symbol)
    }
}

/// What the body of an embedded object's packet holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    /// A Reed-Solomon shard.
    Shard(ShardHeader),
    /// An LT symbol.
    Repair(RepairHeader),
    /// A source or parity packet of an object that is sent in stages.
    Staged(StagedHeader),
}

/// An embedded object's packet, split into its header and its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupPacket<'a> {
    /// The header.
    pub body: Body,
    /// The rows of the shard or symbol.
    pub payload: &'a [u8],
    /// Whether the object has more than one group, or in stages has the header of as many packets.
    pub several_groups: bool,
}

impl Body {
    /// The bytes of the header, which are the same for every sort of body.
    pub fn header_length(several_groups: bool) -> usize {
        if several_groups { SEVERAL_GROUPS_BYTES } else { ONE_GROUP_BYTES }
    }

    /// The kind of packet that carries it.
    pub fn kind(&self, several_groups: bool) -> Kind {
        match self {
            Self::Shard(_) if several_groups => Kind::Groups,
            Self::Shard(_) => Kind::Group,
            Self::Repair(_) if several_groups => Kind::GroupsRepair,
            Self::Repair(_) => Kind::GroupRepair,
            Self::Staged(_) => Kind::Staged,
        }
    }

    /// The header as it is sent.
    pub fn to_bytes(&self, several_groups: bool) -> InlineBytes<SEVERAL_GROUPS_BYTES> {
        let mut bytes = InlineBytes::EMPTY;
        let group_field = match *self {
            Self::Shard(ShardHeader { group, shard, first_level }) => {
                bytes.push(&[shard]);
                bytes.push(&first_level.descriptor());
                group
            }
            Self::Repair(RepairHeader { block, groups, k, symbol }) => {
                bytes.push(&[k as u8]);
                bytes.push(&symbol.to_be_bytes());
                block * BLOCK_GROUPS + groups - 1
            }
            Self::Staged(header) => {
                bytes.push(&header.fields(several_groups));
                header.block()
            }
        };
        if several_groups {
            bytes.push(&(group_field as u16).to_be_bytes());
        }
        bytes
    }

    /// Reads a packet, unless it is of another kind or its fields are impossible.
    #[inline]
    pub fn read<'a>(packet: &Packet<'a>) -> Option<GroupPacket<'a>> {
        let (&fields, mut payload) = packet.body.split_first_chunk::<ONE_GROUP_BYTES>()?;
        let several_groups = match packet.kind {
            Kind::Staged => StagedHeader::has_block(fields),
            kind => matches!(kind, Kind::Groups | Kind::GroupsRepair),
        };
        let mut group_field = 0;
        if several_groups {
            let (&field, rest) = payload.split_first_chunk()?;
            group_field = usize::from(u16::from_be_bytes(field));
            payload = rest;
        }
        let body = match packet.kind {
            Kind::Group | Kind::Groups => {
                let [shard, descriptor @ ..] = fields;
                let first_level = Level::from_descriptor(descriptor)?;
                if usize::from(shard) >= MAX_SHARDS || first_level.rows > payload.len() {
                    return None;
                }
                Self::Shard(ShardHeader { group: group_field, shard, first_level })
            }
            Kind::GroupRepair | Kind::GroupsRepair => {
                let [k, symbol @ ..] = fields;
                if k == 0 || payload.len() < DESCRIPTOR_BYTES {
                    return None;
                }
                Self::Repair(RepairHeader {
                    block: group_field / BLOCK_GROUPS,
                    groups: group_field % BLOCK_GROUPS + 1,
                    k: k.into(),
                    symbol: u16::from_be_bytes(symbol),
                })
            }
            Kind::Staged if !payload.is_empty() => {
                Self::Staged(StagedHeader::read(fields, group_field))
            }
            _ => return None,
        };
        Some(GroupPacket { body, payload, several_groups })
    }
}
