//! The compact envelope: `kind(2) id(6) body crc16(16)`, with widths in bits.

use super::{Id, Kind, Packet, Reject};
use crate::crc::crc16;

pub(super) const HEAD_BYTES: usize = 1;
const CHECK_BYTES: usize = 2;
pub(super) const OVERHEAD: usize = HEAD_BYTES + CHECK_BYTES;
const ID_BITS: u32 = 6;
/// How many ids the compact header has.
pub const COMPACT_IDS: u32 = 1 << ID_BITS;

/// Writes the envelope around a body that is already in its place in `packet`.
pub(super) fn seal(kind: Kind, id: Id, packet: &mut [u8]) {
    assert!(kind.fits_compact(), "a compact {kind:?} packet");
    packet[0] = (kind as u8) << ID_BITS | (id.0 % COMPACT_IDS) as u8;
    let (covered, check) = packet.split_at_mut(packet.len() - CHECK_BYTES);
    check.copy_from_slice(&crc16(covered).to_be_bytes());
}

/// Checks the checksum of a packet that fills `bytes`.
pub(super) fn verify(bytes: &[u8]) -> Result<(), Reject> {
    let (covered, check) = bytes.split_last_chunk().ok_or(Reject::Foreign)?;
    if crc16(covered) == u16::from_be_bytes(*check) { Ok(()) } else { Err(Reject::Damaged) }
}

/// Reads the fields of a packet that fills `bytes`.
pub(super) fn read(bytes: &[u8]) -> Result<Packet<'_>, Reject> {
    let [first, body @ .., _, _] = bytes else { return Err(Reject::Foreign) };
    let kind = *Kind::COMPACT.get(usize::from(first >> ID_BITS)).ok_or(Reject::UnknownKind)?;
    let id = Id(u32::from(*first) % COMPACT_IDS);
    Ok(Packet { kind, id, body, size: bytes.len() })
}
