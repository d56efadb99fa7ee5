//! The receiving side of one block of a file: which symbols it has, and their decoding.

use cliffless_fec::lt::{Code, Decoded, Decoder};

use super::{FileShape, SymbolHeader};
use crate::Attempts;
use crate::prsb::{Allowance, Stage};
use crate::wire::Packet;

/// A file has no deadline, so its repair leaves the CPU share to all that has one.
const RANK: u8 = 2;

/// Which symbols of a block have been heard.
#[derive(Debug, Default)]
pub struct HeardSymbols {
    /// One bit for each index.
    bits: Vec<u64>,
    count: usize,
    /// Those of them that are source symbols.
    sources: usize,
    attempts: Attempts,
}

impl HeardSymbols {
    /// Notes a symbol, and says whether it is new.
    pub fn insert(&mut self, header: SymbolHeader) -> bool {
        let index = header.index as usize;
        let (word, bit) = (index / 64, 1 << (index % 64));
        self.bits.resize(self.bits.len().max(word + 1), 0);
        let is_new = self.bits[word] & bit == 0;
        self.bits[word] |= bit;
        self.count += usize::from(is_new);
        self.sources += usize::from(is_new && index < header.shape.k());
        is_new
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether a source symbol is missing, so that decoding is more than copying.
    pub fn needs_repair(&self, shape: FileShape) -> bool {
        self.sources < shape.k()
    }

    /// Whether decoding is worth a try now. `last_chance` says that no more symbols may come.
    pub fn begin_attempt(&mut self, shape: FileShape, last_chance: bool) -> bool {
        self.attempts.begin(self.count, shape.k(), last_chance)
    }

    /// Forgets the tries so far, as the last one failed for another reason than its symbols.
    pub fn forget_attempts(&mut self) {
        self.attempts = Attempts::default();
    }

    /// The bytes that it holds on the heap.
    pub fn memory(&self) -> usize {
        size_of_val(&self.bits[..])
    }
}

/// One try at decoding a block.
pub struct BlockDecoder {
    shape: FileShape,
    decoder: Decoder,
}

impl BlockDecoder {
    /// Works in the memory of an earlier block, as fresh memory would cost as much as the decoding.
    pub fn new(shape: FileShape, earlier: Decoded) -> Self {
        Self { shape, decoder: Decoder::after(earlier, Code::new(shape.k()), shape.symbol_size()) }
    }

    /// Takes one of the block's packets.
    pub fn add(&mut self, packet: &Packet<'_>) {
        if let Some((header, symbol)) = SymbolHeader::read(packet.body) {
            self.decoder.add(header.index, symbol);
        }
    }

    /// The block, if its symbols were enough. A repair may first wait for the CPU share.
    pub fn finish(self, allowance: &Allowance) -> Option<Decoded> {
        let Self { shape, decoder } = self;
        if !decoder.is_complete() {
            return None;
        }
        if decoder.symbols().all(|(index, _)| (index as usize) < shape.k()) {
            return Some(decoder.finish());
        }
        allowance.run(Stage::Fountain, shape.block_bytes() as f64, RANK, || decoder.finish())
    }
}
