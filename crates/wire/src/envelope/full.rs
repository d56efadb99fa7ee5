//! The full envelope, with widths in bits:
//!
//! ```text
//! 101(3) tagged(1) kind(4) size(16) id(32) body [tag(64)] crc32c(32)
//! ```

use core::ops::Range;

use super::key::TAG_BYTES;
use super::{Id, Key, Kind, MAX_PACKET_SIZE, Packet, Reject};
use crate::crc::crc32c;

const MAGIC: u8 = 0b1010_0000;
const MAGIC_MASK: u8 = 0b1110_0000;
const TAGGED: u8 = 0b0001_0000;
const KIND_MASK: u8 = 0b0000_1111;
const SIZE_FIELD: Range<usize> = 1..3;
const ID_FIELD: Range<usize> = 3..7;
pub(super) const HEAD_BYTES: usize = ID_FIELD.end;
pub(super) const CHECK_BYTES: usize = 4;

/// The bytes that the envelope adds to a body.
#[inline]
pub(super) const fn overhead(is_tagged: bool) -> usize {
    HEAD_BYTES + CHECK_BYTES + if is_tagged { TAG_BYTES } else { 0 }
}

/// Writes all of the envelope but its checksum, around a body that is already in its place.
pub(super) fn write_fields(kind: Kind, id: Id, key: Option<&Key>, packet: &mut [u8]) {
    let size = packet.len();
    packet[0] = MAGIC | kind as u8;
    packet[SIZE_FIELD].copy_from_slice(&(size as u16).to_be_bytes());
    packet[ID_FIELD].copy_from_slice(&id.0.to_be_bytes());
    if let Some(key) = key {
        packet[0] |= TAGGED;
        let (message, trailer) = packet.split_at_mut(size - TAG_BYTES - CHECK_BYTES);
        trailer[..TAG_BYTES].copy_from_slice(&key.tag(message));
    }
}

/// Writes the checksum into the last bytes of `packet`.
pub(super) fn write_check(packet: &mut [u8]) {
    let (covered, check) = packet.split_at_mut(packet.len() - CHECK_BYTES);
    check.copy_from_slice(&crc32c(covered).to_be_bytes());
}

/// Checks the checksum of the packet at the start of `bytes`, and its tag if there is a key.
pub(super) fn verify(bytes: &[u8], key: Option<&Key>) -> Result<(), Reject> {
    let packet = leading_packet(bytes)?;
    let (covered, check) = packet.split_last_chunk().ok_or(Reject::Foreign)?;
    if crc32c(covered) != u32::from_be_bytes(*check) {
        return Err(Reject::Damaged);
    }
    // An encrypted packet has its cipher's tag instead, which whoever decrypts it checks.
    let is_encrypted = packet[0] & KIND_MASK == Kind::Encrypted as u8;
    let Some(key) = key.filter(|_| !is_encrypted) else { return Ok(()) };
    let signed = covered.split_last_chunk().filter(|_| is_tagged(packet[0]));
    let (message, tag) = signed.ok_or(Reject::Unsigned)?;
    if key.verifies(message, tag) { Ok(()) } else { Err(Reject::WrongKey) }
}

/// Reads the fields of the packet at the start of `bytes`.
pub(super) fn read(bytes: &[u8]) -> Result<Packet<'_>, Reject> {
    let packet = leading_packet(bytes)?;
    let size = packet.len();
    let kind = *Kind::ALL.get(usize::from(packet[0] & KIND_MASK)).ok_or(Reject::UnknownKind)?;
    let id = claimed_id(packet).ok_or(Reject::Foreign)?;
    let body = &packet[HEAD_BYTES..][..size - overhead(is_tagged(packet[0]))];
    Ok(Packet { kind, id, body, size })
}

/// The size of the packet with the full header that would start at `bytes`, if one could.
///
/// It reads only the first three bytes, so the rest of the packet need not have arrived.
#[inline]
pub fn claimed_size(bytes: &[u8]) -> Option<usize> {
    let &[first, high, low] = bytes.first_chunk()?;
    let size = usize::from(u16::from_be_bytes([high, low]));
    let possible = overhead(is_tagged(first))..=MAX_PACKET_SIZE;
    (first & MAGIC_MASK == MAGIC && possible.contains(&size)).then_some(size)
}

/// The id of the packet with the full header that would start at `bytes`, whatever else they say.
#[inline]
pub fn claimed_id(bytes: &[u8]) -> Option<Id> {
    Some(Id(u32::from_be_bytes(bytes.get(ID_FIELD)?.try_into().ok()?)))
}

/// The packet at the start of `bytes`, without whatever follows it.
fn leading_packet(bytes: &[u8]) -> Result<&[u8], Reject> {
    claimed_size(bytes).and_then(|size| bytes.get(..size)).ok_or(Reject::Foreign)
}

#[inline]
fn is_tagged(first_byte: u8) -> bool {
    first_byte & TAGGED != 0
}
