//! The envelope that every packet has: its kind, its object's id and a checksum.
//!
//! ```text
//! full            kind(1) size(2) id(4) body [tag(8)] crc32c(4)
//! compact, short  kind and id(1)        body          crc16(2)
//! compact, long   kind and id(4)        body          crc16(2)
//! ```
//!
//! Widths are in bytes, and numbers are big-endian. A [`Framing`] seals a body into an envelope,
//! and opens an envelope to give a [`Packet`].

mod compact;
pub mod encrypted;
mod framing;
mod full;
mod ids;
mod key;
mod packet;
#[cfg(test)]
mod tests;

pub use compact::{COMPACT_IDS, LONG_COMPACT_IDS, is_long_compact_id};
pub use framing::{Framing, Header, ParseHeaderError};
pub use full::{claimed_id, claimed_size};
pub use ids::Ids;
pub use key::{Key, KeyError};
pub use packet::{Id, Kind, Packet, ParseIdError, Reject};

/// The largest UDP payload over IPv4.
pub const MAX_PACKET_SIZE: usize = 65_507;
