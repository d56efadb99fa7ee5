//! Which object a packet belongs to, and where in that object it goes.

use std::ops::Range;

use crate::file::SymbolHeader;
use crate::group::{Body, GroupPacket};
use crate::independent::Locate;
use crate::wire::{Kind, Packet};
use crate::{ObjectKey, ObjectShape};

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It added to an object or a stream.
    Used,
    /// It was heard before, or its block of a file has all that it needs.
    Duplicate,
    /// Its object is already whole.
    Late,
    /// Its fields are impossible, or disagree with its object's other packets.
    Inconsistent,
    /// There is no room for it in the receiver's memory or storage.
    TooLarge,
    /// It is of a kind that is not wanted.
    OtherKind,
}

/// The body of an object's packet, read.
pub enum Fields<'a> {
    /// The header of an embedded object's packet, and its payload.
    Embedded(Body, &'a [u8]),
    /// An LT symbol of a file.
    File(SymbolHeader),
    /// The parts of a picture that an independent packet holds.
    Independent(Range<usize>),
}

impl<'a> Fields<'a> {
    /// As [`Self::read`], and also reads independent packets.
    pub fn read_with(packet: &Packet<'a>, locate: Locate) -> Result<(ObjectKey, Self), Verdict> {
        if packet.kind != Kind::Independent {
            return Self::read(packet);
        }
        let (held, parts) = locate(packet.body).ok_or(Verdict::Inconsistent)?;
        if held.is_empty() || held.end > parts {
            return Err(Verdict::Inconsistent);
        }
        let shape = ObjectShape::Independent { rows: packet.body.len(), parts };
        Ok((ObjectKey { id: packet.id, shape }, Self::Independent(held)))
    }

    /// Reads a packet of an embedded object or of a file.
    pub fn read(packet: &Packet<'a>) -> Result<(ObjectKey, Self), Verdict> {
        let (shape, fields) = match packet.kind {
            Kind::Group | Kind::Groups | Kind::GroupRepair | Kind::GroupsRepair => {
                let GroupPacket { body, payload, several_groups } =
                    Body::read(packet).ok_or(Verdict::Inconsistent)?;
                let shape = ObjectShape::Embedded { rows: payload.len(), several_groups };
                (shape, Self::Embedded(body, payload))
            }
            Kind::Staged => {
                let GroupPacket { body, payload, .. } =
                    Body::read(packet).ok_or(Verdict::Inconsistent)?;
                (ObjectShape::Staged { rows: payload.len() }, Self::Embedded(body, payload))
            }
            Kind::File => {
                let (header, _) = SymbolHeader::read(packet.body).ok_or(Verdict::Inconsistent)?;
                (ObjectShape::File(header.shape), Self::File(header))
            }
            Kind::Independent
            | Kind::Stream
            | Kind::Feedback
            | Kind::Frame
            | Kind::Catalogue
            | Kind::Sliding
            | Kind::Encrypted
            | Kind::Tunnel => {
                return Err(Verdict::OtherKind);
            }
        };
        Ok((ObjectKey { id: packet.id, shape }, fields))
    }
}
