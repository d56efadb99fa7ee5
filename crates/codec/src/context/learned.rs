//! The model of `best` and `max`: a trained network, whose last layer goes on learning as it codes.
//!
//! Beside it learn a bias for each counted context and a linear predictor of signs. Its chances are
//! mixed with `normal`'s, each weighted by how well it has done, so that a picture unlike those it
//! was trained on is still coded as well as `normal` would.

use std::hint::select_unpredictable;

use cliffless_kernels::simd::Simd;

use super::counted::{self, CONTEXTS, Counted, refinement_context, significance_context};
use super::family::{CLASSES, MapCell, Maps};
use super::signs::{Neighbours, SIGN_CLASSES, SignWeights};
use super::view::{Activations, Head, NETWORKS, View, network_of};
use super::{CoefficientModel, Decision, SingleTests, WordTests, logistic};
use crate::range::BinaryCoder;

/// How many bits each step of learning is shifted down by.
const HEAD_RATE: i32 = 14;
const BIAS_RATE: i32 = 7;
const SIGN_RATE: i32 = 48;
/// Odds stop at about 1,000 to 1, which bounds the work that one byte can ask of a decoder.
const SUREST: i32 = 7 * 256;

/// The least weight, in 65,536ths, that either model keeps in the mix, so that it can recover.
const LEAST_TRUST: u32 = 64;

#[inline(always)]
fn log_odds(head: &Head, outputs: &Activations) -> i32 {
    let mut sum = 0_i32;
    for (&weight, &output) in head.iter().zip(outputs) {
        sum = sum.wrapping_add(weight.wrapping_mul(output.into()));
    }
    sum >> 13
}

pub(super) struct Learned<V> {
    pub view: V,
    heads: [[[Head; 3]; NETWORKS]; CLASSES],
    /// In 65,536ths of a nat.
    biases: [i32; CONTEXTS],
    sign_weights: SignWeights,
    counted: Counted,
    /// The belief, in 65,536ths, that the network is the better of the two.
    trust: [[u32; 3]; CLASSES],
    /// The outputs for the coefficient that is being tested.
    outputs: Activations,
    /// Whether they have just found it, and so serve for its sign too.
    has_found: bool,
}

impl<V: View> Learned<V> {
    pub fn new(view: V) -> Self {
        Self {
            view,
            heads: [std::array::from_fn(V::heads); CLASSES],
            biases: [0; CONTEXTS],
            sign_weights: SignWeights([[0; 32]; SIGN_CLASSES]),
            counted: Counted::new(),
            trust: [[1 << 15; 3]; CLASSES],
            outputs: [0; _],
            has_found: false,
        }
    }

    /// Codes a decision under its head plus `extra` log-odds, mixed with the `counted` chance.
    /// Also gives the head's chance.
    #[inline(always)]
    fn code(
        &mut self,
        coder: &mut impl BinaryCoder,
        (cell, kind): (MapCell, Decision),
        outputs: &Activations,
        (extra, counted): (i32, u16),
        truth: bool,
    ) -> Option<(bool, u16)> {
        let head = &mut self.heads[cell.family.class][network_of(cell)][kind as usize];
        let chance = logistic::chance((log_odds(head, outputs) + extra).clamp(-SUREST, SUREST));
        let trust = &mut self.trust[cell.family.class][kind as usize];
        let mixed =
            ((*trust * u32::from(chance) + (65_536 - *trust) * u32::from(counted)) >> 16) as u16;
        let decision = coder.code(mixed, truth)?;
        let likelihood =
            |chance: u16| u32::from(select_unpredictable(decision, chance, chance.wrapping_neg()));
        *trust = ((*trust * likelihood(chance) + likelihood(mixed) / 2) / likelihood(mixed))
            .clamp(LEAST_TRUST, 65_536 - LEAST_TRUST);
        let surprise = logistic::surprise(chance, decision);
        for (weight, &output) in head.iter_mut().zip(outputs) {
            *weight = weight
                .wrapping_add((surprise * i32::from(output) + (1 << (HEAD_RATE - 1))) >> HEAD_RATE);
        }
        Some((decision, chance))
    }

    #[inline(always)]
    fn code_with_bias(
        &mut self,
        coder: &mut impl BinaryCoder,
        what: (MapCell, Decision),
        outputs: &Activations,
        context: usize,
        truth: bool,
    ) -> Option<(bool, u16)> {
        let bias = self.biases[context];
        let (decision, chance) =
            self.code(coder, what, outputs, (bias >> 8, self.counted.chances[context]), truth)?;
        self.biases[context] = bias.saturating_add(
            (logistic::surprise(chance, decision) + (1 << (BIAS_RATE - 1))) >> BIAS_RATE,
        );
        Some((decision, chance))
    }
}

impl<V: View> SingleTests for Learned<V> {
    #[inline(always)]
    fn puts_off(&mut self, simd: impl Simd, maps: &Maps, cell: MapCell) -> bool {
        self.outputs = self.view.outputs(simd, maps, cell);
        let head =
            &self.heads[cell.family.class][network_of(cell)][Decision::Significance as usize];
        self.view.puts_off(cell, || logistic::chance(log_odds(head, &self.outputs)))
    }

    #[inline(always)]
    fn significance(
        &mut self,
        _: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        let (outputs, context) = (self.outputs, significance_context(maps, cell));
        let (is_found, chance) =
            self.code_with_bias(coder, (cell, Decision::Significance), &outputs, context, truth)?;
        counted::follow(&mut self.counted.chances[context], is_found);
        if !is_found {
            self.view.miss(cell, chance);
        }
        self.has_found = is_found;
        Some(is_found)
    }
}

impl<V: View> CoefficientModel for Learned<V> {
    #[inline(always)]
    fn view(&mut self) -> Option<&mut impl View> {
        Some(&mut self.view)
    }

    #[inline(always)]
    fn test_until_found(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        first: MapCell,
        tests: &mut WordTests,
    ) -> Option<Option<usize>> {
        self.test_one_by_one(simd, coder, maps, first, tests)
    }

    #[inline(always)]
    fn sign(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        let outputs = if std::mem::take(&mut self.has_found) {
            self.outputs
        } else {
            self.view.outputs(simd, maps, cell)
        };
        let neighbours = Neighbours::of(maps.signs, cell);
        let extra = self.sign_weights.log_odds(simd, neighbours);
        let plain = logistic::chance(self.counted.sign_weights.log_odds(simd, neighbours));
        let (is_negative, chance) =
            self.code(coder, (cell, Decision::Sign), &outputs, (extra, plain), truth)?;
        self.sign_weights.learn(simd, neighbours, chance, is_negative, SIGN_RATE);
        self.counted.sign_weights.learn(simd, neighbours, plain, is_negative, counted::SIGN_RATE);
        self.view.find(simd, cell, is_negative);
        Some(is_negative)
    }

    #[inline(always)]
    fn refinement(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        is_first: bool,
        truth: bool,
    ) -> Option<bool> {
        let (outputs, context) =
            (self.view.outputs(simd, maps, cell), refinement_context(maps, cell, is_first));
        let (bit, _) =
            self.code_with_bias(coder, (cell, Decision::Refinement), &outputs, context, truth)?;
        counted::follow_slowly(&mut self.counted.chances[context], bit);
        self.view.refine(cell, is_first, bit);
        Some(bit)
    }
}
