//! A weighted sum of many slices, which stays in registers until it is complete.

use super::lanes::{Kernel, Lanes, dispatch};
use crate::Isa;

const WIDEST_VECTOR: usize = 64;

/// Adds each input, times its factor, to `output`. A shorter input counts as padded with zeros,
/// and a longer one as cut.
pub fn combine(isa: Isa, output: &mut [u8], inputs: &[(u8, &[u8])]) {
    dispatch(isa, Combine { output, inputs });
}

struct Combine<'a> {
    output: &'a mut [u8],
    inputs: &'a [(u8, &'a [u8])],
}

impl Kernel for Combine<'_> {
    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) {
        // The last strip overlaps the one before, as that is faster than a partial one.
        let length = self.output.len();
        let mut done = 0;
        while done < length {
            if length - done > 4 * L::WIDTH && length >= 8 * L::WIDTH {
                self.strip::<L, 8>(lanes, done.min(length - 8 * L::WIDTH), done);
                done += 8 * L::WIDTH;
            } else if length >= 2 * L::WIDTH {
                self.strip::<L, 2>(lanes, done.min(length - 2 * L::WIDTH), done);
                done += 2 * L::WIDTH;
            } else {
                self.strip::<L, 1>(lanes, done, done);
                done += L::WIDTH;
            }
        }
    }
}

impl Combine<'_> {
    /// Sums `VECTORS` vectors from `at`, and adds them to the output from `done` on.
    #[inline(always)]
    fn strip<L: Lanes, const VECTORS: usize>(&mut self, lanes: L, at: usize, done: usize) {
        let mut sums = [lanes.zero(); VECTORS];
        for &(factor, input) in self.inputs {
            let factor = lanes.factor::<false>(factor.into());
            if let Some(whole) = input.get(at..at + VECTORS * L::WIDTH) {
                for v in 0..VECTORS {
                    let operand = lanes.operand(lanes.load(&whole[v * L::WIDTH..]));
                    sums[v] = lanes.xor(sums[v], lanes.mul(operand, factor));
                }
                continue;
            }
            for (v, sum) in sums.iter_mut().enumerate() {
                if at + v * L::WIDTH < input.len() {
                    let operand = lanes.operand(lanes.load(&input[at + v * L::WIDTH..]));
                    *sum = lanes.xor(*sum, lanes.mul(operand, factor));
                }
            }
        }
        for (v, &sum) in sums.iter().enumerate() {
            let start = at + v * L::WIDTH;
            if start >= done {
                let output = &mut self.output[start..];
                lanes.store(output, lanes.xor(lanes.load(output), sum));
            } else if start + L::WIDTH > done {
                let mut bytes = [0; WIDEST_VECTOR];
                lanes.store(&mut bytes, sum);
                let fresh = &bytes[done - start..L::WIDTH];
                for (output, byte) in self.output[done..].iter_mut().zip(fresh) {
                    *output ^= byte;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gf256::{mul, noise};

    #[test]
    fn every_instruction_set_matches_scalar_arithmetic() {
        for length in 0..1100 {
            let rows = [length, length / 2, length + 9, 0, length].map(|size| noise(size, size));
            let inputs: Vec<_> =
                noise(length, 5).into_iter().zip(rows.iter().map(Vec::as_slice)).collect();
            let mut expected = noise(1, length);
            for &(factor, input) in &inputs {
                expected.iter_mut().zip(input).for_each(|(sum, &byte)| *sum ^= mul(byte, factor));
            }
            for isa in Isa::all() {
                let mut output = noise(1, length);
                combine(isa, &mut output, &inputs);
                assert_eq!(output, expected, "{isa:?}, {length} bytes");
            }
        }
    }
}
