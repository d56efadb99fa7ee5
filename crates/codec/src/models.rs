//! The built-in models: arrays of little-endian numbers. `docs/training.md` tells how they are made.
//!
//! A stream names its models by its effort's number, so these files never change once released.

pub(crate) static COUNTED: &[u8] = include_bytes!("../models/counted-1.bin");
pub(crate) static LEARNED: &[u8] = include_bytes!("../models/learned-1.bin");
pub(crate) static RESTORER: &[u8] = include_bytes!("../models/restorer-1.bin");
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
