//! Multiplication by a scaled Cauchy matrix, without building the matrix.

use super::lanes::{Kernel, Lanes, dispatch};
use crate::Isa;

/// Sets the output at each point `w` to `weights[w]` times the sum, over the inputs `(x, bytes)`,
/// of `bytes / (weights[x] * (w ^ x))`. Division by zero gives zero.
///
/// # Panics
/// If the slices differ in length.
pub fn cauchy(
    isa: Isa,
    weights: &[u8; 256],
    inputs: &[(u8, &[u8])],
    outputs: &mut [(u8, &mut [u8])],
) {
    let Some(length) = outputs.first().map(|(_, bytes)| bytes.len()) else { return };
    assert!(inputs.iter().all(|(_, bytes)| bytes.len() == length), "inputs differ in length");
    assert!(outputs.iter().all(|(_, bytes)| bytes.len() == length), "outputs differ in length");
    dispatch(isa, Cauchy { weights, inputs, outputs, length });
}

struct Cauchy<'a, 'b> {
    weights: &'a [u8; 256],
    inputs: &'a [(u8, &'a [u8])],
    outputs: &'a mut [(u8, &'b mut [u8])],
    length: usize,
}

impl Kernel for Cauchy<'_, '_> {
    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) {
        let mut scaled = vec![lanes.operand(lanes.zero()); 2 * self.inputs.len()];
        // The last vector overlaps the one before, as that is faster than a partial one.
        let last = self.length.saturating_sub(L::WIDTH);
        let mut at = 0;
        while at + L::WIDTH < self.length {
            self.strip(lanes, [at, last.min(at + L::WIDTH)], L::WIDTH, &mut scaled);
            at += 2 * L::WIDTH;
        }
        if self.length < L::WIDTH {
            self.strip(lanes, [0], self.length, &mut scaled);
        } else if at < self.length {
            self.strip(lanes, [last], L::WIDTH, &mut scaled);
        }
    }
}

impl Cauchy<'_, '_> {
    /// Computes every output's `width` bytes at each of `offsets`. The scaled inputs stay in cache.
    #[inline(always)]
    fn strip<L: Lanes, const VECTORS: usize>(
        &mut self,
        lanes: L,
        offsets: [usize; VECTORS],
        width: usize,
        scaled: &mut [L::Operand],
    ) {
        let (scaled, _) = scaled.as_chunks_mut::<VECTORS>();
        for (operands, &(point, bytes)) in scaled.iter_mut().zip(self.inputs) {
            let factor = lanes.factor::<true>(self.weights[usize::from(point)].into());
            for v in 0..VECTORS {
                let operand = lanes.operand(lanes.load(&bytes[offsets[v]..][..width]));
                operands[v] = lanes.operand(lanes.mul(operand, factor));
            }
        }
        let mut first = 0;
        while first < self.outputs.len() {
            first += match self.outputs.len() - first {
                1 => self.tile::<L, VECTORS, 1>(lanes, offsets, scaled, first),
                2 => self.tile::<L, VECTORS, 2>(lanes, offsets, scaled, first),
                3 | 5 | 6 | 9 => self.tile::<L, VECTORS, 3>(lanes, offsets, scaled, first),
                _ => self.tile::<L, VECTORS, 4>(lanes, offsets, scaled, first),
            };
        }
    }

    /// Sums `ROWS` outputs in registers, and returns `ROWS`.
    #[inline(always)]
    fn tile<L: Lanes, const VECTORS: usize, const ROWS: usize>(
        &mut self,
        lanes: L,
        offsets: [usize; VECTORS],
        scaled: &[[L::Operand; VECTORS]],
        first: usize,
    ) -> usize {
        let outputs = &mut self.outputs[first..first + ROWS];
        let mut points = [0; ROWS];
        for row in 0..ROWS {
            points[row] = usize::from(outputs[row].0);
        }
        let mut sums = [[lanes.zero(); VECTORS]; ROWS];
        for (operands, &(point, _)) in scaled.iter().zip(self.inputs) {
            for row in 0..ROWS {
                let factor = lanes.factor::<true>(points[row] ^ usize::from(point));
                for v in 0..VECTORS {
                    sums[row][v] = lanes.xor(sums[row][v], lanes.mul(operands[v], factor));
                }
            }
        }
        for row in 0..ROWS {
            let factor = lanes.factor::<false>(self.weights[points[row]].into());
            for v in 0..VECTORS {
                let product = lanes.mul(lanes.operand(sums[row][v]), factor);
                lanes.store(&mut outputs[row].1[offsets[v]..], product);
            }
        }
        ROWS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gf256::{INVERSE, mul, noise};

    #[test]
    fn every_instruction_set_follows_the_formula() {
        let weights: [u8; 256] = noise(0, 256).try_into().unwrap();
        for length in (0..200).chain([1200]) {
            let data: Vec<_> = (0..1 + length % 7).map(|n| noise(n + 1, length)).collect();
            let inputs: Vec<_> = (0..).zip(data.iter().map(Vec::as_slice)).collect();
            let points = noise(length, 1 + length % 11);
            let expected = |w: u8, at: usize| {
                let terms = inputs.iter().map(|&(x, bytes)| {
                    mul(bytes[at], INVERSE[usize::from(mul(weights[usize::from(x)], w ^ x))])
                });
                mul(weights[usize::from(w)], terms.fold(0, |sum, term| sum ^ term))
            };
            for isa in Isa::all() {
                let mut results = vec![vec![0xaa; length]; points.len()];
                let slices = results.iter_mut().map(Vec::as_mut_slice);
                let mut outputs: Vec<_> = points.iter().copied().zip(slices).collect();
                cauchy(isa, &weights, &inputs, &mut outputs);
                for (w, bytes) in outputs {
                    let wanted: Vec<_> = (0..length).map(|at| expected(w, at)).collect();
                    assert_eq!(bytes, wanted, "{isa:?}, {length} bytes");
                }
            }
        }
    }
}
