//! What a tunnel's symbols and roll calls hold. All but `mark` and `bytes` are varints.
//!
//! ```text
//! symbol     piece... zeros
//! piece      mark(8 bits) connection offset length bytes
//! roll call  settled begun (connection offset)...
//! ```

use std::collections::BTreeMap;

use cliffless_wire::varint;

const GOES_ON: u8 = 1;
const CLOSED: u8 = 2;
const RESET: u8 = 3;
/// The most bytes that a number takes in practice: 2^56 is more than any link will carry.
const LONGEST_NUMBER: usize = 8;
/// Likewise for the number of a connection.
const LONGEST_CONNECTION: usize = 5;
/// A piece's head, with a length of two bytes.
pub(super) const LONGEST_PIECE_HEAD: usize = 1 + LONGEST_CONNECTION + LONGEST_NUMBER + 2;

/// How a client's connection has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConnectionEnd {
    /// It has sent all that it meant to.
    Closed,
    /// It has failed, so its server must not take its bytes for all.
    Reset,
}

/// Some bytes of a connection, and its end if they are the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Piece<'a> {
    /// Connections count from 0, in the order of their first pieces.
    pub connection: u64,
    pub offset: u64,
    pub bytes: &'a [u8],
    pub end: Option<ConnectionEnd>,
}

impl<'a> Piece<'a> {
    pub fn write(&self, symbol: &mut Vec<u8>) {
        symbol.push(match self.end {
            None => GOES_ON,
            Some(ConnectionEnd::Closed) => CLOSED,
            Some(ConnectionEnd::Reset) => RESET,
        });
        write_numbers(symbol, [self.connection, self.offset, self.bytes.len() as u64]);
        symbol.extend_from_slice(self.bytes);
    }

    /// Takes the next piece off a symbol, unless only padding is left.
    pub fn take(symbol: &mut &'a [u8]) -> Option<Self> {
        let end = match *symbol.split_off_first()? {
            GOES_ON => None,
            CLOSED => Some(ConnectionEnd::Closed),
            RESET => Some(ConnectionEnd::Reset),
            _ => return None,
        };
        let (connection, offset) = (varint::take(symbol)?, varint::take(symbol)?);
        let length = varint::take_usize(symbol)?;
        Some(Self { connection, offset, bytes: symbol.split_off(..length)?, end })
    }
}

/// How a sender's connections stand between two symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct RollCall {
    /// No symbol before this one gets any more parity.
    pub settled: u64,
    /// How many connections have had a piece.
    pub begun: u64,
    /// Those of them that have not ended, each with the bytes that it has sent.
    pub open: BTreeMap<u64, u64>,
}

impl RollCall {
    /// How many connections one of so many bytes has room for.
    pub fn capacity(bytes: usize) -> usize {
        let line = LONGEST_CONNECTION + LONGEST_NUMBER;
        bytes.saturating_sub(line) / line
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_numbers(&mut bytes, [self.settled, self.begun]);
        write_numbers(&mut bytes, self.open.iter().flat_map(|(&number, &sent)| [number, sent]));
        bytes
    }

    pub fn read(mut bytes: &[u8]) -> Option<Self> {
        let (settled, begun) = (varint::take(&mut bytes)?, varint::take(&mut bytes)?);
        let mut open = BTreeMap::new();
        while !bytes.is_empty() {
            open.insert(varint::take(&mut bytes)?, varint::take(&mut bytes)?);
        }
        Some(Self { settled, begun, open })
    }
}

fn write_numbers(out: &mut Vec<u8>, numbers: impl IntoIterator<Item = u64>) {
    numbers.into_iter().for_each(|number| out.extend_from_slice(&varint::encode(number)));
}
