//! Progressive video: each frame is an embedded object, shown on time at whatever prefix has come.
//!
//! All the frames of a stream have one id. [`cliffless_wire::frame`] defines their header.

mod assembler;
#[cfg(test)]
mod tests;

pub use assembler::{Frame, FrameAssembler};
use cliffless_fec::rs::MAX_SHARDS;
use cliffless_wire::frame::FrameHeader;

use crate::group::{Body, CodedObject};
use crate::loss::LivePlace;
use crate::wire::{Framing, Id, Kind, Packet};
use crate::{Content, Geometry, Object, Plan, SendError};

/// What a frame's packet has beyond a picture's. Its geometry is that of packets so much smaller.
pub const FRAME_HEADER: usize = FrameHeader::BYTES;

/// The packets of one frame. `framing` has the full header.
pub fn frame_packets(
    framing: &Framing,
    id: Id,
    number: u64,
    geometry: Geometry,
    plan: Plan,
    bytes: &[u8],
) -> Result<Vec<Vec<u8>>, SendError> {
    let object = Object { content: Content::Frame, name: "", bytes, check: None };
    let coded = CodedObject::new(geometry, plan, &object)?;
    let several_groups = geometry.groups() > 1;
    let frame_header = FrameHeader { number: number as u16, several_groups }.to_bytes();
    let packet_at = |position| {
        let header = coded.layout.header_at(position, MAX_SHARDS);
        let shard_header = Body::Shard(header).to_bytes(several_groups);
        let payload = coded.payload(header);
        let mut packet = Vec::new();
        framing.seal(Kind::Frame, id, &[&frame_header, &shard_header, &payload], &mut packet);
        packet
    };
    Ok((0..geometry.packets() as u64).map(packet_at).collect())
}

/// The frame and group that a packet is in, and its index there.
pub(crate) fn place(packet: &Packet) -> Option<LivePlace> {
    let (frame, shard) = FrameHeader::read(packet)?;
    let Body::Shard(at) = shard.body else { return None };
    Some(LivePlace { run: frame.number, lane: at.group, index: at.shard })
}
