//! Binary decisions and their chances, at either end of the arithmetic code.

use super::model::{self, Input};

/// The range has 32 bits, and takes in a byte whenever it falls below this.
pub const LEAST_RANGE: u32 = 1 << 24;
const EVEN: u16 = 1 << 15;

/// The part of the range that stands for a true decision, which has `chance` in 65,536.
#[inline(always)]
pub fn share(range: u32, chance: u16) -> u32 {
    (range >> 16) * u32::from(chance)
}

/// How many bytes close a segment that ends with this range, so that any bytes may follow it.
pub fn closing_bytes(range: u32) -> usize {
    match range {
        // No decision has narrowed it.
        u32::MAX => 0,
        _ if range >= 2 * LEAST_RANGE => 1,
        _ => 2,
    }
}

/// An encoder or a decoder, so that the passes are written once for both.
pub trait BinaryCoder {
    /// Codes a decision that is true with `chance` in 65,536, which must not be 0.
    ///
    /// An encoder returns `truth`. A decoder ignores it, and gives `None` when its bytes end.
    fn code(&mut self, chance: u16, truth: bool) -> Option<bool>;

    /// Codes a decision under the trained model.
    #[inline(always)]
    fn code_modelled<const N: usize>(&mut self, inputs: [Input; N], truth: bool) -> Option<bool> {
        self.code(model::chance(inputs), truth)
    }

    /// Codes a decision under a chance that learns from it.
    #[inline(always)]
    fn code_counted(&mut self, counter: &mut Counter, truth: bool) -> Option<bool> {
        let decision = self.code(counter.chance, truth)?;
        counter.learn(decision);
        Some(decision)
    }

    /// Codes a decision that is as likely as not.
    fn code_even(&mut self, truth: bool) -> Option<bool> {
        self.code(EVEN, truth)
    }

    /// Codes the low `count` bits of `value`, highest first.
    fn code_bits(&mut self, count: usize, value: u32) -> Option<u32> {
        (0..count).rev().try_fold(0, |bits, bit| {
            Some(bits << 1 | u32::from(self.code_even(value >> bit & 1 == 1)?))
        })
    }
}

/// A chance that follows the decisions: quickly at first, and then more slowly.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    chance: u16,
    /// How many decisions it has seen, up to `SLOWEST_AFTER`.
    seen: u8,
}

impl Counter {
    /// What every counter starts as. Most of what they count is rare.
    pub const FRESH: Self = Self { chance: 1 << 12, seen: 0 };
    const SLOWEST_AFTER: u8 = 124;

    #[inline(always)]
    fn learn(&mut self, decision: bool) {
        let shift = (u32::from(self.seen) + 4).ilog2();
        if decision {
            self.chance += (u16::MAX - self.chance) >> shift;
        } else if self.chance > 1 {
            // Rounding up lets the chance fall all the way on a picture that is mostly flat.
            self.chance -= ((self.chance - 1) >> shift) + 1;
        }
        self.seen = (self.seen + 1).min(Self::SLOWEST_AFTER);
    }
}
