//! Where things lie in an encrypted packet. Widths are in bytes.
//!
//! ```text
//! kind(1) size(2) session(12) counter(6)  kind(1) id(4) body  tag(16) crc32c(4)
//!                                         └──── hidden ────┘
//! ```
//!
//! It is a full envelope, whose id is the start of the session. The cipher is not in this crate.

use super::{Id, Kind, Packet, Reject, full};

/// The length of the random number that a sender draws when it starts.
pub const SESSION_BYTES: usize = 12;
/// The length of its count of packets.
pub const COUNTER_BYTES: usize = 6;
/// The length of the cipher's tag.
pub const TAG_BYTES: usize = 16;

const ID_BYTES: usize = size_of::<u32>();
const SESSION_START: usize = full::HEAD_BYTES - ID_BYTES;
const HIDDEN_START: usize = SESSION_START + SESSION_BYTES + COUNTER_BYTES;
pub(super) const BODY_START: usize = HIDDEN_START + 1 + ID_BYTES;
/// The bytes that an encrypted packet has beyond the body that it hides.
pub(super) const OVERHEAD: usize = BODY_START + TAG_BYTES + full::CHECK_BYTES;

/// Writes all that is known before encryption, around a body that is already in its place.
pub(super) fn write_fields(kind: Kind, id: Id, packet: &mut [u8]) {
    full::write_fields(Kind::Encrypted, Id(0), None, packet);
    packet[HIDDEN_START] = kind as u8;
    packet[HIDDEN_START + 1..BODY_START].copy_from_slice(&id.0.to_be_bytes());
}

/// Completes a packet from [`Framing::for_encryption`](super::Framing::for_encryption). `encrypt`
/// is given the part to hide, and returns the tag.
///
/// # Panics
/// If the packet is any other.
pub fn complete(
    packet: &mut [u8],
    session: &[u8; SESSION_BYTES],
    counter: &[u8; COUNTER_BYTES],
    encrypt: impl FnOnce(&mut [u8]) -> [u8; TAG_BYTES],
) {
    let kind = full::read(packet).map(|packet| packet.kind);
    assert_eq!(kind, Ok(Kind::Encrypted), "a packet with no room for encryption");
    packet[SESSION_START..][..SESSION_BYTES].copy_from_slice(session);
    packet[HIDDEN_START - COUNTER_BYTES..HIDDEN_START].copy_from_slice(counter);
    let tag_start = packet.len() - full::CHECK_BYTES - TAG_BYTES;
    let tag = encrypt(&mut packet[HIDDEN_START..tag_start]);
    packet[tag_start..][..TAG_BYTES].copy_from_slice(&tag);
    full::write_check(packet);
}

/// The fields of an encrypted packet.
#[derive(Clone, Copy, Debug)]
pub struct EncryptedFields<'a> {
    /// Drawn at random by its sender.
    pub session: [u8; SESSION_BYTES],
    /// Counts the session's packets.
    pub counter: [u8; COUNTER_BYTES],
    /// The hidden kind, id and body.
    pub hidden: &'a [u8],
    /// Proves the three others.
    pub tag: [u8; TAG_BYTES],
}

impl<'a> EncryptedFields<'a> {
    /// Reads a packet of kind [`Kind::Encrypted`], unless it is too short.
    pub fn read(packet: &Packet<'a>) -> Option<Self> {
        let mut session = [0; SESSION_BYTES];
        let (rest_of_session, rest) = packet.body.split_at_checked(SESSION_BYTES - ID_BYTES)?;
        session[..ID_BYTES].copy_from_slice(&packet.id.0.to_be_bytes());
        session[ID_BYTES..].copy_from_slice(rest_of_session);
        let (&counter, rest) = rest.split_first_chunk()?;
        let (hidden, &tag) = rest.split_last_chunk()?;
        Some(Self { session, counter, hidden, tag })
    }
}

/// The packet in a hidden part that has been decrypted. It took `size` bytes on the link.
pub fn read_hidden(hidden: &[u8], size: usize) -> Result<Packet<'_>, Reject> {
    let (&kind, rest) = hidden.split_first().ok_or(Reject::UnknownKind)?;
    let (&id, body) = rest.split_first_chunk().ok_or(Reject::UnknownKind)?;
    let kind = *Kind::ALL.get(usize::from(kind)).ok_or(Reject::UnknownKind)?;
    Ok(Packet { kind, id: Id(u32::from_be_bytes(id)), body, size })
}
