//! The header of a tunnel's packet. Widths are in bits.
//!
//! ```text
//! number(16) covered(16) symbol(48) payload
//! ```

use crate::sliding::{MAX_SYMBOL, MAX_WINDOW};

/// Symbols take turns in so many lanes, each with a sliding window and parity of its own.
pub const LANES: u64 = 8;

const SYMBOL_BYTES: usize = 6;
/// Values of `covered` that are no count.
const SYMBOL: u16 = 0;
const ROLL_CALL: u16 = u16::MAX;

/// What a tunnel's packet holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TunnelPayload {
    /// The symbol that the header numbers.
    Symbol,
    /// Parity of so many symbols of one lane, from that one on.
    Parity(u16),
    /// The connections as they stand just before that symbol.
    RollCall,
}

/// Where a packet belongs in a tunnel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TunnelHeader {
    /// Counts the tunnel's packets, and wraps. Parity draws its factors from it.
    pub number: u16,
    /// What follows the header.
    pub payload: TunnelPayload,
    /// A symbol's number, from 0.
    pub symbol: u64,
}

impl TunnelHeader {
    /// The bytes that the header takes.
    pub const BYTES: usize = 4 + SYMBOL_BYTES;

    /// The header as it is sent.
    pub fn write(&self) -> [u8; Self::BYTES] {
        let covered = match self.payload {
            TunnelPayload::Symbol => SYMBOL,
            TunnelPayload::Parity(covered) => covered,
            TunnelPayload::RollCall => ROLL_CALL,
        };
        let mut header = [0; Self::BYTES];
        header[..2].copy_from_slice(&self.number.to_be_bytes());
        header[2..4].copy_from_slice(&covered.to_be_bytes());
        header[4..].copy_from_slice(&self.symbol.to_be_bytes()[size_of::<u64>() - SYMBOL_BYTES..]);
        header
    }

    /// Splits a packet's body into its header and its payload, unless they are impossible.
    pub fn read(body: &[u8]) -> Option<(Self, &[u8])> {
        let (&number, rest) = body.split_first_chunk()?;
        let (&covered, rest) = rest.split_first_chunk()?;
        let (symbol, rest) = rest.split_first_chunk::<SYMBOL_BYTES>()?;
        let payload = match u16::from_be_bytes(covered) {
            SYMBOL => TunnelPayload::Symbol,
            ROLL_CALL => TunnelPayload::RollCall,
            covered if usize::from(covered) <= MAX_WINDOW => TunnelPayload::Parity(covered),
            _ => return None,
        };
        let symbol = symbol.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let header = Self { number: u16::from_be_bytes(number), payload, symbol };
        (rest.len() <= MAX_SYMBOL).then_some((header, rest))
    }
}
