//! Eight channels to a vector. `madd` takes a pair of inputs at once.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::Convolution;
use super::blocks::Channels;
use crate::simd::Avx2;

impl Channels<8> for Avx2 {
    type Sums = __m256i;
    type Weights = __m256i;

    #[inline(always)]
    fn sums(self, biases: &[i32; 8]) -> __m256i {
        self.load(biases)
    }

    #[inline(always)]
    fn weights(self, pairs: &[[i16; 2]; 8]) -> __m256i {
        self.load(pairs)
    }

    #[inline(always)]
    fn add_pair(self, sums: __m256i, pair: [i16; 2], weights: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2, and both types are plain bytes of one size.
        unsafe {
            let pair = _mm256_set1_epi32(transmute::<[i16; 2], i32>(pair));
            _mm256_add_epi32(sums, _mm256_madd_epi16(pair, weights))
        }
    }

    #[inline(always)]
    fn outputs(self, sums: __m256i, least: i16) -> [i16; 8] {
        // SAFETY: as for `add_pair`.
        unsafe {
            let sums = _mm256_srai_epi32::<{ Convolution::SHIFT }>(sums);
            let (low, high) = (_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
            let outputs = _mm_max_epi16(_mm_packs_epi32(low, high), _mm_set1_epi16(least));
            transmute::<__m128i, [i16; 8]>(outputs)
        }
    }
}
