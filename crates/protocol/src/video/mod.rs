//! Progressive video: each frame is an embedded object, shown on time at whatever prefix has come.
//!
//! ```text
//! body    several groups(1 bit) frame(15 bits), and then the body of a Group or Groups packet
//! ```
//!
//! All the frames of a stream have one id.

mod receiver;
#[cfg(test)]
mod tests;

pub use receiver::{Frame, Receiver};

use crate::group::Body;
use crate::wire::{Framing, Id, Kind, Packet};
use crate::{Content, Geometry, Object, ObjectTransmitter, Plan, SendError};

/// What a frame's packet has beyond a picture's. Its geometry is that of packets so much smaller.
pub const FRAME_HEADER: usize = 2;
const SEVERAL_GROUPS: u16 = 1 << 15;

/// The packets of one frame. `framing` has the full header.
pub fn frame_packets(
    framing: &Framing,
    (id, number): (Id, u64),
    (geometry, plan): (Geometry, Plan),
    bytes: &[u8],
) -> Result<Vec<Vec<u8>>, SendError> {
    let object = Object { content: Content::Frame, name: "", bytes, check: None };
    let field =
        (number as u16 & !SEVERAL_GROUPS) | (u16::from(geometry.groups() > 1) * SEVERAL_GROUPS);
    let reseal = |picture_packet: Vec<u8>| {
        let mut packet = Vec::new();
        let body = Framing::FULL.open_unchecked(&picture_packet).ok()?.body;
        framing.seal(Kind::Frame, id, &[&field.to_be_bytes(), body], &mut packet);
        Some(packet)
    };
    let mut transmission = ObjectTransmitter::new(id, Framing::FULL, geometry, plan, &object)?;
    Ok(transmission.packets().into_iter().filter_map(reseal).collect())
}

/// The frame's field, the group's fields, the payload, and whether there are several groups.
fn read<'a>(packet: &Packet<'a>) -> Option<(u16, Body, &'a [u8], bool)> {
    let (&field, body) = packet.body.split_first_chunk()?;
    let field = u16::from_be_bytes(field);
    let kind = if field & SEVERAL_GROUPS == 0 { Kind::Group } else { Kind::Groups };
    let (body, payload, several_groups) = Body::read(&Packet { kind, body, ..*packet })?;
    Some((field, body, payload, several_groups))
}

/// The frame and group that a packet is in, and its index there.
pub(crate) fn place(packet: &Packet) -> Option<(usize, u8)> {
    let (field, Body::Shard(at), ..) = read(packet)? else { return None };
    Some((at.group << 16 | usize::from(field), at.shard))
}
