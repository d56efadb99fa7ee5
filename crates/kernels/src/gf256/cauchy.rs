//! Multiplication by a scaled Cauchy matrix, without building the matrix.

use std::mem::MaybeUninit;

use super::lanes::{Kernel, Lanes, dispatch};
use super::{EXP, Weights};
use crate::Isa;

/// Sets the output at each point `w` to `weight(w)` times the sum, over the inputs `(x, bytes)`, of
/// `bytes / (weight(x) * (w ^ x))`. Division by zero gives zero.
/// The `weights` must be those of the inputs' points.
///
/// # Panics
/// If the slices differ in length, or there are more inputs than points.
pub fn cauchy(
    isa: Isa,
    weights: &Weights,
    inputs: &[(u8, &[u8])],
    outputs: &mut [(u8, &mut [u8])],
) {
    let logs = &weights.logs;
    let Some(length) = outputs.first().map(|(_, bytes)| bytes.len()) else { return };
    assert!(outputs.iter().all(|(_, bytes)| bytes.len() == length), "outputs differ in length");
    #[cfg(target_arch = "x86_64")]
    if isa.0 == crate::cpu::IsaLevel::Avx512Gfni {
        // Each form's work for one output, in vectors. Gaps between the points leave quads part empty.
        // SAFETY: only detection makes an `Isa` of this level.
        let quads = unsafe { super::cauchy_quads::quads_of(weights) };
        let in_quads = quads.count_ones() as usize * length.div_ceil(16);
        if in_quads < inputs.len() * length.div_ceil(64) {
            // SAFETY: as above.
            return unsafe { super::cauchy_quads::run(logs, inputs, outputs, quads, length) };
        }
    }
    dispatch(isa, Cauchy { logs, inputs, outputs, length });
}

struct Cauchy<'a, 'b> {
    logs: &'a [u8; 256],
    inputs: &'a [(u8, &'a [u8])],
    outputs: &'a mut [(u8, &'b mut [u8])],
    length: usize,
}

impl Kernel for Cauchy<'_, '_> {
    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) {
        // Allocating and clearing this would take a fifth of a narrow level's time.
        let mut scaled = [const { MaybeUninit::uninit() }; 2 * 256];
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
        scaled: &mut [MaybeUninit<L::Operand>],
    ) {
        let scaled = &mut scaled[..VECTORS * self.inputs.len()];
        let rows = scaled.as_chunks_mut::<VECTORS>().0;
        for (operands, &(point, bytes)) in rows.iter_mut().zip(self.inputs) {
            assert!(bytes.len() == self.length, "inputs differ in length");
            let factor = lanes.factor::<true>(weight(self.logs, point.into()));
            for v in 0..VECTORS {
                let operand = lanes.operand(lanes.load(&bytes[offsets[v]..][..width]));
                operands[v].write(lanes.operand(lanes.mul(operand, factor)));
            }
        }
        // SAFETY: the slice has `VECTORS` operands for each input, and the loop wrote them all.
        let scaled = unsafe { scaled.assume_init_ref() }.as_chunks::<VECTORS>().0;
        let mut first = 0;
        while first < self.outputs.len() {
            first += match self.outputs.len() - first {
                // Only AVX-512 has the registers for these.
                6 | 11 | 12 if L::WIDTH == 64 => {
                    self.tile::<L, VECTORS, 6>(lanes, offsets, scaled, first)
                }
                5 | 9.. if L::WIDTH == 64 => {
                    self.tile::<L, VECTORS, 5>(lanes, offsets, scaled, first)
                }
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
            let factor = lanes.factor::<false>(weight(self.logs, points[row]));
            for v in 0..VECTORS {
                let product = lanes.mul(lanes.operand(sums[row][v]), factor);
                lanes.store(&mut outputs[row].1[offsets[v]..], product);
            }
        }
        ROWS
    }
}

#[inline(always)]
pub(super) fn weight(logs: &[u8; 256], point: usize) -> usize {
    EXP[usize::from(logs[point])].into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gf256::{INVERSE, mul, noise};

    #[test]
    fn every_instruction_set_follows_the_formula() {
        let logs: [u8; 256] = noise(0, 256).try_into().unwrap();
        let weights = logs.map(|log| EXP[usize::from(log)]);
        for length in (0..200).chain([1200]) {
            let data: Vec<_> = (0..1 + length % 23).map(|n| noise(n + 1, length)).collect();
            // The points have gaps, and some are the field's last.
            let with_gaps = (0..=255).filter(|point| point % 11 != 5);
            let inputs: Vec<_> = with_gaps
                .map(|point| if length % 3 == 0 { 255 - point } else { point })
                .zip(data.iter().map(Vec::as_slice))
                .collect();
            let points = noise(length, 1 + length % 17);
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
                let mut given = Weights::new(isa, &inputs, u8::MAX);
                given.logs = logs;
                cauchy(isa, &given, &inputs, &mut outputs);
                for (w, bytes) in outputs {
                    let wanted: Vec<_> = (0..length).map(|at| expected(w, at)).collect();
                    assert_eq!(bytes, wanted, "{isa:?}, {length} bytes");
                }
            }
        }
    }
}
