//! Sixteen channels to a vector. `dpwssd` multiplies a pair of inputs and adds them at once.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::Convolution;
use super::blocks::Channels;
use crate::Isa;
use crate::cpu::IsaLevel;

/// Proof that this processor has AVX-512 F, BW and VNNI.
#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    pub fn new(isa: Isa) -> Option<Self> {
        (isa.0 == IsaLevel::Avx512Gfni).then_some(Self(()))
    }

    pub fn apply(self, layer: &Convolution, input: &[i16], stride: usize, output: &mut [i16]) {
        #[target_feature(enable = "avx512f,avx512bw,avx512vnni")]
        fn enabled(
            unit: Avx512,
            layer: &Convolution,
            input: &[i16],
            stride: usize,
            output: &mut [i16],
        ) {
            layer.apply_in_blocks(unit, input, stride, output);
        }
        // SAFETY: `self` proves these sets.
        unsafe { enabled(self, layer, input, stride, output) }
    }
}

impl Channels<16> for Avx512 {
    type Sums = __m512i;
    type Weights = __m512i;

    #[inline(always)]
    fn sums(self, biases: &[i32; 16]) -> __m512i {
        // SAFETY: both types are plain bytes of one size.
        unsafe { transmute(*biases) }
    }

    #[inline(always)]
    fn weights(self, pairs: &[[i16; 2]; 16]) -> __m512i {
        // SAFETY: as for `sums`.
        unsafe { transmute(*pairs) }
    }

    #[inline(always)]
    fn add_pair(self, sums: __m512i, pair: [i16; 2], weights: __m512i) -> __m512i {
        // SAFETY: `self` proves VNNI, and both types are plain bytes of one size.
        unsafe {
            _mm512_dpwssd_epi32(sums, weights, _mm512_set1_epi32(transmute::<[i16; 2], i32>(pair)))
        }
    }

    #[inline(always)]
    fn outputs(self, sums: __m512i, least: i16) -> [i16; 16] {
        // SAFETY: as for `add_pair`.
        unsafe {
            let sums = _mm512_srai_epi32::<{ Convolution::SHIFT as u32 }>(sums);
            let outputs = _mm256_max_epi16(_mm512_cvtsepi32_epi16(sums), _mm256_set1_epi16(least));
            transmute::<__m256i, [i16; 16]>(outputs)
        }
    }
}
