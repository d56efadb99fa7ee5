//! Arithmetic coding that fills a packet to its last bit.
//!
//! The writer runs past the end and is cut off. The reader stops at the first decision that the
//! missing bytes could change, so no length and no terminator is needed.

use super::model::{CERTAIN, DecisionCoder};
pub(super) use crate::range::RangeDecoder as PacketReader;
use crate::range::{self, RangeEncoder};

fn widen(chance: u32) -> u16 {
    (chance * ((1 << 16) / CERTAIN)) as u16
}

pub(super) struct PacketWriter {
    encoder: RangeEncoder,
    size: usize,
}

impl PacketWriter {
    pub(super) fn new(size: usize) -> Self {
        Self { encoder: RangeEncoder::default(), size }
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.encoder.finish();
        let mut bytes = self.encoder.settled().to_vec();
        bytes.resize(self.size, 0);
        bytes
    }
}

impl DecisionCoder for PacketWriter {
    fn code(&mut self, chance: u32, bit: bool) -> Option<bool> {
        let full = self.encoder.position() > self.size + 2;
        if full { None } else { range::BinaryCoder::code(&mut self.encoder, widen(chance), bit) }
    }
}

impl DecisionCoder for PacketReader<'_> {
    fn code(&mut self, chance: u32, bit: bool) -> Option<bool> {
        range::BinaryCoder::code(self, widen(chance), bit)
    }
}
