//! A 3 x 3 convolution of many channels, in 16-bit fixed point.

use crate::Isa;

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
        if crate::simd::accelerated(isa).is_some() {
            // SAFETY: the processor has AVX2, and every site's window lies inside the input.
            return unsafe { self.apply_avx2(input, stride, output) };
        }
        let _ = isa;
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

#[cfg(target_arch = "x86_64")]
impl Convolution {
    /// # Safety
    /// The window of every site of `output` lies inside `input`.
    #[target_feature(enable = "avx2")]
    unsafe fn apply_avx2(&self, input: &[i16], stride: usize, output: &mut [i16]) {
        let (sites, mut site) = (output.len() / self.biases.len(), 0);
        while site < sites {
            // SAFETY: each block's sites exist, and its vectors divide the output channels.
            site += unsafe {
                match sites - site {
                    5.. if self.biases.len().is_multiple_of(16) => {
                        self.block::<5, 2>(input, stride, output, site)
                    }
                    8.. => self.block::<8, 1>(input, stride, output, site),
                    _ => self.block::<1, 1>(input, stride, output, site),
                }
            };
        }
    }

    /// Does `SITES` sites from `first` on, `VECTORS` vectors at a time, and returns `SITES`.
    ///
    /// # Safety
    /// As for `apply_avx2`; also those sites exist, and `8 * VECTORS` divides the output channels.
    #[target_feature(enable = "avx2")]
    unsafe fn block<const SITES: usize, const VECTORS: usize>(
        &self,
        input: &[i16],
        stride: usize,
        output: &mut [i16],
        first: usize,
    ) -> usize {
        use std::arch::x86_64::*;

        let outputs = self.biases.len();
        for channel in (0..outputs).step_by(8 * VECTORS) {
            // SAFETY: by the contract and the lengths that `new` checked, all is in bounds.
            unsafe {
                let mut block = [[_mm256_setzero_si256(); VECTORS]; SITES];
                let mut weights = self.weights.as_ptr().add(channel);
                for row in 0..3 {
                    let window = input.as_ptr().add((first + row * stride) * self.inputs);
                    for pair in 0..3 * self.inputs / 2 {
                        for (site, sums) in block.iter_mut().enumerate() {
                            let values = window.add(site * self.inputs + 2 * pair).cast::<i32>();
                            let values = _mm256_set1_epi32(values.read_unaligned());
                            for (vector, sum) in sums.iter_mut().enumerate() {
                                let weights = _mm256_loadu_si256(weights.add(8 * vector).cast());
                                *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(values, weights));
                            }
                        }
                        weights = weights.wrapping_add(outputs);
                    }
                }
                for (site, sums) in block.iter().enumerate() {
                    for (vector, &sum) in sums.iter().enumerate() {
                        let channel = channel + 8 * vector;
                        let biases = _mm256_loadu_si256(self.biases.as_ptr().add(channel).cast());
                        let sum =
                            _mm256_srai_epi32::<{ Self::SHIFT }>(_mm256_add_epi32(sum, biases));
                        let narrow = _mm_packs_epi32(
                            _mm256_castsi256_si128(sum),
                            _mm256_extracti128_si256::<1>(sum),
                        );
                        let place = output.as_mut_ptr().add((first + site) * outputs + channel);
                        _mm_storeu_si128(
                            place.cast(),
                            _mm_max_epi16(narrow, _mm_set1_epi16(self.least)),
                        );
                    }
                }
            }
        }
        SITES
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
        for (inputs, outputs, shift, least) in [(16, 32, 4, 0), (32, 8, 0, i16::MIN), (2, 24, 2, 0)]
        {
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
