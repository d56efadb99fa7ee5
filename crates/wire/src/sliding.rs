//! The header of a packet under the sliding-window code. Widths are in bits.
//!
//! ```text
//! number(16) stamp(16) flow(3) covered(9) symbol(28) payload
//! ```

use crate::envelope::Packet;

/// How many flows one sender can have.
pub const MAX_FLOWS: usize = 1 << FLOW_BITS;
/// The most symbols that one parity packet covers.
pub const MAX_WINDOW: usize = 256;
/// The longest payload.
pub const MAX_SYMBOL: usize = 4096;
/// A flow's symbols are numbered modulo this.
pub const SYMBOL_NUMBERS: u32 = 1 << SYMBOL_BITS;

const FLOW_BITS: u32 = 3;
const COVERED_BITS: u32 = 9;
const SYMBOL_BITS: u32 = 28;
/// The bytes that those three fields fill.
const PLACE_BYTES: usize = 5;

/// Where a symbol, or parity of several, belongs among a sender's flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlidingHeader {
    /// Counts the packets of all the sender's flows, and wraps. Parity draws its factors from it.
    pub number: u16,
    /// When the packet left, in milliseconds on the sender's clock.
    pub stamp: u16,
    /// Below [`MAX_FLOWS`].
    pub flow: u8,
    /// How many symbols the payload is parity of, or 0 if it is a symbol itself.
    pub covered: u16,
    /// The number of that symbol, or of the first that is covered.
    pub symbol: u32,
}

impl SlidingHeader {
    /// The bytes that the header takes.
    pub const BYTES: usize = 4 + PLACE_BYTES;

    /// The header as it is sent.
    pub fn write(&self) -> [u8; Self::BYTES] {
        let flow_and_covered = u64::from(self.flow) << COVERED_BITS | u64::from(self.covered);
        let place = flow_and_covered << SYMBOL_BITS | u64::from(self.symbol % SYMBOL_NUMBERS);
        let mut header = [0; Self::BYTES];
        header[..2].copy_from_slice(&self.number.to_be_bytes());
        header[2..4].copy_from_slice(&self.stamp.to_be_bytes());
        header[4..].copy_from_slice(&place.to_be_bytes()[size_of::<u64>() - PLACE_BYTES..]);
        header
    }

    /// Splits a packet into its header and its payload, unless they are impossible.
    pub fn read<'a>(packet: &Packet<'a>) -> Option<(Self, &'a [u8])> {
        let (&number, rest) = packet.body.split_first_chunk()?;
        let (&stamp, rest) = rest.split_first_chunk()?;
        let (place, payload) = rest.split_first_chunk::<PLACE_BYTES>()?;
        let place = place.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let header = Self {
            number: u16::from_be_bytes(number),
            stamp: u16::from_be_bytes(stamp),
            flow: (place >> (COVERED_BITS + SYMBOL_BITS)) as u8,
            covered: (place >> SYMBOL_BITS) as u16 % (1 << COVERED_BITS),
            symbol: place as u32 % SYMBOL_NUMBERS,
        };
        let is_possible = usize::from(header.covered) <= MAX_WINDOW && payload.len() <= MAX_SYMBOL;
        is_possible.then_some((header, payload))
    }
}
