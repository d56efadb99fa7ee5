//! The `best` effort's model: a trained network, whose last layer goes on learning as it codes.
//!
//! Beside it learn a bias for each counted context and a linear predictor of signs. Its chances are
//! mixed with `normal`'s, each weighted by how well it has done, so that a picture unlike those it
//! was trained on is still coded as well as `normal` would.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::LazyLock;

use cliffless_kernels::simd::{Perceptron, Simd};

use super::counted::{self, CONTEXTS, Counted, refinement_context, significance_context};
use super::family::{CLASSES, MapCell, Maps};
use super::signs::{Neighbours, SIGN_CLASSES, SignWeights};
use super::surroundings::Surroundings;
use super::{CoefficientModel, Decision, logistic};
use crate::models;
use crate::range::BinaryCoder;

/// One for each orientation of detail. The low-pass subband borrows the diagonal one.
pub(crate) const NETWORKS: usize = 3;

/// How many bits each step of learning is shifted down by.
const HEAD_RATE: i32 = 14;
const BIAS_RATE: i32 = 7;
const SIGN_RATE: i32 = 48;
/// Odds stop at about 1,000 to 1, which bounds the work that one byte can ask of a decoder.
const SUREST: i32 = 7 * 256;

/// The least weight, in 65,536ths, that either model keeps in the mix, so that it can recover.
const LEAST_TRUST: u32 = 64;

type Activations = [u8; Perceptron::OUTPUTS];
/// The last layer for one kind of decision. A weight of 2^16 on an output of 32 is one nat.
type Head = [i32; Perceptron::OUTPUTS];

/// The shipped weights for one orientation.
struct TrainedNetwork {
    network: Perceptron,
    /// One for each kind of decision.
    heads: [Head; 3],
}

static TRAINED: LazyLock<Vec<TrainedNetwork>> = LazyLock::new(|| {
    let bytes = &mut { models::LEARNED };
    let read = |_| {
        let (mut network, mut heads) = (Perceptron::ZERO, [[0; _]; 3]);
        models::take(bytes, network.first.as_flattened_mut().as_flattened_mut(), i8::from_le_bytes);
        models::take(bytes, &mut network.first_bias, i16::from_le_bytes);
        models::take(
            bytes,
            network.second.as_flattened_mut().as_flattened_mut(),
            i8::from_le_bytes,
        );
        models::take(bytes, &mut network.second_bias, i16::from_le_bytes);
        models::take(bytes, heads.as_flattened_mut(), i32::from_le_bytes);
        TrainedNetwork { network, heads }
    };
    (0..NETWORKS).map(read).collect()
});

#[inline(always)]
pub(super) fn network_of(cell: MapCell) -> usize {
    (cell.family.subband.orientation as usize + NETWORKS - 1) % NETWORKS
}

pub(super) struct Learned {
    trained: &'static [TrainedNetwork],
    surroundings: Surroundings,
    heads: [[[Head; 3]; NETWORKS]; CLASSES],
    /// In 65,536ths of a nat.
    biases: [i32; CONTEXTS],
    sign_weights: SignWeights,
    counted: Counted,
    /// The belief, in 65,536ths, that the network is the better of the two.
    trust: [[u32; 3]; CLASSES],
    /// The outputs that just found a coefficient, which serve for its sign too.
    finding: Option<Activations>,
}

impl Learned {
    pub fn new(cells: usize) -> Self {
        Self {
            trained: &TRAINED,
            surroundings: Surroundings::new(cells),
            heads: [std::array::from_fn(|network| TRAINED[network].heads); CLASSES],
            biases: [0; CONTEXTS],
            sign_weights: SignWeights([[0; 32]; SIGN_CLASSES]),
            counted: Counted::new(),
            trust: [[1 << 15; 3]; CLASSES],
            finding: None,
        }
    }

    #[inline(always)]
    fn outputs(&self, simd: impl Simd, maps: &Maps, cell: MapCell) -> Activations {
        simd.perceive(
            &self.trained[network_of(cell)].network,
            &self.surroundings.inputs(maps, cell),
        )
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
        let mut sum = 0_i32;
        for (&weight, &output) in head.iter().zip(outputs) {
            sum = sum.wrapping_add(weight.wrapping_mul(output.into()));
        }
        let chance = logistic::chance(((sum >> 13) + extra).clamp(-SUREST, SUREST));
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
    ) -> Option<bool> {
        let bias = self.biases[context];
        let (decision, chance) =
            self.code(coder, what, outputs, (bias >> 8, self.counted.chances[context]), truth)?;
        self.biases[context] = bias.saturating_add(
            (logistic::surprise(chance, decision) + (1 << (BIAS_RATE - 1))) >> BIAS_RATE,
        );
        Some(decision)
    }
}

impl CoefficientModel for Learned {
    #[inline(always)]
    fn halve_threshold(&mut self, cells: Range<usize>) {
        self.surroundings.halve_threshold(cells);
    }

    #[inline(always)]
    fn significance(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        let (outputs, context) = (self.outputs(simd, maps, cell), significance_context(maps, cell));
        let is_found =
            self.code_with_bias(coder, (cell, Decision::Significance), &outputs, context, truth)?;
        counted::follow(&mut self.counted.chances[context], is_found);
        self.finding = is_found.then_some(outputs);
        Some(is_found)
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
        let outputs = match self.finding.take() {
            Some(outputs) => outputs,
            None => self.outputs(simd, maps, cell),
        };
        let neighbours = Neighbours::of(maps.signs, cell);
        let extra = self.sign_weights.log_odds(simd, neighbours);
        let plain = logistic::chance(self.counted.sign_weights.log_odds(simd, neighbours));
        let (is_negative, chance) =
            self.code(coder, (cell, Decision::Sign), &outputs, (extra, plain), truth)?;
        self.sign_weights.learn(simd, neighbours, chance, is_negative, SIGN_RATE);
        self.counted.sign_weights.learn(simd, neighbours, plain, is_negative, counted::SIGN_RATE);
        self.surroundings.find(cell, is_negative);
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
            (self.outputs(simd, maps, cell), refinement_context(maps, cell, is_first));
        let bit =
            self.code_with_bias(coder, (cell, Decision::Refinement), &outputs, context, truth)?;
        counted::follow_slowly(&mut self.counted.chances[context], bit);
        self.surroundings.refine(cell, is_first, bit);
        Some(bit)
    }
}
