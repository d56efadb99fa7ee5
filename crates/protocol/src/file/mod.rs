//! Exact files, as equal blocks of LT symbols.
//!
//! The blocks, joined, hold the file, then zeros, then its [`Trailer`]. So a receiver can keep
//! every packet before it knows the name, and what it has written becomes the file when cut short.

mod attributes;
mod block;
pub mod bundle;
mod schedule;
#[cfg(test)]
mod tests;
mod trailer;
mod transmitter;

pub use attributes::Attributes;
pub use block::{BlockDecoder, HeardSymbols};
pub use trailer::{Digest, Trailer, TrailerError};
pub use transmitter::FileTransmitter;

use cliffless_wire::file::{MAX_BLOCKS, MAX_K, SymbolFields};
use cliffless_wire::manifest::MAX_NAME;

use crate::wire::Framing;

/// The bytes of a packet's body that come before its symbol.
const FIELDS: usize = SymbolFields::BYTES;
/// Large packets get fewer symbols a block, so that a block's memory does not grow with them.
const BLOCK_BYTES: usize = 10_000_000;
/// Each block of a file costs the receiver a file of its own, so many tiny ones are refused.
const MIN_K_OF_SEVERAL_BLOCKS: usize = 64;

/// How a file is cut. Every packet says it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileShape {
    blocks: u32,
    k: usize,
    symbol_size: usize,
}

impl FileShape {
    pub(crate) fn new(blocks: u32, k: usize, symbol_size: usize) -> Option<Self> {
        let least = if blocks > 1 { MIN_K_OF_SEVERAL_BLOCKS } else { 1 };
        let possible = (1..=MAX_BLOCKS).contains(&blocks)
            && (least..=MAX_K).contains(&k)
            && (1..=BLOCK_BYTES / k).contains(&symbol_size);
        possible.then_some(Self { blocks, k, symbol_size })
    }

    /// The fewest equal blocks that hold `length` bytes.
    fn holding(length: u64, symbol_size: usize) -> Option<Self> {
        let symbols = length.div_ceil(symbol_size as u64);
        let blocks = symbols.div_ceil((BLOCK_BYTES / symbol_size).min(MAX_K) as u64);
        Self::new(blocks.try_into().ok()?, symbols.div_ceil(blocks) as usize, symbol_size)
    }

    /// How many blocks the file has.
    pub fn blocks(&self) -> u32 {
        self.blocks
    }

    /// The source symbols of each block.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The bytes of a symbol, which is the payload of a packet.
    pub fn symbol_size(&self) -> usize {
        self.symbol_size
    }

    /// The source symbols of all blocks.
    pub fn symbols(&self) -> u64 {
        u64::from(self.blocks) * self.k as u64
    }

    /// The bytes of source in a block.
    pub fn block_bytes(&self) -> usize {
        self.k * self.symbol_size
    }

    /// The bytes of one of its packets, with the full header and no key.
    pub fn packet_bytes(&self) -> usize {
        self.symbol_size + FIELDS + Framing::FULL.overhead()
    }

    /// The most that a store holds of the file: every block as packets, each in whole pages.
    pub fn stored_bytes(&self) -> u64 {
        let packet = self.packet_bytes() as u64;
        (self.symbols() + 2 * u64::from(self.blocks)) * packet + (u64::from(self.blocks) + 2) * 4096
    }

    /// The length of the blocks joined, which is a little more than the file's.
    pub fn bytes(&self) -> u64 {
        self.symbols() * self.symbol_size as u64
    }

    /// How much of that is surely the file's own, from a sender that pads no more than it must.
    pub fn least_file_size(&self) -> u64 {
        let padding = u64::from(self.blocks) * self.symbol_size as u64;
        self.bytes().saturating_sub(padding + trailer::LONGEST)
    }
}

/// The fields that begin a file packet's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SymbolHeader {
    /// How the file is cut.
    pub shape: FileShape,
    /// The symbol's block.
    pub block: u32,
    /// The symbol's index in its block. Those below [`FileShape::k`] are the source.
    pub index: u32,
}

impl SymbolHeader {
    fn fields(&self) -> [u8; FIELDS] {
        let Self { shape, block, index } = *self;
        SymbolFields { blocks: shape.blocks, k: shape.k, block, index }.to_bytes()
    }

    /// Splits a packet's body into its header and its symbol, unless no file has such a shape.
    pub fn read(body: &[u8]) -> Option<(Self, &[u8])> {
        let (SymbolFields { blocks, k, block, index }, symbol) = SymbolFields::read(body)?;
        let shape = FileShape::new(blocks, k, symbol.len())?;
        Some((Self { shape, block, index }, symbol))
    }
}
