//! The convolution in blocks of sums that stay in registers, for any vector unit.

use super::Convolution;

/// Proof of an instruction set, and its operations on eight output channels at once.
pub(super) trait Channels: Copy {
    type Sums: Copy;
    type Weights: Copy;

    fn sums(self, biases: &[i32; 8]) -> Self::Sums;
    fn weights(self, pairs: &[[i16; 2]; 8]) -> Self::Weights;
    /// Adds two input channels, times their weights.
    fn add_pair(self, sums: Self::Sums, pair: [i16; 2], weights: Self::Weights) -> Self::Sums;
    /// Shifts the sums, and clamps them from `least` up.
    fn outputs(self, sums: Self::Sums, least: i16) -> [i16; 8];
}

impl Convolution {
    #[inline(always)]
    pub(super) fn apply_in_blocks(
        &self,
        unit: impl Channels,
        input: &[i16],
        stride: usize,
        output: &mut [i16],
    ) {
        let (sites, mut site) = (output.len() / self.biases.len(), 0);
        while site < sites {
            let input = &input[site * self.inputs..];
            let output = &mut output[site * self.biases.len()..];
            site += match sites - site {
                5.. if self.biases.len().is_multiple_of(16) => {
                    self.block::<5, 2>(unit, input, stride, output)
                }
                8.. => self.block::<8, 1>(unit, input, stride, output),
                _ => self.block::<1, 1>(unit, input, stride, output),
            };
        }
    }

    /// Does the first `SITES` sites, `8 * GROUPS` channels at a time, and returns `SITES`.
    #[inline(always)]
    fn block<const SITES: usize, const GROUPS: usize>(
        &self,
        unit: impl Channels,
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
                    for (site, sums) in block.iter_mut().enumerate() {
                        for (group, sum) in sums.iter_mut().enumerate() {
                            let at = (row * pairs + pair) * groups + first + group;
                            // SAFETY: the assertion bounds `at`, and the window was cut to fit.
                            let (weights, &pair) = unsafe {
                                (
                                    weights.get_unchecked(at),
                                    window.get_unchecked(site * apart + pair),
                                )
                            };
                            *sum = unit.add_pair(*sum, pair, unit.weights(weights));
                        }
                    }
                }
            }
            for (site, sums) in block.iter().enumerate() {
                for (group, &sum) in sums.iter().enumerate() {
                    output.as_chunks_mut().0[site * groups + first + group] =
                        unit.outputs(sum, self.least);
                }
            }
        }
        SITES
    }
}
