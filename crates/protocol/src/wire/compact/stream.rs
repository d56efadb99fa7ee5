//! A live stream's compact packets, which may be shorter than the link's packet size.

use cliffless_wire::crc::crc16;
use cliffless_wire::stream::StreamHeader;

use crate::wire::{Framing, Kind};

/// The size of the stream packet at the start of `bytes`, if there seems to be a whole one.
pub(super) fn stream_size(bytes: &[u8]) -> Option<usize> {
    let packet =
        Framing::COMPACT.open_unchecked(bytes).ok().filter(|it| it.kind == Kind::Stream)?;
    let shard_length = StreamHeader::claimed_shard_length(packet.id, packet.body.first_chunk()?);
    let envelope = packet.size - packet.body.len();
    let size = envelope + StreamHeader::BYTES + shard_length;
    (size <= bytes.len()).then_some(size)
}

/// The same, if it has at most `largest` bytes and its checksum holds.
pub(super) fn intact_size(bytes: &[u8], largest: usize) -> Option<usize> {
    stream_size(bytes).filter(|&size| size <= largest && crc16(&bytes[..size]) == 0)
}

/// Whether a frame is a stream's packet and then zeros.
pub(super) fn is_padded(frame: &[u8]) -> bool {
    frame.last() == Some(&0) && stream_size(frame).is_some_and(|size| size < frame.len())
}
