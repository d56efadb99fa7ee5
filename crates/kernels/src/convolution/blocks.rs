//! The convolution in blocks of sums that stay in registers, for any vector unit.

use super::Convolution;

/// Proof of an instruction set, and its operations on `N` output channels at once.
pub(super) trait Channels<const N: usize>: Copy {
    type Sums: Copy;
    type Weights: Copy;

    fn sums(self, biases: &[i32; N]) -> Self::Sums;
    fn weights(self, pairs: &[[i16; 2]; N]) -> Self::Weights;
    /// Adds two input channels, times their weights.
    fn add_pair(self, sums: Self::Sums, pair: [i16; 2], weights: Self::Weights) -> Self::Sums;
    /// Shifts the sums, and clamps them from `least` up.
    fn outputs(self, sums: Self::Sums, least: i16) -> [i16; N];
}

impl Convolution {
    #[inline(always)]
    pub(super) fn apply_in_blocks<const N: usize>(
        &self,
        unit: impl Channels<N>,
        input: &[i16],
        stride: usize,
        output: &mut [i16],
    ) {
        let (sites, mut site) = (output.len() / self.biases.len(), 0);
        while site < sites {
            let input = &input[site * self.inputs..];
            let output = &mut output[site * self.biases.len()..];
            site += match sites - site {
                4.. if N == 16 && self.biases.len() == 3 * N => {
                    self.block::<N, 4, 3>(unit, input, stride, output)
                }
                5.. if self.biases.len().is_multiple_of(2 * N) => {
                    self.block::<N, 5, 2>(unit, input, stride, output)
                }
                8.. => self.block::<N, 8, 1>(unit, input, stride, output),
                _ => self.block::<N, 1, 1>(unit, input, stride, output),
            };
        }
    }

    /// Does the first `SITES` sites, `N * GROUPS` channels at a time, and returns `SITES`.
    #[inline(always)]
    fn block<const N: usize, const SITES: usize, const GROUPS: usize>(
        &self,
        unit: impl Channels<N>,
        input: &[i16],
        stride: usize,
        output: &mut [i16],
    ) -> usize {
        let (biases, weights) = (self.biases.as_chunks().0, self.weights.as_chunks().0);
        let (groups, apart, pairs) = (biases.len(), self.inputs / 2, 3 * self.inputs / 2);
        assert!(groups.is_multiple_of(GROUPS) && weights.len() == 3 * pairs * groups);
        for first in (0..groups).step_by(GROUPS) {
            let mut block = [[unit.sums(&biases[first]); GROUPS]; SITES];
            for sums in &mut block {
                for (sum, biases) in sums.iter_mut().zip(&biases[first..]) {
                    *sum = unit.sums(biases);
                }
            }
            for row in 0..3 {
                let window = input[row * stride * self.inputs..].as_chunks().0;
                let window = &window[..(SITES - 1) * apart + pairs];
                for pair in 0..pairs {
                    let at = (row * pairs + pair) * groups + first;
                    for group in 0..GROUPS {
                        // SAFETY: the assertion bounds the index.
                        let weights = unit.weights(unsafe { weights.get_unchecked(at + group) });
                        for (site, sums) in block.iter_mut().enumerate() {
                            // SAFETY: the window was cut to fit.
                            let pair = unsafe { *window.get_unchecked(site * apart + pair) };
                            sums[group] = unit.add_pair(sums[group], pair, weights);
                        }
                    }
                }
            }
            // A check of bounds in this loop would keep the sums out of registers.
            let mut done = [[[0; N]; GROUPS]; SITES];
            for (done, &sum) in done.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
                *done = unit.outputs(sum, self.least);
            }
            for (site, done) in done.iter().enumerate() {
                output.as_chunks_mut().0[site * groups + first..][..GROUPS].copy_from_slice(done);
            }
        }
        SITES
    }
}
