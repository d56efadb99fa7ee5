//! The `max` effort's network for chances: a first layer for each orientation, then two in common.

use std::sync::LazyLock;

use cliffless_kernels::simd::{Layer, Perceptron, Simd};

use crate::context::view::{Activations, Head, Inputs, NETWORKS};
use crate::models;

const FIRST: usize = 128;
const SECOND: usize = 64;

pub(super) struct Network {
    first: Vec<Layer<{ Perceptron::INPUTS }, FIRST>>,
    second: Layer<{ FIRST / 2 }, SECOND>,
    third: Layer<{ SECOND / 2 }, { Perceptron::OUTPUTS }>,
    pub heads: [Head; 3],
}

pub(super) static TRAINED: LazyLock<Network> = LazyLock::new(|| {
    let bytes = &mut { models::CHANCES };
    let mut network = Network {
        first: (0..NETWORKS).map(|_| models::take_layer(bytes)).collect(),
        second: models::take_layer(bytes),
        third: models::take_layer(bytes),
        heads: [[0; _]; 3],
    };
    models::take(bytes, network.heads.as_flattened_mut(), i32::from_le_bytes);
    network
});

impl Network {
    #[inline(always)]
    pub fn outputs(&self, simd: impl Simd, first: usize, inputs: &Inputs) -> Activations {
        let hidden = simd.signed_layer(&self.first[first], inputs);
        let hidden = simd.layer(&self.second, &hidden);
        simd.layer(&self.third, &hidden)
    }
}
