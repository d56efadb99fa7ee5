//! Eight channels to two vectors, with a widening multiplication for each input.

use std::arch::aarch64::*;

use super::Convolution;
use super::blocks::Channels;
use crate::simd::Neon;

impl Channels<8> for Neon {
    type Sums = int32x4x2_t;
    type Weights = int16x8x2_t;

    #[inline(always)]
    fn sums(self, biases: &[i32; 8]) -> int32x4x2_t {
        // SAFETY: `self` proves NEON, and the array is two vectors long.
        unsafe { vld1q_s32_x2(biases.as_ptr()) }
    }

    #[inline(always)]
    fn weights(self, pairs: &[[i16; 2]; 8]) -> int16x8x2_t {
        // SAFETY: as for `sums`.
        unsafe { vld2q_s16(pairs.as_ptr().cast()) }
    }

    #[inline(always)]
    fn add_pair(self, sums: int32x4x2_t, [a, b]: [i16; 2], weights: int16x8x2_t) -> int32x4x2_t {
        let int16x8x2_t(first, second) = weights;
        // SAFETY: `self` proves NEON.
        unsafe {
            int32x4x2_t(
                vmlal_n_s16(vmlal_n_s16(sums.0, vget_low_s16(first), a), vget_low_s16(second), b),
                vmlal_high_n_s16(vmlal_high_n_s16(sums.1, first, a), second, b),
            )
        }
    }

    #[inline(always)]
    fn outputs(self, sums: int32x4x2_t, least: i16) -> [i16; 8] {
        let mut outputs = [0; 8];
        // SAFETY: `self` proves NEON.
        self.store_sums(
            &mut outputs,
            &[unsafe {
                let low = vqshrn_n_s32::<{ Convolution::SHIFT }>(sums.0);
                vmaxq_s16(
                    vqshrn_high_n_s32::<{ Convolution::SHIFT }>(low, sums.1),
                    vdupq_n_s16(least),
                )
            }],
        );
        outputs
    }
}
