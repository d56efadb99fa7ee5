//! The restorer's network: 3 x 3 convolutions, with a rectifier after all but the last.

use std::sync::LazyLock;

use cliffless_kernels::Isa;
use cliffless_kernels::convolution::Convolution;

use crate::models;

/// The channels before the first layer, and after each.
pub const CHANNELS: [usize; 5] = [16, 32, 32, 32, 8];
/// How many sites the network looks in each direction.
pub const REACH: usize = CHANNELS.len() - 1;
/// What stands for 1.0 in the network's inputs and outputs.
pub(crate) const ONE: i16 = 1024;

static LAYERS: LazyLock<Vec<Convolution>> = LazyLock::new(|| {
    let bytes = &mut { models::RESTORER };
    let read = |layer| read_layer(bytes, CHANNELS[layer], CHANNELS[layer + 1], layer + 1 < REACH);
    (0..REACH).map(read).collect()
});

/// Takes a layer's weights, then its biases, from the front of a model.
pub(super) fn read_layer(
    model: &mut &[u8],
    inputs: usize,
    outputs: usize,
    is_rectified: bool,
) -> Convolution {
    let (mut weights, mut biases) = (vec![0; 9 * inputs * outputs], vec![0; outputs]);
    models::take(model, &mut weights, i16::from_le_bytes);
    let half = 1 << (Convolution::SHIFT - 1);
    models::take(model, &mut biases, i16::from_le_bytes);
    let biases = biases.iter().map(|&bias| i32::from(bias) * i32::from(ONE) + half);
    Convolution::new(&weights, biases.collect(), if is_rectified { 0 } else { i16::MIN })
}

/// Replaces the inputs in `values`, which lie `stride` sites to a row, by the network's outputs.
pub(super) fn evaluate(values: &mut Vec<i16>, stride: usize, scratch: &mut Vec<i16>) {
    for layer in &*LAYERS {
        layer.apply(Isa::best(), values, stride, scratch);
        std::mem::swap(values, scratch);
    }
}
