//! AVX2, which multiplies by looking up nibbles, and GFNI, which has an instruction for it.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::lanes::{Kernel, Lanes, read, write};
use super::tables::{MATRICES, NIBBLES};

#[derive(Clone, Copy)]
struct Avx2Lanes;

#[derive(Clone, Copy)]
struct Avx2GfniLanes;

#[derive(Clone, Copy)]
struct Avx512GfniLanes;

#[target_feature(enable = "avx2")]
pub(super) fn run_avx2(kernel: impl Kernel) {
    kernel.run(Avx2Lanes);
}

#[target_feature(enable = "avx2,gfni")]
pub(super) fn run_avx2_gfni(kernel: impl Kernel) {
    kernel.run(Avx2GfniLanes);
}

#[target_feature(enable = "avx512f,avx512bw,gfni")]
pub(super) fn run_avx512_gfni(kernel: impl Kernel) {
    kernel.run(Avx512GfniLanes);
}

impl Lanes for Avx2Lanes {
    const WIDTH: usize = 32;
    type Vector = __m256i;
    type Operand = [__m256i; 2];
    type Factor = [__m256i; 2];

    #[inline(always)]
    fn zero(self) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_setzero_si256() }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m256i {
        // SAFETY: both types are plain bytes of one size.
        unsafe { transmute::<[u8; 32], __m256i>(read(bytes)) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: __m256i) {
        // SAFETY: both types are plain bytes of one size.
        write(bytes, unsafe { transmute::<__m256i, [u8; 32]>(vector) });
    }

    #[inline(always)]
    fn xor(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_xor_si256(a, b) }
    }

    #[inline(always)]
    fn operand(self, vector: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let nibble = _mm256_set1_epi8(0x0f);
            let high = _mm256_srli_epi16::<4>(vector);
            [_mm256_and_si256(vector, nibble), _mm256_and_si256(high, nibble)]
        }
    }

    #[inline(always)]
    fn factor<const DIVIDE: bool>(self, value: usize) -> [__m256i; 2] {
        let tables = &NIBBLES[usize::from(DIVIDE)][value];
        // SAFETY: `self` proves AVX2, and any 16 bytes are a vector.
        unsafe {
            [
                _mm256_broadcastsi128_si256(transmute::<[u8; 16], __m128i>(tables.low)),
                _mm256_broadcastsi128_si256(transmute::<[u8; 16], __m128i>(tables.high)),
            ]
        }
    }

    #[inline(always)]
    fn mul(self, operand: [__m256i; 2], factor: [__m256i; 2]) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let low = _mm256_shuffle_epi8(factor[0], operand[0]);
            _mm256_xor_si256(low, _mm256_shuffle_epi8(factor[1], operand[1]))
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        // SAFETY: a prefetch never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
    }
}

impl Lanes for Avx2GfniLanes {
    const WIDTH: usize = 32;
    type Vector = __m256i;
    type Operand = __m256i;
    type Factor = __m256i;

    #[inline(always)]
    fn zero(self) -> __m256i {
        Avx2Lanes.zero()
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m256i {
        Avx2Lanes.load(bytes)
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: __m256i) {
        Avx2Lanes.store(bytes, vector);
    }

    #[inline(always)]
    fn xor(self, a: __m256i, b: __m256i) -> __m256i {
        Avx2Lanes.xor(a, b)
    }

    #[inline(always)]
    fn operand(self, vector: __m256i) -> __m256i {
        vector
    }

    #[inline(always)]
    fn factor<const DIVIDE: bool>(self, value: usize) -> __m256i {
        let matrix = MATRICES[usize::from(DIVIDE)][value];
        // SAFETY: `self` proves AVX2 and GFNI.
        unsafe { _mm256_set1_epi64x(matrix.cast_signed()) }
    }

    #[inline(always)]
    fn mul(self, operand: __m256i, factor: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2 and GFNI.
        unsafe { _mm256_gf2p8affine_epi64_epi8::<0>(operand, factor) }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        Avx2Lanes.prefetch(address);
    }
}

impl Lanes for Avx512GfniLanes {
    const WIDTH: usize = 64;
    type Vector = __m512i;
    type Operand = __m512i;
    type Factor = __m512i;

    #[inline(always)]
    fn zero(self) -> __m512i {
        // SAFETY: `self` proves AVX-512 and GFNI.
        unsafe { _mm512_setzero_si512() }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m512i {
        // SAFETY: `self` proves AVX-512, and the mask keeps a short access within the slice.
        unsafe {
            match bytes.len() {
                64.. => _mm512_loadu_si512(bytes.as_ptr().cast()),
                short => _mm512_maskz_loadu_epi8((1 << short) - 1, bytes.as_ptr().cast()),
            }
        }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: __m512i) {
        // SAFETY: `self` proves AVX-512, and the mask keeps a short access within the slice.
        unsafe {
            match bytes.len() {
                64.. => _mm512_storeu_si512(bytes.as_mut_ptr().cast(), vector),
                short => {
                    _mm512_mask_storeu_epi8(bytes.as_mut_ptr().cast(), (1 << short) - 1, vector)
                }
            }
        }
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 and GFNI.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn operand(self, vector: __m512i) -> __m512i {
        vector
    }

    #[inline(always)]
    fn factor<const DIVIDE: bool>(self, value: usize) -> __m512i {
        let matrix = MATRICES[usize::from(DIVIDE)][value];
        // SAFETY: `self` proves AVX-512 and GFNI.
        unsafe { _mm512_set1_epi64(matrix.cast_signed()) }
    }

    #[inline(always)]
    fn mul(self, operand: __m512i, factor: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 and GFNI.
        unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(operand, factor) }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        Avx2Lanes.prefetch(address);
    }
}
