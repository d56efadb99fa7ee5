//! The `best` effort's networks for significance, sign and refinement.

use cliffless_codec::training::{Decision, INPUT_UNIT, NETWORKS, SIGNED_INPUTS, observe};
use cliffless_kernels::matrix::{Strided, multiply_add};
use cliffless_kernels::simd::Perceptron;
use cliffless_kernels::{Isa, with_simd};
use rand::Rng;

use crate::adam::{Adam, put_i16, random_weights, schedule, sigmoid};
use crate::corpus::Corpus;
use crate::truths::with_truths;

const HIDDEN: usize = Perceptron::HIDDEN;
const OUTPUTS: usize = Perceptron::OUTPUTS;
const BATCH: usize = 1024;
const POOL: usize = 600_000;
/// The most that a unit can give, as 127 in 32nds.
const CEILING: f32 = 127.0 / 32.0;

struct Example {
    /// The inputs that are not zero.
    inputs: Box<[(u8, i8)]>,
    /// The truth of each kind of decision that was made on them.
    truths: [Option<bool>; 3],
}

/// The first layer and its biases, the second and its biases, and the heads.
struct TrainableNetwork {
    weights: [Vec<f32>; 5],
    optimisers: [Adam; 5],
}

/// A step is one batch for each network.
pub fn train(corpus: &mut Corpus, steps: usize) -> Vec<u8> {
    let mut networks: [TrainableNetwork; NETWORKS] =
        std::array::from_fn(|_| TrainableNetwork::new(&mut corpus.rng));
    let mut pools: [Vec<Example>; NETWORKS] = Default::default();
    let (mut fresh, mut bits) = (0, 0.0);
    for step in 0..steps {
        // Each example is used about four times.
        while fresh < (step * BATCH / 4 + POOL / 2) * NETWORKS {
            fresh += refill(corpus, &mut pools);
        }
        for (network, pool) in networks.iter_mut().zip(&pools) {
            let draw = |_| (&pool[corpus.rng.random_range(0..pool.len())], corpus.rng.random());
            bits += network
                .learn(&(0..BATCH).map(draw).collect::<Vec<_>>(), 0.004 * schedule(step, steps));
        }
        if (step + 1) % 1000 == 0 {
            eprintln!(
                "step {}: {:.4} bits an example",
                step + 1,
                bits / (1000 * BATCH * NETWORKS) as f32
            );
            bits = 0.0;
        }
    }
    networks.iter().flat_map(TrainableNetwork::to_bytes).collect()
}

/// Adds one picture's examples to the pools, and returns their count.
fn refill(corpus: &mut Corpus, pools: &mut [Vec<Example>; NETWORKS]) -> usize {
    let (raster, budget) = corpus.draw();
    let observations = observe(&raster, budget);
    // Low rates matter as much as high ones, which make far more decisions.
    let share = (40_000.0 / observations.len() as f64).min(1.0);
    let mut count = 0;
    for (seen, truths) in with_truths(&observations) {
        if !corpus.rng.random_bool(share) {
            continue;
        }
        let inputs = (0..=u8::MAX).zip(seen.inputs).filter(|&(_, value)| value != 0).collect();
        let pool = &mut pools[seen.network];
        if pool.len() == POOL {
            pool.swap_remove(corpus.rng.random_range(0..POOL));
        }
        pool.push(Example { inputs, truths });
        count += 1;
    }
    count
}

/// An example's rows of the first layer, each with its factor. The picture may be negated.
#[inline(always)]
fn rows(example: &Example, negated: bool) -> impl Iterator<Item = (usize, f32)> {
    example.inputs.iter().map(move |&(input, value)| {
        let is_negative = (value < 0) ^ (negated & (usize::from(input) < SIGNED_INPUTS));
        (
            2 * usize::from(input) + usize::from(is_negative),
            f32::from(value.abs()) / f32::from(INPUT_UNIT),
        )
    })
}

#[inline(always)]
fn add_scaled<const N: usize>(sums: &mut [f32; N], values: &[f32; N], factor: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// Zeroes the gradient of each unit that was clamped.
#[inline(always)]
fn gate(gradients: &mut [f32], activations: &[f32]) {
    for (gradient, &activation) in gradients.iter_mut().zip(activations) {
        *gradient = if (activation > 0.0) & (activation < CEILING) { *gradient } else { 0.0 };
    }
}

fn by_rows(values: &[f32], width: usize) -> Strided<'_> {
    Strided { values, row_step: width, column_step: 1 }
}

impl TrainableNetwork {
    fn new(rng: &mut impl Rng) -> Self {
        let weights = [
            random_weights(rng, 2 * Perceptron::INPUTS * HIDDEN, 0.02),
            vec![0.2; HIDDEN],
            random_weights(rng, HIDDEN * OUTPUTS, 0.15),
            vec![0.2; OUTPUTS],
            random_weights(rng, 3 * OUTPUTS, 0.15),
        ];
        Self { optimisers: weights.each_ref().map(|weights| Adam::new(weights.len())), weights }
    }

    /// Takes a step on examples, each perhaps negated, and returns the bits that they cost.
    fn learn(&mut self, batch: &[(&Example, bool)], rate: f32) -> f32 {
        let bits = with_simd!(Isa::best(), |_| self.find_gradients(batch));
        // The limits are what the integer forms can hold.
        let limits = [127.0 / 128.0, 15.0, 127.0 / 64.0, 15.0, 7.0];
        for ((weights, optimiser), limit) in
            self.weights.iter_mut().zip(&mut self.optimisers).zip(limits)
        {
            with_simd!(Isa::best(), |_| optimiser.step(weights, rate, limit));
        }
        bits
    }

    #[inline(always)]
    fn find_gradients(&mut self, batch: &[(&Example, bool)]) -> f32 {
        let [first, first_bias, second, second_bias, heads] = &self.weights;
        let [d_first, d_first_bias, d_second, d_second_bias, d_heads] =
            self.optimisers.each_mut().map(|adam| &mut adam.gradient);
        let mut hidden = first_bias.repeat(batch.len());
        for (hidden, &(example, negated)) in
            hidden.as_chunks_mut::<HIDDEN>().0.iter_mut().zip(batch)
        {
            let mut sums = *hidden;
            for (row, factor) in rows(example, negated) {
                add_scaled(&mut sums, &first.as_chunks().0[row], factor);
            }
            *hidden = sums;
        }
        hidden.iter_mut().for_each(|value| *value = value.clamp(0.0, CEILING));
        let mut outputs = second_bias.repeat(batch.len());
        multiply_add(Isa::best(), &mut outputs, by_rows(&hidden, HIDDEN), second, OUTPUTS);
        outputs.iter_mut().for_each(|value| *value = value.clamp(0.0, CEILING));

        let (mut d_outputs, mut bits) = (vec![[0.0; OUTPUTS]; batch.len()], 0.0);
        for ((outputs, d_outputs), &(example, negated)) in
            outputs.as_chunks::<OUTPUTS>().0.iter().zip(&mut d_outputs).zip(batch)
        {
            for (kind, truth) in example.truths.iter().enumerate() {
                let Some(truth) =
                    truth.map(|truth| truth ^ (negated && kind == Decision::Sign as usize))
                else {
                    continue;
                };
                let head = &heads.as_chunks::<OUTPUTS>().0[kind];
                let error = sigmoid(head.iter().zip(outputs).map(|(a, b)| a * b).sum())
                    - f32::from(u8::from(truth));
                bits -= (1.0 - error.abs()).max(1e-6).log2();
                add_scaled(d_outputs, head, error);
                add_scaled(&mut d_heads.as_chunks_mut().0[kind], outputs, error);
            }
            gate(d_outputs, outputs);
            add_scaled(&mut d_second_bias.as_chunks_mut().0[0], d_outputs, 1.0);
        }
        let d_outputs = d_outputs.as_flattened();
        multiply_add(
            Isa::best(),
            d_second,
            Strided { values: &hidden, row_step: 1, column_step: HIDDEN },
            d_outputs,
            OUTPUTS,
        );
        let turned: Vec<f32> =
            (0..second.len()).map(|at| second[at % HIDDEN * OUTPUTS + at / HIDDEN]).collect();
        let mut d_hidden = vec![0.0; hidden.len()];
        multiply_add(Isa::best(), &mut d_hidden, by_rows(d_outputs, OUTPUTS), &turned, HIDDEN);
        gate(&mut d_hidden, &hidden);
        for (&d_hidden, &(example, negated)) in d_hidden.as_chunks::<HIDDEN>().0.iter().zip(batch) {
            add_scaled(&mut d_first_bias.as_chunks_mut().0[0], &d_hidden, 1.0);
            for (row, factor) in rows(example, negated) {
                add_scaled(&mut d_first.as_chunks_mut().0[row], &d_hidden, factor);
            }
        }
        bits
    }

    fn to_bytes(&self) -> Vec<u8> {
        let [first, first_bias, second, second_bias, heads] = &self.weights;
        let mut model = Vec::new();
        for (weights, biases, unit) in [(first, first_bias, 128.0), (second, second_bias, 64.0)] {
            for pair in weights.chunks(2 * biases.len()) {
                let interleaved = (0..pair.len()).map(|at| pair[at % 2 * biases.len() + at / 2]);
                model.extend(interleaved.map(|weight| (weight * unit).round() as i8 as u8));
            }
            // Half of the bits that are dropped is added, to round.
            put_i16(
                &mut model,
                &biases.iter().map(|bias| bias + 1.0 / 64.0).collect::<Vec<_>>(),
                2048.0,
            );
        }
        model.extend(heads.iter().flat_map(|weight| ((weight * 65_536.0) as i32).to_le_bytes()));
        model
    }
}
