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
const SYNC: u8 = 0x47;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Cell,
    Piece { first: bool, last: bool },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Unit<Bytes> {
    pub form: Form,
    /// How long it waited for its window to close, from 0 to [`OLDEST`].
    pub age: u16,
    pub position: u16,
    pub bytes: Bytes,
}

impl Unit<&[u8]> {
    pub fn write(&self, shard: &mut Vec<u8>) {
        let form = if self.form == Form::Cell { 1 } else { 2 };
        let head = form << 22 | u32::from(self.age) << 12 | u32::from(self.position);
        shard.extend_from_slice(&head.to_be_bytes()[1..]);
        match self.form {
            Form::Cell => shard.extend_from_slice(&self.bytes[1..]),
            Form::Piece { first, last } => {
                let size = u16::from(first) << 15 | u16::from(last) << 14 | self.bytes.len() as u16;
                shard.extend_from_slice(&size.to_be_bytes());
                shard.extend_from_slice(self.bytes);
            }
        }
    }
}

/// The units of a data shard.
pub(super) fn units(shard: &[u8]) -> impl Iterator<Item = Unit<Vec<u8>>> {
    let mut rest = shard.get(SHARD_CHECK_BYTES..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (&[a, b, c], after) = rest.split_first_chunk()?;
        let head = u32::from_be_bytes([0, a, b, c]);
        let (form, prefix, (bytes, after)): (_, &[u8], _) = match head >> 22 {
            1 => (Form::Cell, &[SYNC], after.split_at_checked(CELL - 1)?),
            2 => {
                let (&[high, low], after) = after.split_first_chunk()?;
                let size = usize::from(u16::from_be_bytes([high, low])) & MAX_PIECE;
                let form = Form::Piece { first: high & 0x80 != 0, last: high & 0x40 != 0 };
                (form, &[], after.split_at_checked(size)?)
            }
            _ => return None,
        };
        rest = after;
        let (age, position) = ((head >> 12) as u16 & OLDEST, head as u16 % POSITIONS);
        Some(Unit { form, age, position, bytes: [prefix, bytes].concat() })
    })
}
