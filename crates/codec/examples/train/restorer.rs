//! The `best` effort's restorer, trained for least squared error.

use cliffless_codec::training::{CHANNELS, PATCH, Patch, REACH, patches};
use cliffless_kernels::Isa;
use cliffless_kernels::matrix::{Strided, multiply_add};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::adam::{Adam, put_i16, random_weights, schedule};
use crate::convolution::{TrainableConvolution, forward};
use crate::corpus::Corpus;

const BATCH: usize = 4;
const POOL: usize = 2000;
const STRIDE: usize = PATCH + 2 * REACH;

/// A step is one batch of patches.
pub fn train(corpus: &mut Corpus, steps: usize) -> Vec<u8> {
    let random_layer = |channels: &[usize]| {
        let gain = if channels[1] == CHANNELS[REACH] { 0.01 } else { 1.0 };
        let deviation = (gain / (9 * channels[0]) as f32).sqrt();
        let weights = random_weights(&mut corpus.rng, 9 * channels[0] * channels[1], deviation);
        TrainableConvolution { weights, biases: vec![0.0; channels[1]] }
    };
    let mut layers: Vec<_> = CHANNELS.windows(2).map(random_layer).collect();
    let optimiser = |layer: &TrainableConvolution| {
        [Adam::new(layer.weights.len()), Adam::new(layer.biases.len())]
    };
    let mut optimisers: Vec<_> = layers.iter().map(optimiser).collect();
    let (mut pool, mut fresh, mut errors) = (Vec::new(), 0, [0.0; 2]);
    for step in 0..steps {
        // Each patch is used about twice.
        while fresh < step * BATCH / 2 + POOL / 2 {
            fresh += refill(corpus, &mut pool);
        }
        let reversed: Vec<_> = layers.iter().map(reverse).collect();
        for patch in pool.choose_multiple(&mut corpus.rng, BATCH) {
            let [before, after] = add_gradients(&layers, &reversed, &mut optimisers, patch);
            errors = [errors[0] + before, errors[1] + after];
        }
        for (layer, [weights, biases]) in layers.iter_mut().zip(&mut optimisers) {
            weights.step(&mut layer.weights, 0.002 * schedule(step, steps), 3.99);
            biases.step(&mut layer.biases, 0.002 * schedule(step, steps), 3.99);
        }
        if (step + 1) % 1000 == 0 {
            eprintln!("step {}: {:.3} dB gained", step + 1, 10.0 * (errors[0] / errors[1]).log10());
            errors = [0.0; 2];
        }
    }
    let mut model = Vec::new();
    for layer in &layers {
        put_i16(&mut model, &layer.weights, 8192.0);
        put_i16(&mut model, &layer.biases, 8192.0);
    }
    model
}

fn squared_error(patch: &Patch) -> f32 {
    patch.targets.iter().map(|(_, target)| target * target).sum()
}

/// Adds some of one picture's patches to the pool, favouring those with the most error.
fn refill(corpus: &mut Corpus, pool: &mut Vec<Patch>) -> usize {
    let (raster, budget) = corpus.draw();
    let patches = patches(&raster, budget);
    let total: f32 = patches.iter().map(squared_error).sum();
    let mut count = 0;
    for mut patch in patches {
        if corpus.rng.random::<f32>() * total < 24.0 * squared_error(&patch) {
            if corpus.rng.random() {
                negate(&mut patch);
            }
            if pool.len() == POOL {
                pool.swap_remove(corpus.rng.random_range(0..POOL));
            }
            pool.push(patch);
            count += 1;
        }
    }
    count
}

/// Makes it the patch of the picture's negative.
fn negate(patch: &mut Patch) {
    const SIGNED_CHANNELS: usize = 10;
    let signed = patch.inputs.chunks_mut(CHANNELS[0]).flat_map(|site| &mut site[..SIGNED_CHANNELS]);
    signed
        .chain(patch.targets.iter_mut().map(|(_, target)| target))
        .for_each(|value| *value = -*value);
}

/// The convolution that takes a gradient from a layer's output to its input.
fn reverse(layer: &TrainableConvolution) -> TrainableConvolution {
    let (inputs, outputs) = (layer.inputs(), layer.biases.len());
    let mut reversed = TrainableConvolution::zero(outputs, inputs);
    for (at, &weight) in layer.weights.iter().enumerate() {
        let (tap, input, output) = (at / outputs / inputs, at / outputs % inputs, at % outputs);
        reversed.weights[((8 - tap) * outputs + output) * inputs + input] = weight;
    }
    reversed
}

/// Adds a patch's gradients, and returns its squared error before and after restoring.
fn add_gradients(
    layers: &[TrainableConvolution],
    reversed: &[TrainableConvolution],
    optimisers: &mut [[Adam; 2]],
    patch: &Patch,
) -> [f32; 2] {
    let mut activations: [Vec<f32>; CHANNELS.len()] = Default::default();
    activations[0].clone_from(&patch.inputs);
    forward(layers, STRIDE, &mut activations);
    let mut gradient = vec![0.0; activations[REACH].len()];
    for &(place, target) in &patch.targets {
        gradient[place] = activations[REACH][place] - target;
    }
    let errors = [squared_error(patch), gradient.iter().map(|error| error * error).sum()];

    for (index, [weights, biases]) in optimisers.iter_mut().enumerate().rev() {
        let (inputs, outputs) = (CHANNELS[index], CHANNELS[index + 1]);
        for site in gradient.chunks(outputs) {
            biases.gradient.iter_mut().zip(site).for_each(|(sum, value)| *sum += value);
        }
        for (batch, gradient) in gradient.chunks(128 * outputs).enumerate() {
            for (row, sums) in weights.gradient.chunks_mut(3 * inputs * outputs).enumerate() {
                let values = &activations[index][(128 * batch + row * STRIDE) * inputs..];
                multiply_add(
                    Isa::best(),
                    sums,
                    Strided { values, row_step: 1, column_step: inputs },
                    gradient,
                    outputs,
                );
            }
        }
        if index > 0 {
            let margin = vec![0.0; (2 * STRIDE + 2) * outputs];
            reversed[index].apply(
                &[&margin[..], &gradient, &margin].concat(),
                STRIDE,
                &mut gradient,
            );
            for (gradient, &activation) in gradient.iter_mut().zip(&activations[index]) {
                *gradient = if activation > 0.0 { *gradient } else { 0.0 };
            }
        }
    }
    errors
}
