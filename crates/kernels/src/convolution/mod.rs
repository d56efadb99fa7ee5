//! A 3 x 3 convolution of many channels, in 16-bit fixed point.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128"))]
mod blocks;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_feature = "simd128")]
mod wasm;

use crate::Isa;
use crate::simd::accelerated;

/// One layer of a network. Sums wrap at 32 bits, and outputs saturate at 16.
#[derive(Clone, Debug)]
pub struct Convolution {
    inputs: usize,
    /// By row of the window, column, pair of input channels, then output channel.
    weights: Vec<[i16; 2]>,
    biases: Vec<i32>,
    least: i16,
}

impl Convolution {
    /// How many fraction bits a weight has.
    pub const SHIFT: i32 = 13;

    /// `weights` go by row of the window, column, input channel, then output channel. `biases` are
    /// added before the shift. Outputs below `least` are raised to it.
    ///
    /// # Panics
    /// Unless the inputs are even in number and the outputs are a multiple of 8.
    pub fn new(weights: &[i16], biases: Vec<i32>, least: i16) -> Self {
        let outputs = biases.len();
        let inputs = weights.len() / 9 / outputs;
        assert!(inputs > 0 && inputs.is_multiple_of(2) && outputs.is_multiple_of(8));
        assert_eq!(weights.len(), 9 * inputs * outputs);
        let pairs = weights.chunks(2 * outputs);
        let pairs = pairs.flat_map(|two| (0..outputs).map(move |at| [two[at], two[outputs + at]]));
        Self { inputs, weights: pairs.collect(), biases, least }
    }

    /// Convolves sites that lie `stride` to a row. Output i is the window whose top left is input
    /// i, so the last two of each row wrap around and mean nothing.
    pub fn apply(&self, isa: Isa, input: &[i16], stride: usize, output: &mut Vec<i16>) {
        let outputs = self.biases.len();
        let sites =
            (input.len() / self.inputs).saturating_sub(stride.saturating_add(1).saturating_mul(2));
        output.resize(sites * outputs, 0);
        #[cfg(target_arch = "x86_64")]
        if let Some(unit) = avx512::Avx512::new(isa).filter(|_| outputs.is_multiple_of(16)) {
            return unit.apply(self, input, stride, output);
        }
        match accelerated(isa) {
            #[cfg(any(
                target_arch = "x86_64",
                target_arch = "aarch64",
                target_feature = "simd128"
            ))]
            Some(unit) => crate::simd::Simd::run(
                unit,
                #[inline(always)]
                |unit| self.apply_in_blocks(unit, input, stride, output),
            ),
            _ => self.apply_site_by_site(input, stride, output),
        }
    }

    /// The portable twin.
    fn apply_site_by_site(&self, input: &[i16], stride: usize, output: &mut [i16]) {
        let outputs = self.biases.len();
        let mut sums = self.biases.clone();
        for (site, output) in output.chunks_mut(outputs).enumerate() {
            sums.copy_from_slice(&self.biases);
            for (row, weights) in self.weights.chunks(self.weights.len() / 3).enumerate() {
                let pairs = input[(site + row * stride) * self.inputs..].as_chunks::<2>().0;
                for (pair, weights) in pairs.iter().zip(weights.chunks(outputs)) {
                    let [a, b] = pair.map(i32::from);
                    for (sum, &[first, second]) in sums.iter_mut().zip(weights) {
                        *sum = sum
                            .wrapping_add(a * i32::from(first))
                            .wrapping_add(b * i32::from(second));
                    }
                }
            }
            for (output, sum) in output.iter_mut().zip(&sums) {
                *output = (sum >> Self::SHIFT).clamp(self.least.into(), i16::MAX.into()) as i16;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_plain_sums() {
        let noise = |count: usize, shift: u32| -> Vec<i16> {
            (0..count as u32)
                .map(|i| (i.wrapping_mul(2_654_435_761) >> 9) as i16 >> shift)
                .collect()
        };
        for (inputs, outputs, shift, least) in [
            (16, 32, 4, 0),
            (32, 8, 0, i16::MIN),
            (2, 24, 2, 0),
            (6, 48, 0, i16::MIN),
            (4, 64, 3, 0),
        ] {
            let (weights, input, stride) =
                (noise(9 * inputs * outputs, shift), noise(43 * inputs, shift), 7);
            let layer = Convolution::new(&weights, vec![1 << 20; outputs], least);
            let expected = (0..27 * outputs).map(|at| {
                let term = |index: usize| {
                    let site = at / outputs + index / inputs / 3 * stride + index / inputs % 3;
                    i32::from(input[site * inputs + index % inputs])
                        * i32::from(weights[index * outputs + at % outputs])
                };
                ((0..9 * inputs).map(term).fold(1 << 20, i32::wrapping_add) >> 13)
                    .clamp(least.into(), 32_767) as i16
            });
            let expected: Vec<i16> = expected.collect();
            for isa in Isa::all() {
                let mut output = Vec::new();
                layer.apply(isa, &input, stride, &mut output);
                assert_eq!(output, expected, "{isa:?}");
            }
        }
    }
}
