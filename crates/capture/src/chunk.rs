//! What a link gives at a time.

use bytes::Bytes;

/// Bytes from a link. It may share its memory with its batch, so copy what is kept for long.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    /// What arrived.
    pub bytes: Bytes,
    /// Whether it is one datagram or frame, rather than an arbitrary piece of a byte stream.
    pub framed: bool,
    /// A number that stands for the sender's callsign, if it came in an AX.25 frame.
    pub callsign: Option<u64>,
}

impl Chunk {
    /// One datagram or frame, with no callsign.
    pub fn packet(bytes: Bytes) -> Self {
        Self { bytes, framed: true, callsign: None }
    }

    /// The memory that it takes.
    pub fn weight(&self) -> usize {
        self.bytes.len() + size_of::<Self>()
    }
}
