//! The shard that follows a stream's [`StreamHeader`]. Numbers are big-endian, and widths are in bits.
//!
//! ```text
//! shard   check(32) unit... zeros             for index < k; parity otherwise
//! unit    form(2) age(10) position(12), and then by form
//!           1  a transport packet without its sync byte
//!           2  first(1) last(1) size(14) and a piece of a datagram
//! ```

pub(super) use cliffless_wire::stream::{SHARD_CHECK_BYTES, StreamHeader, WindowLength};

use super::CELL;

pub(super) const HEADER: usize = StreamHeader::BYTES;
const UNIT_HEAD: usize = 3;
pub(super) const CELL_UNIT: usize = UNIT_HEAD + CELL - 1;
pub(super) const PIECE_HEAD: usize = UNIT_HEAD + 2;
pub(super) const MAX_PIECE: usize = (1 << 14) - 1;
/// Positions count a stream's units modulo this. A window has fewer than half as many.
pub(super) const POSITIONS: u16 = 1 << 12;
/// The age of a unit that waited for a whole window's length.
pub(super) const OLDEST: u16 = (1 << 10) - 1;
/// The first byte of every transport packet, which is not sent.
const SYNC: u8 = 0x47;
const AGE_SHIFT: u32 = 12;
const FORM_SHIFT: u32 = 22;
const CELL_FORM: u32 = 1;
const PIECE_FORM: u32 = 2;
const FIRST_PIECE: u16 = 1 << 15;
const LAST_PIECE: u16 = 1 << 14;

/// What a unit holds: a transport packet, or a piece of a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Cell,
    Piece { first: bool, last: bool },
}

/// The least part of a stream that is of use alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Unit<Bytes> {
    pub form: Form,
    /// How long it waited for its window to close, from 0 to [`OLDEST`].
    pub age: u16,
    /// Its place in the stream, modulo [`POSITIONS`].
    pub position: u16,
    pub bytes: Bytes,
}

impl Unit<&[u8]> {
    /// Appends the unit to a data shard.
    pub fn write(&self, shard: &mut Vec<u8>) {
        let form = if self.form == Form::Cell { CELL_FORM } else { PIECE_FORM };
        let head = form << FORM_SHIFT | u32::from(self.age) << AGE_SHIFT | u32::from(self.position);
        shard.extend_from_slice(&head.to_be_bytes()[1..]);
        match self.form {
            Form::Cell => shard.extend_from_slice(&self.bytes[1..]),
            Form::Piece { first, last } => {
                let first = if first { FIRST_PIECE } else { 0 };
                let last = if last { LAST_PIECE } else { 0 };
                shard.extend_from_slice(&(first | last | self.bytes.len() as u16).to_be_bytes());
                shard.extend_from_slice(self.bytes);
            }
        }
    }
}

/// The units of a data shard.
pub(super) fn units(shard: &[u8]) -> impl Iterator<Item = Unit<Vec<u8>>> {
    let mut rest = shard.get(SHARD_CHECK_BYTES..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (&[high, middle, low], after) = rest.split_first_chunk()?;
        let head = u32::from_be_bytes([0, high, middle, low]);
        rest = after;
        let (form, bytes) = match head >> FORM_SHIFT {
            CELL_FORM => (Form::Cell, [&[SYNC], rest.split_off(..CELL - 1)?].concat()),
            PIECE_FORM => {
                let field = u16::from_be_bytes(rest.split_off(..2)?.try_into().ok()?);
                let form =
                    Form::Piece { first: field & FIRST_PIECE != 0, last: field & LAST_PIECE != 0 };
                (form, rest.split_off(..usize::from(field) & MAX_PIECE)?.to_vec())
            }
            // The zeros that pad a shard.
            _ => return None,
        };
        let age = (head >> AGE_SHIFT) as u16 & OLDEST;
        Some(Unit { form, age, position: head as u16 % POSITIONS, bytes })
    })
    .fuse()
}
