//! Embedded objects over groups of packets.

mod level;

pub use level::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS};

/// The group that goes first in a round. It varies so that periodic loss does not single one out.
///
/// The transmitter sends in this order, and a trace is counted in it.
pub fn first_group(round: u64, groups: usize) -> usize {
    ((round.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % groups as u64) as usize
}
