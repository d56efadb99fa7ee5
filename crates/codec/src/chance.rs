//! A chance that adapts, for the arithmetic coder.

use crate::range::EVEN;

/// The chance of a decision, learned from those before it: quickly at first, then steadily.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chance {
    /// In units of 2^-30.
    chance: i32,
    seen: u8,
}

/// The step towards each decision, in 65,536ths, by how many went before.
static STEPS: [u16; 256] = {
    let mut steps = [0; 256];
    let mut seen = 0;
    while seen < 256 {
        steps[seen] = (65_536 / (seen + 2 + seen * seen / 256)) as u16;
        seen += 1;
    }
    steps
};

impl Chance {
    /// An even chance, of which nothing is known yet.
    pub const UNKNOWN: Self = Self::new(EVEN, 0);

    /// A chance in 65,536 that counts for as much as `seen` decisions.
    pub const fn new(chance: u16, seen: u8) -> Self {
        Self { chance: (chance as i32) << 14, seen }
    }

    #[inline(always)]
    pub fn get(self) -> u16 {
        (self.chance >> 14) as u16 | 1
    }

    #[inline(always)]
    pub fn learn(&mut self, decision: bool) {
        let gap = i32::from(decision) * ((1 << 30) - (1 << 18)) + (1 << 14) - self.chance;
        self.chance += ((i64::from(gap) * i64::from(STEPS[usize::from(self.seen)])) >> 16) as i32;
        self.seen = self.seen.saturating_add(1);
    }
}
