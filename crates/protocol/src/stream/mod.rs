//! Live streams: transport packets and other datagrams, protected by importance and out on time.
//!
//! ```text
//! units ─▶ window ─▶ a block for each class ─▶ data and parity shards ─▶ packets
//! packets ─▶ blocks ─▶ repair, if it fits ─▶ units by position ─▶ output at the source's pace
//! ```
//!
//! A unit is one transport packet or one piece of a datagram. It lies whole in a data shard with its
//! position and its age, so any intact packet is of use alone. Each block is one Reed-Solomon code.

mod assembler;
mod block;
mod followed;
mod format;
mod parity;
mod playout;
#[cfg(test)]
mod tests;
mod transmitter;
mod window;

pub use assembler::{Release, StreamAssembler, StreamCounts};
pub(crate) use parity::parity_to_survive;
pub use playout::Datagram;
pub use transmitter::{
    StreamSettings, StreamSettingsError, StreamTotals, StreamTransmitter, check_overhead,
};

use crate::loss::LivePlace;
use crate::wire::Packet;

/// The length of an MPEG transport packet.
pub const CELL: usize = 188;
/// How many classes of importance a stream has. Class 0 is the most important.
pub const CLASSES: usize = cliffless_wire::stream::CLASSES;
/// The largest datagram that a stream carries.
pub const MAX_DATAGRAM: usize = 65_535;

/// The block that a packet is in, and its index there.
pub(crate) fn place(packet: &Packet) -> Option<LivePlace> {
    let (header, _) = format::StreamHeader::read(packet)?;
    Some(LivePlace { run: header.window, lane: header.class.into(), index: header.index })
}
