//! Embedded objects over groups of packets: MD-FEC as in Sachs (2000), chapter 2.
//!
//! A group is up to 255 packets, each a shard of one Reed-Solomon codeword a level. A [`Level`] of
//! strength k takes some byte rows of every packet. Its bytes lie in k contiguous pieces, in shards
//! 0 to k - 1, so even a level that cannot be repaired gives all before its first lost piece.
//!
//! With several groups each level runs through all of them in turn, so what arrives is always a
//! prefix and never has a hole. A thin base level then comes first. It is the same in every group
//! and any group's packets repair it, so a coarse picture outlives even a group that is wholly lost.
//!
//! A [`Geometry`] cuts a budget into groups, a [`LevelLayout`] places levels in it, and a
//! [`ShardEncoder`] makes the packets.
//!
//! For a link that may end at any time, an object has no levels, and goes in stages instead: see
//! [`StagedHeader`].

mod encoder;
mod geometry;
mod header;
mod layout;
mod level;
mod profile;
pub mod profiles;
mod staged;

pub use encoder::ShardEncoder;
pub use geometry::Geometry;
pub use header::{BLOCK_GROUPS, Body, GroupPacket, RepairHeader, ShardHeader};
pub use layout::{
    BASE_HEADING_BYTES, LevelLayout, MAX_LEVELS, PlacedLevel, base_level, base_point,
};
pub use level::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS};
pub use profile::{ProfileFault, ProfileView, levels_of};
pub use staged::{BLOCK_SOURCES, STAGED_NUMBERS, StagedHeader};

/// The group that goes first in a round. It varies so that periodic loss does not single one out.
///
/// Round r sends shard r of every group, so a burst costs each group little.
#[inline]
pub fn first_group(round: u64, groups: usize) -> usize {
    /// 2^64 over the golden ratio, whose multiples are spread most evenly.
    const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
    ((round.wrapping_mul(SPREAD) >> 32) % groups as u64) as usize
}
