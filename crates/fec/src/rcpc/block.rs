//! A code fitted to a block of channel bits.

use cliffless_kernels::viterbi::Trellis;

use super::Code;

/// How a block's coded bits are arranged on the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// As the encoder makes them.
    Natural,
    /// Neighbours far apart, so that a burst or a fade touches each stretch of the message lightly.
    Interleaved,
}

/// A message and the tail that returns the encoder to state 0, in a fixed number of channel bits.
#[derive(Clone, Debug)]
pub struct Block {
    code: Code,
    pub(super) trellis: Trellis,
    /// Message and tail bits.
    pub(super) steps: usize,
    /// The output that each channel bit carries. Those past the last step are padding.
    pub(super) outputs: Vec<u32>,
}

impl Block {
    /// The longest block in bits, which bounds the decoder's memory.
    const MAX_BITS: usize = 1 << 19;

    /// None if there is no room for a message, or `channel_bits` exceeds 2^19.
    pub fn new(code: Code, channel_bits: usize, order: Order) -> Option<Self> {
        if channel_bits > Self::MAX_BITS {
            return None;
        }
        let mut outputs: Vec<u32> =
            code.outputs().take(channel_bits + 1).map(|output| output as u32).collect();
        let steps = outputs.pop()? as usize / 4;
        let family = code.family();
        if steps <= family.memory() {
            return None;
        }
        if order == Order::Interleaved {
            outputs = interleave(&outputs);
        }
        let trellis = Trellis::new(family.memory(), family.generators());
        Some(Self { code, trellis, steps, outputs })
    }

    /// The code that the block was made with.
    pub fn code(&self) -> Code {
        self.code
    }

    /// How many bits of message fit, not counting the tail.
    pub fn message_bits(&self) -> usize {
        self.steps - self.code.family().memory()
    }

    /// How many bits the block takes on the channel, padding included.
    pub fn channel_bits(&self) -> usize {
        self.outputs.len()
    }

    /// Codes the first [`Self::message_bits`] of `message`, taking any that it lacks as 0.
    /// Bits are packed most significant first, in and out.
    pub fn encode(&self, message: &[u8]) -> Vec<u8> {
        let generators = self.code.family().generators();
        let mut coded = vec![[0u8; 4]; self.steps + 1];
        let mut register = 0u8;
        for (step, outputs) in coded[..self.steps].iter_mut().enumerate() {
            let byte = message.get(step / 8).filter(|_| step < self.message_bits());
            register = register << 1 | byte.map_or(0, |byte| byte >> (7 - step % 8) & 1);
            for (output, taps) in outputs.iter_mut().zip(generators) {
                *output = (register & taps).count_ones() as u8 & 1;
            }
        }
        let coded = coded.as_flattened();
        let pack = |eight: &[u32]| {
            eight.iter().enumerate().fold(0, |byte, (i, &at)| byte | coded[at as usize] << (7 - i))
        };
        self.outputs.chunks(8).map(pack).collect()
    }
}

/// Places item j at j times a stride, modulo the length. A stride near the golden section spreads
/// every run of items evenly; of the 32 nearest, the one that does so best is taken.
fn interleave(items: &[u32]) -> Vec<u32> {
    let length = items.len() as u64;
    let golden = length * 381_966 / 1_000_000;
    let nearby = (golden.saturating_sub(16).max(1)..).take(32);
    let stride = nearby.min_by_key(|&stride| unevenness(length, stride)).unwrap_or(1);
    let stride = if unevenness(length, stride) == u64::MAX { 1 } else { stride };
    let mut placed = vec![0; items.len()];
    for (index, &item) in (0u64..).zip(items) {
        placed[(index * stride % length) as usize] = item;
    }
    placed
}

/// The sum of the continued fraction's terms, or the maximum if the stride would revisit a place.
fn unevenness(mut length: u64, mut stride: u64) -> u64 {
    let mut sum = 0;
    while stride > 0 {
        sum += length / stride;
        (length, stride) = (stride, length % stride);
    }
    if length == 1 { sum } else { u64::MAX }
}
