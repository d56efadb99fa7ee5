//! The chance of each decision in a tree.
//!
//! A packet is too short to adapt in, and can learn nothing from other packets. So the chances are
//! fixed: each feature of the tree so far adds a trained weight to the decision's log-odds.

/// The values that each feature of a decision can take.
const FEATURES: [usize; 6] = [96, 24, 36, 18, 24, 30];
const KINDS: usize = 8;
const WEIGHTS_PER_KIND: usize = 228;
pub(super) const WEIGHT_COUNT: usize = KINDS * WEIGHTS_PER_KIND;
/// A chance of 1.
pub(super) const CERTAIN: u32 = 1 << 12;

/// Signed sixteenths of log-odds, made by the test in `training`.
pub(super) static WEIGHTS: &[u8; WEIGHT_COUNT] = crate::models::TREES;

/// The chance of a 1 for each sum of weights from -128 to 127, by arithmetic that is the same on
/// every machine.
const CHANCES: [u16; 256] = {
    const STEP: f64 = 0.939_413_062_813_475_8; // exp(-1 / 16)
    let mut chances = [0; 256];
    let (mut against, mut sum) = (1.0, 0);
    while sum <= 128 {
        let chance = (CERTAIN as f64 / (1.0 + against) + 0.5) as u16;
        chances[128 - sum] = CERTAIN as u16 - chance;
        if sum < 128 {
            chances[128 + sum] = chance;
        }
        against *= STEP;
        sum += 1;
    }
    chances
};

#[derive(Clone, Copy)]
pub(super) enum DecisionKind {
    /// Whether a coefficient is significant: when its set has just split, and in later planes.
    NewCoefficient,
    Coefficient,
    /// Whether any of a node's descendants is.
    NewDescendants,
    Descendants,
    /// Whether any below its children is.
    NewGrandchildren,
    Grandchildren,
    Sign,
    Refinement,
}

/// The weights that apply to one decision.
#[derive(Clone, Copy)]
pub(super) struct WeightIndices(pub [u16; FEATURES.len()]);

impl WeightIndices {
    pub(super) fn new(kind: DecisionKind, features: [usize; FEATURES.len()]) -> Self {
        let mut start = kind as usize * WEIGHTS_PER_KIND;
        Self(std::array::from_fn(|i| {
            debug_assert!(features[i] < FEATURES[i]);
            start += FEATURES[i];
            (start - FEATURES[i] + features[i]) as u16
        }))
    }

    /// The chance of a 1, out of [`CERTAIN`].
    pub(super) fn chance(self) -> u32 {
        let sum: i32 = self.0.iter().map(|&at| i32::from(WEIGHTS[usize::from(at)] as i8)).sum();
        CHANCES[(sum.clamp(-128, 127) + 128) as usize].into()
    }
}

/// Writes, reads or just counts decisions.
pub(super) trait DecisionCoder {
    /// Returns the decision, or None at the end of the packet. A reader ignores `bit`.
    fn code(&mut self, chance: u32, bit: bool) -> Option<bool>;

    fn decide(&mut self, context: WeightIndices, bit: bool) -> Option<bool> {
        self.code(context.chance(), bit)
    }
}

/// Counts the bits that decisions would take.
#[derive(Default)]
pub(super) struct BitCounter {
    bits: f64,
    /// The chance of the decisions not yet in `bits`, which saves most logarithms.
    pending: Option<f64>,
}

impl BitCounter {
    pub(super) fn bits(&self) -> f64 {
        self.bits - self.pending.map_or(0.0, f64::log2)
    }
}

impl DecisionCoder for BitCounter {
    fn code(&mut self, chance: u32, bit: bool) -> Option<bool> {
        let chance = f64::from(if bit { chance } else { CERTAIN - chance }) / f64::from(CERTAIN);
        let pending = self.pending.unwrap_or(1.0) * chance;
        self.pending = Some(pending);
        if pending < 1e-200 {
            *self = Self { bits: self.bits(), pending: None };
        }
        Some(bit)
    }
}
