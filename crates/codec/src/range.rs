//! A binary arithmetic coder whose output can be cut at any byte.
//!
//! The decoder gives exactly the decisions that its bytes settle, whatever bytes might follow.

use crate::bits::append;
use crate::chance::Chance;

/// Either end of the coder, so that a model is written once for both.
pub(crate) trait BinaryCoder: Default {
    const ENCODES: bool;

    /// Codes a decision that is true with `chance` in 65,536, which must not be 0.
    ///
    /// The encoder returns `truth`. The decoder ignores it, and gives `None` when its bytes end.
    fn code(&mut self, chance: u16, truth: bool) -> Option<bool>;

    /// As [`Self::code`], but quicker where the caller branches on the decision anyway. The caller
    /// must then [top up](Self::top_up).
    fn code_branching(&mut self, chance: u16, truth: bool) -> Option<bool>;

    /// Widens the range if it has grown too narrow.
    fn top_up(&mut self);

    /// Codes a decision under a chance that learns from it.
    #[inline(always)]
    fn code_adaptive(&mut self, context: &mut Chance, truth: bool) -> Option<bool> {
        let decision = self.code(context.get(), truth)?;
        context.learn(decision);
        Some(decision)
    }
}

/// An even chance.
pub(crate) const EVEN: u16 = 1 << 15;

/// The range is topped up by 32 bits whenever it falls below this.
const LEAST_RANGE: u64 = 1 << 32;

#[derive(Debug)]
pub(crate) struct RangeEncoder {
    bytes: Vec<u8>,
    low: u64,
    range: u64,
    finished: bool,
}

impl Default for RangeEncoder {
    fn default() -> Self {
        Self { bytes: Vec::new(), low: 0, range: u64::MAX, finished: false }
    }
}

impl RangeEncoder {
    /// The bytes that no later carry can change.
    pub fn settled(&self) -> &[u8] {
        if self.finished {
            return &self.bytes;
        }
        &self.bytes[..self.bytes.iter().rposition(|&byte| byte != 0xff).unwrap_or(0)]
    }

    /// About how many bytes it takes to decode the decisions so far.
    pub fn position(&self) -> usize {
        self.bytes.len() + self.range.leading_zeros() as usize / 8 + 1
    }

    /// Writes the fewest bytes that settle every decision.
    pub fn finish(&mut self) {
        let count = (self.range.leading_zeros() + 2).div_ceil(8);
        self.raise(u64::MAX >> (8 * count));
        self.bytes.extend_from_slice(&self.low.to_be_bytes()[..count as usize]);
        self.finished = true;
    }

    #[inline(always)]
    fn raise(&mut self, amount: u64) {
        let carried;
        (self.low, carried) = self.low.overflowing_add(amount);
        if carried {
            carry(&mut self.bytes);
        }
    }
}

#[cold]
fn carry(bytes: &mut [u8]) {
    for byte in bytes.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

impl BinaryCoder for RangeEncoder {
    const ENCODES: bool = true;

    #[inline(always)]
    fn code(&mut self, chance: u16, truth: bool) -> Option<bool> {
        use std::hint::select_unpredictable as select;
        let share = (self.range >> 16) * u64::from(chance);
        self.raise(select(truth, 0, share));
        self.range = select(truth, share, self.range - share);
        self.top_up();
        Some(truth)
    }

    #[inline(always)]
    fn top_up(&mut self) {
        if self.range < LEAST_RANGE {
            std::hint::cold_path();
            append(&mut self.bytes, ((self.low >> 32) as u32).to_be_bytes());
            self.low <<= 32;
            self.range <<= 32;
        }
    }

    #[inline(always)]
    fn code_branching(&mut self, chance: u16, truth: bool) -> Option<bool> {
        let share = (self.range >> 16) * u64::from(chance);
        if truth {
            self.range = share;
        } else {
            self.raise(share);
            self.range -= share;
        }
        Some(truth)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RangeDecoder<'a> {
    rest: &'a [u8],
    /// The code's height above the low end, with missing bytes taken as zeros.
    height: u64,
    /// How much higher the missing bytes could make it.
    doubt: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { rest: bytes, height: 0, doubt: 0, range: u64::MAX };
        decoder.read_word();
        decoder.read_word();
        decoder
    }

    #[inline(always)]
    fn read_word(&mut self) {
        if let Some((word, rest)) = self.rest.split_first_chunk() {
            self.height = self.height << 32 | u64::from(u32::from_be_bytes(*word));
            self.rest = rest;
            return;
        }
        *self = self.with_last_word();
    }

    #[cold]
    fn with_last_word(mut self) -> Self {
        self.doubt = self.doubt.min(LEAST_RANGE - 1);
        for _ in 0..4 {
            let byte = self.rest.split_off_first();
            self.height = self.height << 8 | u64::from(*byte.unwrap_or(&0));
            self.doubt = self.doubt << 8 | if byte.is_none() { 0xff } else { 0 };
        }
        self
    }
}

impl BinaryCoder for RangeDecoder<'_> {
    const ENCODES: bool = false;

    #[inline(always)]
    fn code(&mut self, chance: u16, _: bool) -> Option<bool> {
        use std::hint::select_unpredictable as select;
        let share = (self.range >> 16) * u64::from(chance);
        let decision = self.height < share;
        if self.doubt != 0 {
            std::hint::cold_path();
            let decision = self.code_branching(chance, false)?;
            self.top_up();
            return Some(decision);
        }
        self.height -= select(decision, 0, share);
        self.range = select(decision, share, self.range - share);
        self.top_up();
        Some(decision)
    }

    #[inline(always)]
    fn top_up(&mut self) {
        if self.range < LEAST_RANGE {
            std::hint::cold_path();
            self.range <<= 32;
            self.read_word();
        }
    }

    #[inline(always)]
    fn code_branching(&mut self, chance: u16, _: bool) -> Option<bool> {
        let share = (self.range >> 16) * u64::from(chance);
        let decision = self.height < share;
        if !decision {
            self.height -= share;
            self.range -= share;
        } else if share - self.height > self.doubt {
            self.range = share;
        } else {
            return None;
        }
        Some(decision)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_prefix_gives_only_true_decisions_and_wastes_under_two_bytes() {
        let mut state = 1_u64;
        let mut draw = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 48) as u16
        };
        let decisions: Vec<_> = (0..3000).map(|_| draw() | 1).collect();
        let decisions: Vec<_> =
            decisions.into_iter().map(|chance| (chance, draw() < chance)).collect();
        let (mut encoder, mut positions, mut settled) = (RangeEncoder::default(), vec![], vec![]);
        for &(chance, truth) in &decisions {
            encoder.code(chance, truth);
            positions.push(encoder.position());
            assert!(encoder.settled().starts_with(&settled));
            settled = encoder.settled().to_vec();
        }
        encoder.finish();
        let bytes = encoder.settled();
        for length in 0..=bytes.len() {
            let mut decoder = RangeDecoder::new(&bytes[..length]);
            let check =
                |&(chance, truth)| decoder.code(chance, false).map(|got| assert_eq!(got, truth));
            let count = decisions.iter().map_while(check).count();
            assert!(count >= positions.partition_point(|&position| position + 2 <= length));
            assert!(length < bytes.len() || count == decisions.len());
        }
    }
}
