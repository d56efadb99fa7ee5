//! Eight channels to two vectors. `dot` takes a pair of inputs at once.

use std::arch::wasm32::*;

use super::Convolution;
use super::blocks::Channels;
use crate::simd::Wasm;

impl Channels<8> for Wasm {
    type Sums = [v128; 2];
    type Weights = [v128; 2];

    #[inline(always)]
    fn sums(self, biases: &[i32; 8]) -> [v128; 2] {
        [self.load(biases, 0), self.load(biases, 1)]
    }

    #[inline(always)]
    fn weights(self, pairs: &[[i16; 2]; 8]) -> [v128; 2] {
        [self.load(pairs, 0), self.load(pairs, 1)]
    }

    #[inline(always)]
    fn add_pair(self, sums: [v128; 2], [a, b]: [i16; 2], weights: [v128; 2]) -> [v128; 2] {
        let pair = i32x4_splat(i32::from(a.cast_unsigned()) | i32::from(b) << 16);
        let add = |half: usize| i32x4_add(sums[half], i32x4_dot_i16x8(pair, weights[half]));
        [add(0), add(1)]
    }

    #[inline(always)]
    fn outputs(self, sums: [v128; 2], least: i16) -> [i16; 8] {
        let [low, high] = sums.map(|sums| i32x4_shr(sums, Convolution::SHIFT as u32));
        let outputs = i16x8_max(i16x8_narrow_i32x4(low, high), i16x8_splat(least));
        // SAFETY: both types are plain bytes of one size.
        unsafe { std::mem::transmute::<v128, [i16; 8]>(outputs) }
    }
}
