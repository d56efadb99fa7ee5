//! Embedded objects over groups of packets: MD-FEC as in Sachs (2000), chapter 2.
//!
//! A group is up to 255 packets, each a shard of one Reed-Solomon codeword a level. A level of
//! strength k takes some byte rows of every packet. Its bytes lie in k contiguous pieces, in shards
//! 0 to k - 1, so even a level that cannot be repaired gives all before its first lost piece.
//!
//! With several groups each level runs through all of them in turn, so what arrives is always a
//! prefix and never has a hole. A thin base level then comes first. It is the same in every group
//! and any group's packets repair it, so a coarse picture outlives even a group that is wholly lost.

mod assembly;
mod geometry;
mod header;
mod layout;
mod map;
mod plan;
mod repair;
mod shards;
#[cfg(test)]
mod tests;
mod transmitter;

pub use assembly::Assembly;
pub use cliffless_wire::group::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, first_group};
pub use geometry::Geometry;
pub use header::{Body, RepairHeader, ShardHeader};
pub use layout::base_of;
pub use map::Map;
pub use plan::Plan;
pub use transmitter::ObjectTransmitter;

/// Each level but the last begins with the next one's strength and width (Sachs, section 2.2).
const DESCRIPTOR: usize = cliffless_wire::group::DESCRIPTOR_BYTES;
/// The base level begins with the number of groups, and a descriptor.
const BASE_HEADING: usize = 2 + DESCRIPTOR;
/// Enough for every strength, and for the widest packet's rows. The base level is one of them.
const MAX_LEVELS: usize = 512;
/// An LT block spans this many groups, which makes at most 8,161 symbols.
pub const BLOCK_GROUPS: usize = 32;

/// Where a shard samples the base level's polynomial. Groups differ, so that their packets add up.
fn base_point(group: usize, shard: u8) -> u8 {
    shard ^ (group as u8).reverse_bits()
}
