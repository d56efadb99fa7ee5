//! Networks in integers, for inputs that are mostly zero.

use super::Simd;

/// It takes bytes in pairs, sums in 16 bits with saturation, and gives 0 to 127.
///
/// `OUTPUTS` is a multiple of 32, and at most 128.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Layer<const PAIRS: usize, const OUTPUTS: usize> {
    /// By pair of inputs, then by output. A signed input is a pair by itself: it has one weight
    /// for when it is positive, and one for when it is negative.
    pub weights: [[[i8; 2]; OUTPUTS]; PAIRS],
    /// What each sum starts from.
    pub biases: [i16; OUTPUTS],
}

/// The most outputs of a layer.
pub(super) const WIDEST: usize = 128;

impl<const PAIRS: usize, const OUTPUTS: usize> Layer<PAIRS, OUTPUTS> {
    /// A layer whose weights and biases are all 0.
    pub const ZERO: Self = {
        assert!(OUTPUTS.is_multiple_of(32) && OUTPUTS <= WIDEST);
        Self { weights: [[[0; 2]; _]; _], biases: [0; _] }
    };

    /// The portable twin.
    #[inline(always)]
    pub(super) fn evaluate(&self, pairs: impl Iterator<Item = [u8; 2]>) -> [u8; OUTPUTS] {
        let mut sums = self.biases;
        for (pair, weights) in pairs.zip(&self.weights).filter(|(pair, _)| *pair != [0; 2]) {
            let [first, second] = pair.map(i16::from);
            for (sum, &[a, b]) in sums.iter_mut().zip(weights) {
                *sum = sum.saturating_add(first * i16::from(a) + second * i16::from(b));
            }
        }
        sums.map(|sum| (sum >> Perceptron::SHIFT).clamp(0, 127) as u8)
    }
}

/// Calls `add` with each pair of inputs that is not zero, as most are, and with its weights.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128"))]
#[inline(always)]
pub(super) fn each_pair<const PAIRS: usize, const N: usize>(
    simd: impl Simd,
    layer: &Layer<PAIRS, N>,
    inputs: &[u8],
    mut add: impl FnMut([u8; 2], &[[i8; 2]; N]),
) {
    const { assert!(PAIRS.is_multiple_of(32)) };
    for (inputs, weights) in inputs.as_chunks().0.iter().zip(layer.weights.as_chunks::<32>().0) {
        let used = simd.bytes_at_least(inputs, 1);
        let mut waiting = (used | used >> 1) & 0x5555_5555_5555_5555;
        while waiting != 0 {
            let pair = waiting.trailing_zeros() as usize / 2;
            waiting &= waiting - 1;
            add(inputs.as_chunks().0[pair], &weights[pair]);
        }
    }
}

/// An input's positive and negative parts.
#[inline(always)]
pub(super) fn split(input: i8) -> [u8; 2] {
    (u16::from(input.unsigned_abs()) << (8 * u16::from(input < 0))).to_le_bytes()
}

/// A network of two layers.
#[derive(Clone, Debug)]
pub struct Perceptron {
    /// It takes signed inputs.
    pub first: Layer<{ Self::INPUTS }, { Self::HIDDEN }>,
    /// It gives the outputs.
    pub second: Layer<{ Self::HIDDEN / 2 }, { Self::OUTPUTS }>,
}

impl Perceptron {
    /// How many signed bytes the network takes.
    pub const INPUTS: usize = 256;
    /// How many values the first layer gives to the second.
    pub const HIDDEN: usize = 64;
    /// How many bytes the network gives.
    pub const OUTPUTS: usize = 32;
    /// How many low bits of a sum are dropped.
    pub const SHIFT: i32 = 6;

    /// Its outputs.
    #[inline(always)]
    pub fn outputs(&self, simd: impl Simd, inputs: &[i8; Self::INPUTS]) -> [u8; Self::OUTPUTS] {
        simd.layer(&self.second, &simd.signed_layer(&self.first, inputs))
    }
}
