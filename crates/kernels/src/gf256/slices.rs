//! Sums and multiples of whole slices.

use super::lanes::{Kernel, Lanes, dispatch};
use crate::Isa;

const CACHE_LINE: usize = 64;

/// Adds `factor` times `input` to `output`.
///
/// # Panics
/// If they differ in length.
pub fn mul_add(isa: Isa, output: &mut [u8], input: &[u8], factor: u8) {
    assert_eq!(output.len(), input.len());
    dispatch(isa, MulAdd { output, input, factor });
}

struct MulAdd<'a> {
    output: &'a mut [u8],
    input: &'a [u8],
    factor: u8,
}

impl Kernel for MulAdd<'_> {
    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let factor = lanes.factor::<false>(self.factor.into());
        // Whole vectors go first, so that their loop is free of the partial one's branches.
        let mut outputs = self.output.chunks_exact_mut(L::WIDTH);
        let mut inputs = self.input.chunks_exact(L::WIDTH);
        for (output, input) in outputs.by_ref().zip(inputs.by_ref()) {
            Self::vector(lanes, output, input, factor);
        }
        if !inputs.remainder().is_empty() {
            Self::vector(lanes, outputs.into_remainder(), inputs.remainder(), factor);
        }
    }
}

impl MulAdd<'_> {
    #[inline(always)]
    fn vector<L: Lanes>(lanes: L, output: &mut [u8], input: &[u8], factor: L::Factor) {
        let product = lanes.mul(lanes.operand(lanes.load(input)), factor);
        lanes.store(output, lanes.xor(lanes.load(output), product));
    }
}

/// Doubles `running` and adds `input` to it, and then adds the result to `output`.
///
/// # Panics
/// If they differ in length.
pub fn horner_step(isa: Isa, running: &mut [u8], input: &[u8], output: &mut [u8]) {
    assert!(running.len() == input.len() && running.len() == output.len());
    dispatch(isa, HornerStep { running, input, output });
}

struct HornerStep<'a> {
    running: &'a mut [u8],
    input: &'a [u8],
    output: &'a mut [u8],
}

impl Kernel for HornerStep<'_> {
    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let two = lanes.factor::<false>(2);
        let mut runnings = self.running.chunks_exact_mut(L::WIDTH);
        let mut outputs = self.output.chunks_exact_mut(L::WIDTH);
        let mut inputs = self.input.chunks_exact(L::WIDTH);
        for ((running, output), input) in runnings.by_ref().zip(&mut outputs).zip(&mut inputs) {
            Self::vector(lanes, running, input, output, two);
        }
        if !inputs.remainder().is_empty() {
            let (running, output) = (runnings.into_remainder(), outputs.into_remainder());
            Self::vector(lanes, running, inputs.remainder(), output, two);
        }
    }
}

impl HornerStep<'_> {
    #[inline(always)]
    fn vector<L: Lanes>(
        lanes: L,
        running: &mut [u8],
        input: &[u8],
        output: &mut [u8],
        two: L::Factor,
    ) {
        let doubled = lanes.mul(lanes.operand(lanes.load(running)), two);
        let next = lanes.xor(doubled, lanes.load(input));
        lanes.store(running, next);
        lanes.store(output, lanes.xor(lanes.load(output), next));
    }
}

/// Rows that start every `stride` bytes.
#[derive(Clone, Copy)]
pub struct StridedRows<'a> {
    /// The rows, one after another.
    pub bytes: &'a [u8],
    /// The distance in bytes from the start of one row to the start of the next.
    pub stride: usize,
}

/// Sets `output` to the XOR of `start`, if any, and the `picks` among the rows of `table`.
///
/// # Panics
/// If `start` or a picked row has fewer bytes than `output`.
pub fn sum(isa: Isa, output: &mut [u8], start: Option<&[u8]>, table: StridedRows, picks: &[u16]) {
    assert!(output.len() <= table.stride);
    let start = start.map(|bytes| &bytes[..output.len()]);
    dispatch(isa, Sum { output, start, table, picks });
}

struct Sum<'a> {
    output: &'a mut [u8],
    start: Option<&'a [u8]>,
    table: StridedRows<'a>,
    picks: &'a [u16],
}

impl Kernel for Sum<'_> {
    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) {
        // The last strip overlaps the one before, as that is faster than a partial one.
        let length = self.output.len();
        let mut at = 0;
        while at < length {
            let left = length - at;
            if left > 4 * L::WIDTH && length >= 8 * L::WIDTH {
                self.strip::<L, 8>(lanes, at.min(length - 8 * L::WIDTH), 8 * L::WIDTH);
                at += 8 * L::WIDTH;
            } else if length >= 2 * L::WIDTH {
                self.strip::<L, 2>(lanes, at.min(length - 2 * L::WIDTH), 2 * L::WIDTH);
                at += 2 * L::WIDTH;
            } else {
                self.strip::<L, 1>(lanes, at, left.min(L::WIDTH));
                at += L::WIDTH;
            }
        }
    }
}

impl Sum<'_> {
    /// Sums `length` bytes from `at` in `VECTORS` registers.
    #[inline(always)]
    fn strip<L: Lanes, const VECTORS: usize>(&mut self, lanes: L, at: usize, length: usize) {
        let mut sums = [lanes.zero(); VECTORS];
        if let Some(start) = self.start {
            let start = &start[at..][..length];
            for v in 0..VECTORS {
                sums[v] = lanes.load(&start[v * L::WIDTH..]);
            }
        }
        let rows = &self.table.bytes[at.min(self.table.bytes.len())..];
        for &pick in self.picks {
            let row = &rows[usize::from(pick) * self.table.stride..][..length];
            // Rows are too short and too scattered for the processor to see the next strip coming.
            for line in 0..VECTORS * L::WIDTH / CACHE_LINE {
                lanes.prefetch(row.as_ptr().wrapping_add(length + line * CACHE_LINE));
            }
            for v in 0..VECTORS {
                sums[v] = lanes.xor(sums[v], lanes.load(&row[v * L::WIDTH..]));
            }
        }
        let output = &mut self.output[at..][..length];
        for v in 0..VECTORS {
            lanes.store(&mut output[v * L::WIDTH..], sums[v]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gf256::{mul, noise};

    fn cases() -> impl Iterator<Item = (Isa, usize)> {
        Isa::all().into_iter().flat_map(|isa| (0..1100).map(move |length| (isa, length)))
    }

    #[test]
    fn mul_add_matches_scalar_arithmetic() {
        for (isa, length) in cases() {
            let (mut output, input, factor) = (noise(1, length), noise(2, length), length as u8);
            let expected: Vec<_> =
                (0..length).map(|at| output[at] ^ mul(input[at], factor)).collect();
            mul_add(isa, &mut output, &input, factor);
            assert_eq!(output, expected, "{isa:?}, {length} bytes");
        }
    }

    #[test]
    fn horner_step_matches_scalar_arithmetic() {
        for (isa, length) in cases() {
            let [mut running, input, mut output] = [1, 2, 3].map(|seed| noise(seed, length));
            let next: Vec<_> = (0..length).map(|at| mul(running[at], 2) ^ input[at]).collect();
            let total: Vec<_> = (0..length).map(|at| output[at] ^ next[at]).collect();
            horner_step(isa, &mut running, &input, &mut output);
            assert_eq!((running, output), (next, total), "{isa:?}, {length} bytes");
        }
    }

    #[test]
    fn sum_matches_scalar_arithmetic() {
        for (isa, length) in cases() {
            let stride = length + length % 3;
            let (bytes, start) = (noise(1, 5 * stride), noise(2, length));
            let start = (length % 2 == 0).then_some(start.as_slice());
            let picks = &[4, 0, 2, 3][..length % 5];
            let byte = |at: usize| {
                let picked = picks.iter().map(|&pick| bytes[usize::from(pick) * stride + at]);
                picked.fold(start.map_or(0, |start| start[at]), |sum, byte| sum ^ byte)
            };
            let mut output = vec![0xaa; length];
            sum(isa, &mut output, start, StridedRows { bytes: &bytes, stride }, picks);
            assert_eq!(output, (0..length).map(byte).collect::<Vec<_>>(), "{isa:?}, {length}");
        }
    }
}
