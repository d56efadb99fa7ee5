//! The restorer's network in floating point.

use cliffless_codec::training::CHANNELS;
use cliffless_kernels::Isa;
use cliffless_kernels::matrix::{Strided, multiply_add};

/// A 3 x 3 convolution.
#[derive(Clone, Debug)]
pub struct TrainableConvolution {
    /// By row of the window, column, input channel, then output channel.
    pub weights: Vec<f32>,
    pub biases: Vec<f32>,
}

impl TrainableConvolution {
    pub fn zero(inputs: usize, outputs: usize) -> Self {
        Self { weights: vec![0.0; 9 * inputs * outputs], biases: vec![0.0; outputs] }
    }

    pub fn inputs(&self) -> usize {
        self.weights.len() / 9 / self.biases.len()
    }

    /// Convolves sites that lie `stride` to a row. Output i is the window whose top left is input
    /// i, so the last two of each row wrap around and mean nothing.
    pub fn apply(&self, input: &[f32], stride: usize, output: &mut Vec<f32>) {
        const SITES_AT_ONCE: usize = 80;
        let (inputs, outputs) = (self.inputs(), self.biases.len());
        output.resize((input.len() / inputs - 2 * stride - 2) * outputs, 0.0);
        for (batch, sums) in output.chunks_mut(SITES_AT_ONCE * outputs).enumerate() {
            sums.chunks_mut(outputs).for_each(|site| site.copy_from_slice(&self.biases));
            for (row, weights) in self.weights.chunks(3 * inputs * outputs).enumerate() {
                let values = &input[(batch * SITES_AT_ONCE + row * stride) * inputs..];
                multiply_add(
                    Isa::best(),
                    sums,
                    Strided { values, row_step: inputs, column_step: 1 },
                    weights,
                    outputs,
                );
            }
        }
    }
}

/// Runs `layers` on the first of `activations`, and leaves each layer's output in the next.
pub fn forward(
    layers: &[TrainableConvolution],
    stride: usize,
    activations: &mut [Vec<f32>; CHANNELS.len()],
) {
    for (index, layer) in layers.iter().enumerate() {
        let (before, after) = activations.split_at_mut(index + 1);
        layer.apply(&before[index], stride, &mut after[0]);
        if index + 1 < layers.len() {
            after[0].iter_mut().for_each(|value| *value = if *value > 0.0 { *value } else { 0.0 });
        }
    }
}
