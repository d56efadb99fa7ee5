//! Viterbi decoding of a block.

use cliffless_kernels::Isa;

use super::Block;
use super::list::RunnersUp;

/// A decoder's working memory, which serves blocks of any code and length.
#[derive(Clone, Debug)]
pub struct Decoder {
    isa: Isa,
    symbols: Vec<[i8; 4]>,
    decisions: Vec<u64>,
    margins: Vec<i16>,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::with_isa(Isa::best())
    }
}

impl Decoder {
    /// A decoder that uses this instruction set. The default uses the fastest.
    pub fn with_isa(isa: Isa) -> Self {
        Self { isa, symbols: Vec::new(), decisions: Vec::new(), margins: Vec::new() }
    }

    /// Offers up to `list` messages to `check`, likeliest first, and returns the first that passes
    /// with its rank, from 0. A message's last byte is filled with zeros.
    ///
    /// There is one symbol for each channel bit: positive for 1, larger when surer, 0 if unknown.
    pub fn decode(
        &mut self,
        block: &Block,
        symbols: &[i8],
        list: usize,
        mut check: impl FnMut(&[u8]) -> bool,
    ) -> Option<(Vec<u8>, usize)> {
        self.symbols.clear();
        self.symbols.resize(block.steps + 1, [0; 4]);
        let depunctured = self.symbols.as_flattened_mut();
        for (&output, &symbol) in block.outputs.iter().zip(symbols) {
            depunctured[output as usize] = symbol;
        }
        let symbols = &self.symbols[..block.steps];
        self.decisions.resize(block.steps, 0);
        block.trellis.forward(self.isa, symbols, &mut self.decisions, None);
        let best = match block.code().family().memory() {
            4 => trace_back::<4>(&self.decisions),
            _ => trace_back::<6>(&self.decisions),
        };
        if check(&best) {
            return Some((best, 0));
        }
        if list <= 1 {
            return None;
        }
        // Most blocks pass at once, so the margins are worth a second pass.
        self.margins.resize(block.steps * block.trellis.states(), 0);
        block.trellis.forward(self.isa, symbols, &mut self.decisions, Some(&mut self.margins));
        RunnersUp::new(block, &self.decisions, &self.margins, &best, list - 1)
            .zip(1..)
            .find(|(message, _)| check(message))
    }
}

/// The message of the survivor that ends in state 0. The decision at a step is the input bit that
/// leaves the register there, so the first `MEMORY` decisions are not needed.
fn trace_back<const MEMORY: usize>(decisions: &[u64]) -> Vec<u8> {
    let decisions = &decisions[MEMORY..];
    let mut message = vec![0; decisions.len().div_ceil(8)];
    // The state's slot: its newest bit on top, then the others, oldest first.
    let mut slot = 0u64;
    let top = 1 << (MEMORY - 1);
    for (byte, eight) in message.iter_mut().zip(decisions.chunks(8)).rev() {
        let mut bits = 0;
        for decision in eight.iter().rev() {
            let oldest = decision >> slot & 1;
            slot = ((slot & 1) * top) | ((slot & (top - 1)) >> 1) | (oldest * (top / 2));
            bits = bits >> 1 | oldest << 7;
        }
        *byte = bits as u8;
    }
    message
}
