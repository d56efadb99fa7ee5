//! The compact envelope in its two forms, with widths in bits:
//!
//! ```text
//! short  kind(2) id(6)         body crc16(16)
//! long   11(2) kind(4) id(26)  body crc16(16)
//! ```

use super::{Id, Kind, Packet, Reject};
use crate::crc::crc16;

const CHECK_BYTES: usize = 2;
const SHORT_ID_BITS: u32 = 6;
const LONG_ID_BITS: u32 = 26;
const LONG_HEAD_BYTES: usize = 4;
/// What the long form has in the place of the short form's kind.
const LONG_FORM: u8 = 0b11;
const LONG_KIND_BITS: u32 = 4;
/// How many ids the short form of the compact header has.
pub const COMPACT_IDS: u32 = 1 << SHORT_ID_BITS;
/// How many ids its long form has.
pub const LONG_COMPACT_IDS: u32 = 1 << LONG_ID_BITS;
/// The bits that fill up a long form's id to 32 are all set.
const LONG_ID_MARK: u32 = !(LONG_COMPACT_IDS - 1);

/// Which of its two heads a compact packet has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    #[default]
    Short,
    Long,
}

impl Form {
    pub const fn head_bytes(self) -> usize {
        match self {
            Self::Short => 1,
            Self::Long => LONG_HEAD_BYTES,
        }
    }

    pub const fn overhead(self) -> usize {
        self.head_bytes() + CHECK_BYTES
    }
}

/// The id of an object in the long form: the low bits of `id`, under the mark.
pub(super) fn long_id(id: Id) -> Id {
    Id(id.0 | LONG_ID_MARK)
}

/// Whether a packet that was opened with the compact header, and has this id, had the long form.
#[inline]
pub fn is_long_compact_id(id: Id) -> bool {
    long_id(id) == id
}

/// Writes the envelope around a body that is already in its place in `packet`.
pub(super) fn seal(form: Form, kind: Kind, id: Id, packet: &mut [u8]) {
    match form {
        Form::Short => {
            assert!(kind.fits_compact(), "a compact {kind:?} packet");
            packet[0] = (kind as u8) << SHORT_ID_BITS | (id.0 % COMPACT_IDS) as u8;
        }
        Form::Long => {
            let form_and_kind = u32::from(LONG_FORM << LONG_KIND_BITS | kind as u8);
            let head = (form_and_kind << LONG_ID_BITS) | (id.0 % LONG_COMPACT_IDS);
            packet[..LONG_HEAD_BYTES].copy_from_slice(&head.to_be_bytes());
        }
    }
    let (covered, check) = packet.split_at_mut(packet.len() - CHECK_BYTES);
    check.copy_from_slice(&crc16(covered).to_be_bytes());
}

/// Checks the checksum of a packet that fills `bytes`.
pub(super) fn verify(bytes: &[u8]) -> Result<(), Reject> {
    let (covered, check) = bytes.split_last_chunk().ok_or(Reject::Foreign)?;
    if crc16(covered) == u16::from_be_bytes(*check) { Ok(()) } else { Err(Reject::Damaged) }
}

/// Reads the fields of a packet, of either form, that fills `bytes`.
pub(super) fn read(bytes: &[u8]) -> Result<Packet<'_>, Reject> {
    let (covered, _) = bytes.split_last_chunk::<CHECK_BYTES>().ok_or(Reject::Foreign)?;
    let (&first, body) = covered.split_first().ok_or(Reject::Foreign)?;
    let size = bytes.len();
    if let Some(&kind) = Kind::COMPACT.get(usize::from(first >> SHORT_ID_BITS)) {
        return Ok(Packet { kind, id: Id(u32::from(first) % COMPACT_IDS), body, size });
    }
    let (&head, body) = covered.split_first_chunk().ok_or(Reject::Foreign)?;
    let head = u32::from_be_bytes(head);
    let number = (head >> LONG_ID_BITS) % (1 << LONG_KIND_BITS);
    let kind = *Kind::ALL.get(number as usize).ok_or(Reject::UnknownKind)?;
    Ok(Packet { kind, id: long_id(Id(head)), body, size })
}
