//! The body of a stream's packet. Numbers are big-endian, and widths are in bits.
//!
//! ```text
//! body    window(16) stamp(16) class(2) length(6) k(8) index(8) check(16) shard
//! shard   check(32) unit... zeros             for index < k; parity otherwise
//! unit    form(2) age(10) position(12), and then by form
//!           1  a transport packet without its sync byte
//!           2  first(1) last(1) size(14) and a piece of a datagram
//! ```

use std::time::Duration;

use cliffless_fec::crc::{crc16, crc32c};
use cliffless_fec::rs::MAX_SHARDS;

use super::{CELL, CLASSES};
use crate::wire::{Id, Packet};

pub(super) const HEADER: usize = 9;
pub(super) const SHARD_CHECK: usize = 4;
const UNIT_HEAD: usize = 3;
pub(super) const CELL_UNIT: usize = UNIT_HEAD + CELL - 1;
pub(super) const PIECE_HEAD: usize = UNIT_HEAD + 2;
pub(super) const MAX_PIECE: usize = (1 << 14) - 1;
/// Positions count a stream's units modulo this. A window has fewer than half as many.
pub(super) const POSITIONS: u16 = 1 << 12;
/// The age of a unit that waited for a whole window's length.
pub(super) const OLDEST: u16 = (1 << 10) - 1;
const SYNC: u8 = 0x47;

/// The longest that a window stays open, in six bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Length(u8);

impl Length {
    pub fn at_least(time: Duration) -> Self {
        (0..64).map(Self).find(|length| length.time() >= time).unwrap_or(Self(63))
    }

    pub fn time(self) -> Duration {
        Duration::from_millis(u64::from(4 + self.0 % 4) << (self.0 / 4))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StreamHeader {
    pub id: Id,
    pub window: u16,
    /// When the window closed, in milliseconds on the sender's clock.
    pub stamp: u16,
    pub class: u8,
    pub length: Length,
    pub k: u8,
    pub index: u8,
}

impl StreamHeader {
    /// The check also covers the id and the size, so that it can vouch for a damaged packet's place.
    pub fn write(&self, shard_length: usize) -> [u8; HEADER] {
        let ([a, b], [c, d]) = (self.window.to_be_bytes(), self.stamp.to_be_bytes());
        let (kind, k, index) = (self.class << 6 | self.length.0, self.k, self.index);
        let ([e, f, g, h], [i, j]) = (self.id.0.to_be_bytes(), (shard_length as u16).to_be_bytes());
        let [high, low] = crc16(&[e, f, g, h, i, j, a, b, c, d, kind, k, index]).to_be_bytes();
        [a, b, c, d, kind, k, index, high, low]
    }

    pub fn read<'a>(packet: &Packet<'a>) -> Option<(Self, &'a [u8])> {
        let (bytes, shard) = packet.body.split_first_chunk()?;
        let &[a, b, c, d, kind, k, index, _, _] = bytes;
        let (window, stamp) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
        let (class, length) = (kind >> 6, Length(kind & 63));
        let header = Self { id: packet.id, window, stamp, class, length, k, index };
        let possible = k > 0 && usize::from(class) < CLASSES && usize::from(index) < MAX_SHARDS;
        (possible && header.write(shard.len()) == *bytes).then_some((header, shard))
    }

    /// What a data shard begins with. Repair rebuilds it with the rest, which proves the repair.
    pub fn shard_check(&self, units: &[u8]) -> [u8; SHARD_CHECK] {
        let end = units.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let [high, low] = self.window.to_be_bytes();
        let place = u32::from_be_bytes([high, low, self.class, self.index]);
        (crc32c(&units[..end]) ^ self.id.0 ^ place).to_be_bytes()
    }

    pub fn vouches_for(&self, shard: &[u8]) -> bool {
        shard.split_first_chunk().is_some_and(|(check, units)| self.shard_check(units) == *check)
    }
}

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
    let mut rest = shard.get(SHARD_CHECK..).unwrap_or_default();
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
