//! The built-in models: arrays of little-endian numbers. `docs/design/training.md` tells how they are made.
//!
//! A stream names its models by its effort's number, so these files never change once released.

use cliffless_kernels::simd::Layer;

pub(crate) static COUNTED: &[u8] = include_bytes!("../models/counted-1.bin");
pub(crate) static LEARNED: &[u8] = include_bytes!("../models/learned-1.bin");
pub(crate) static RESTORER: &[u8] = include_bytes!("../models/restorer-1.bin");
pub(crate) static CHANCES: &[u8] = include_bytes!("../models/chances-1.bin");
pub(crate) static CASCADE: &[u8] = include_bytes!("../models/cascade-1.bin");
pub(crate) const TREES: &[u8; 1824] = include_bytes!("../models/trees-1.bin");

/// Fills `numbers` from the front of a model.
pub(crate) fn take<T, const N: usize>(
    model: &mut &[u8],
    numbers: &mut [T],
    parse: fn([u8; N]) -> T,
) {
    let bytes = model.split_off(..N * numbers.len()).expect("a built-in model is whole");
    numbers.iter_mut().zip(bytes.as_chunks().0).for_each(|(number, bytes)| *number = parse(*bytes));
}

/// Takes a layer's weights, then its biases, from the front of a model.
pub(crate) fn take_layer<const PAIRS: usize, const N: usize>(model: &mut &[u8]) -> Layer<PAIRS, N> {
    let mut layer = Layer::ZERO;
    take(model, layer.weights.as_flattened_mut().as_flattened_mut(), i8::from_le_bytes);
    take(model, &mut layer.biases, i16::from_le_bytes);
    layer
}
