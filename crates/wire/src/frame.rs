//! The header of a packet of progressive video. Widths are in bits.
//!
//! ```text
//! several groups(1) frame(15), and then the body of a Group or Groups packet
//! ```

use crate::envelope::{Kind, Packet};
use crate::group::{Body, GroupPacket};

const SEVERAL_GROUPS: u16 = 1 << 15;

/// What a frame's packet has before the fields of its shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameHeader {
    /// The frame's number. Only its low 15 bits are sent.
    pub number: u16,
    /// Whether the frame has more than one group.
    pub several_groups: bool,
}

impl FrameHeader {
    /// The bytes that the header takes.
    pub const BYTES: usize = 2;

    /// The header as it is sent.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        let flag = if self.several_groups { SEVERAL_GROUPS } else { 0 };
        (flag | self.number & !SEVERAL_GROUPS).to_be_bytes()
    }

    /// Splits a frame's packet into this header and its shard, unless its fields are impossible.
    pub fn read<'a>(packet: &Packet<'a>) -> Option<(Self, GroupPacket<'a>)> {
        let (&field, body) = packet.body.split_first_chunk()?;
        let field = u16::from_be_bytes(field);
        let header =
            Self { number: field & !SEVERAL_GROUPS, several_groups: field & SEVERAL_GROUPS != 0 };
        let kind = if header.several_groups { Kind::Groups } else { Kind::Group };
        Some((header, Body::read(&Packet { kind, body, ..*packet })?))
    }
}
