//! The bits of a scan, without its stuffed bytes.

use super::huffman::Table;
use crate::Error;

/// A place in a scan. It is small, so that each row of a stripe can have its own.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    rest: &'a [u8],
    /// The next bits, from the highest down, and then zeros.
    buffer: u32,
    /// How many of those are the file's. It is negative once more were taken than there are.
    count: i32,
}

impl<'a> Bits<'a> {
    pub const fn new(scan: &'a [u8]) -> Self {
        Self { rest: scan, buffer: 0, count: 0 }
    }

    /// Makes sure of `wanted` bits, at most 16, unless a marker or the file's end comes first.
    #[inline(always)]
    fn fill(&mut self, wanted: u8) {
        if self.count >= wanted.into() {
            return;
        }
        if let [first @ ..=0xfe, second @ ..=0xfe, ref rest @ ..] = *self.rest {
            self.buffer |=
                u32::from_be_bytes([first, second, 0, 0]).wrapping_shr(self.count as u32);
            (self.rest, self.count) = (rest, self.count + 16);
            return;
        }
        while self.count < 16 {
            let byte;
            (byte, self.rest) = match *self.rest {
                [0xff, 0, ref rest @ ..] => (0xff, rest),
                [] | [0xff, ..] => return,
                [byte, ref rest @ ..] => (byte, rest),
            };
            self.buffer |= u32::from(byte).wrapping_shl((24 - self.count) as u32);
            self.count += 8;
        }
    }

    #[inline(always)]
    fn skip(&mut self, count: u8) {
        self.buffer <<= count;
        self.count -= i32::from(count);
    }

    #[inline(always)]
    pub fn symbol(&mut self, table: &Table<'_>) -> Result<u8, Error> {
        self.fill(16);
        let Some(code) = table.code_of((self.buffer >> 16) as u16) else {
            return Err(self.fault());
        };
        self.skip(code.length % 32);
        Ok(code.symbol)
    }

    /// A signed number of `size` bits, which is 1 to 15.
    #[inline(always)]
    pub fn number(&mut self, size: u8) -> i32 {
        self.fill(size);
        let bits = (self.buffer >> (32 - size)) as i32;
        self.skip(size);
        if bits >> (size - 1) == 1 { bits } else { bits + 1 - (1 << size) }
    }

    /// Fails if more bits were taken than the scan has.
    #[inline(always)]
    pub fn check(&self) -> Result<(), Error> {
        if self.count < 0 { Err(self.fault()) } else { Ok(()) }
    }

    /// Why the scan cannot go on here. Padding with 0xff counts as its end.
    pub fn fault(&self) -> Error {
        let has_ended = matches!(self.rest, [] | [0xff] | [0xff, 0xd9 | 0xff, ..]);
        if has_ended && self.count < 16 { Error::JpegCutShort } else { Error::JpegDamaged }
    }

    /// Moves past a restart marker and any fill before it. Its number counts modulo 8.
    pub fn restart(&mut self, number: u8) -> Result<(), Error> {
        let fill = self.rest.iter().take_while(|&&byte| byte == 0xff).count();
        match self.rest[fill..].split_first() {
            Some((&marker, rest)) if fill > 0 && marker == 0xd0 + number % 8 => {
                *self = Self::new(rest);
                Ok(())
            }
            None | Some((0xd9, _)) => Err(Error::JpegCutShort),
            Some(_) => Err(Error::JpegDamaged),
        }
    }
}
