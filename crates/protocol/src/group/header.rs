//! The fields that begin the body of an embedded object's packets.
//!
//! ```text
//! Group         shard(1) k(1) rows-1(1)
//! Groups        shard(1) k(1) rows-1(1) group(2)
//! GroupRepair   k(1) symbol(2)
//! GroupsRepair  k(1) symbol(2) block(11 bits) groups-1(5 bits)
//! ```

use cliffless_fec::rs::MAX_SHARDS;
use cliffless_wire::group::Level;

use super::{BLOCK_GROUPS, DESCRIPTOR};
use crate::wire::{Kind, Packet};

pub(super) fn length(several_groups: bool) -> usize {
    if several_groups { 5 } else { 3 }
}

pub(super) fn describe(level: Level) -> [u8; DESCRIPTOR] {
    [level.k as u8, (level.rows - 1) as u8]
}

pub(super) fn described([k, rows]: [u8; DESCRIPTOR]) -> Option<Level> {
    (k > 0).then_some(Level { k: k.into(), rows: usize::from(rows) + 1 })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShardHeader {
    pub group: usize,
    pub shard: u8,
    pub first_level: Level,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RepairHeader {
    pub block: usize,
    /// How many groups the block spans.
    pub groups: usize,
    /// How many shards of each are its source symbols.
    pub k: usize,
    /// Counts the block's repair symbols.
    pub symbol: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    Shard(ShardHeader),
    Repair(RepairHeader),
}

impl Body {
    /// The kind of packet, and its fields, of which [`length`] are sent.
    pub(super) fn fields(self, several_groups: bool) -> (Kind, [u8; 5]) {
        let (kind, [a, b, c], last) = match self {
            Self::Shard(ShardHeader { group, shard, first_level }) => {
                let [k, rows] = describe(first_level);
                (if several_groups { Kind::Groups } else { Kind::Group }, [shard, k, rows], group)
            }
            Self::Repair(RepairHeader { block, groups, k, symbol }) => {
                let kind = if several_groups { Kind::GroupsRepair } else { Kind::GroupRepair };
                let [high, low] = symbol.to_be_bytes();
                (kind, [k as u8, high, low], block * BLOCK_GROUPS + groups - 1)
            }
        };
        let [d, e] = (last as u16).to_be_bytes();
        (kind, [a, b, c, d, e])
    }

    /// The fields and payload of a packet, and whether its object has several groups.
    pub fn read<'a>(packet: &Packet<'a>) -> Option<(Self, &'a [u8], bool)> {
        let several_groups = matches!(packet.kind, Kind::Groups | Kind::GroupsRepair);
        let (fields, payload) = packet.body.split_at_checked(length(several_groups))?;
        let &[a, b, c] = fields.first_chunk()?;
        let last = fields[3..].iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
        let body = match packet.kind {
            Kind::Group | Kind::Groups if usize::from(a) < MAX_SHARDS => {
                let first_level = described([b, c]).filter(|level| level.rows <= payload.len())?;
                Self::Shard(ShardHeader { group: last, shard: a, first_level })
            }
            Kind::GroupRepair | Kind::GroupsRepair if a > 0 && payload.len() >= DESCRIPTOR => {
                Self::Repair(RepairHeader {
                    block: last / BLOCK_GROUPS,
                    groups: last % BLOCK_GROUPS + 1,
                    k: a.into(),
                    symbol: u16::from_be_bytes([b, c]),
                })
            }
            _ => return None,
        };
        Some((body, payload, several_groups))
    }
}
