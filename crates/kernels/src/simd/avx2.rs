//! The operations in AVX2 and BMI2.

use std::arch::x86_64::*;

use super::perceptron::{WIDEST, each_pair};
use super::{Layer, Perceptron, Simd};
use crate::Isa;

/// Proof that this processor has AVX2, BMI1, BMI2, LZCNT and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub(super) fn new(isa: Isa) -> Option<Self> {
        // On x86-64 every level but the portable one includes these sets.
        (isa != Isa::PORTABLE).then_some(Self(()))
    }

    /// The first 32 bytes of a slice of numbers.
    #[inline(always)]
    pub(crate) fn load<T: Copy>(self, numbers: &[T]) -> __m256i {
        assert!(size_of_val(numbers) >= 32);
        // SAFETY: `self` proves AVX2, the length is checked, and the load needs no alignment.
        unsafe { _mm256_loadu_si256(numbers.as_ptr().cast()) }
    }

    /// Overwrites the first 32 bytes of a slice of numbers.
    #[inline(always)]
    fn store<T: Copy>(self, numbers: &mut [T], vector: __m256i) {
        assert!(size_of_val(numbers) >= 32);
        // SAFETY: as for `load`; callers pass only number types, for which any bits are valid.
        unsafe { _mm256_storeu_si256(numbers.as_mut_ptr().cast(), vector) }
    }

    /// 32 bytes, each 0xff where its bit of `mask` is set.
    #[inline(always)]
    fn spread(self, mask: u32) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let ones = 0x0101_0101_0101_0101;
            let source_bytes = _mm256_setr_epi64x(0, ones, 2 * ones, 3 * ones);
            let bits = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
            let copies = _mm256_shuffle_epi8(_mm256_set1_epi32(mask as i32), source_bytes);
            _mm256_cmpeq_epi8(_mm256_and_si256(copies, bits), bits)
        }
    }

    /// Narrows 32 integers to bytes, in order, with signed saturation at the first step.
    #[inline(always)]
    fn narrow<const SIGNED: bool>(self, [a, b, c, d]: [__m256i; 4]) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (low, high) = (_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
            let bytes =
                if SIGNED { _mm256_packs_epi16(low, high) } else { _mm256_packus_epi16(low, high) };
            _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
        }
    }

    /// Widens 32 unsigned bytes to integers, in order.
    #[inline(always)]
    fn widen(self, bytes: __m256i) -> [__m256i; 4] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (low, high) = (_mm256_castsi256_si128(bytes), _mm256_extracti128_si256::<1>(bytes));
            [
                _mm256_cvtepu8_epi32(low),
                _mm256_cvtepu8_epi32(_mm_srli_si128::<8>(low)),
                _mm256_cvtepu8_epi32(high),
                _mm256_cvtepu8_epi32(_mm_srli_si128::<8>(high)),
            ]
        }
    }

    /// The top bits of 64 bytes.
    #[inline(always)]
    fn top_bits(self, [low, high]: [__m256i; 2]) -> u64 {
        // SAFETY: `self` proves AVX2.
        let (low, high) = unsafe { (_mm256_movemask_epi8(low), _mm256_movemask_epi8(high)) };
        u64::from(low as u32) | u64::from(high as u32) << 32
    }

    /// Narrows 64 integers to bytes.
    #[inline(always)]
    fn narrow_all<const SIGNED: bool>(self, all: [__m256i; 8]) -> [__m256i; 2] {
        let [a, b, c, d, e, f, g, h] = all;
        [self.narrow::<SIGNED>([a, b, c, d]), self.narrow::<SIGNED>([e, f, g, h])]
    }

    #[inline(always)]
    fn load_all(self, values: &[f32; 64]) -> [__m256i; 8] {
        let mut all = [self.load(values); 8];
        for (vector, eight) in all.iter_mut().zip(values.as_chunks::<8>().0) {
            *vector = self.load(eight);
        }
        all
    }

    /// Sign-extends the 16 bytes of two words.
    #[inline(always)]
    fn extend(self, low: u64, high: u64) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_cvtepi8_epi16(_mm_set_epi64x(high as i64, low as i64)) }
    }

    /// Adds a pair of bytes, times their weights, to each 16-bit sum.
    #[inline(always)]
    fn add_pair(self, sums: &mut [__m256i], pair: u16, weights: &[[i8; 2]]) {
        for (sum, weights) in sums.iter_mut().zip(weights.as_chunks::<16>().0) {
            // SAFETY: `self` proves AVX2.
            *sum = unsafe {
                _mm256_adds_epi16(
                    *sum,
                    _mm256_maddubs_epi16(_mm256_set1_epi16(pair as i16), self.load(weights)),
                )
            };
        }
    }

    /// A layer's sums, at the start of room for the widest layer's.
    #[inline(always)]
    fn load_sums(self, biases: &[i16]) -> [__m256i; WIDEST / 16] {
        let mut sums = [self.load(biases); _];
        for (sum, biases) in sums.iter_mut().zip(biases.as_chunks::<16>().0) {
            *sum = self.load(biases);
        }
        sums
    }

    /// Shifts sums, and clamps them to bytes from 0 to 127.
    #[inline(always)]
    fn rectify<const N: usize>(self, sums: &[__m256i]) -> [u8; N] {
        let mut outputs = [0; N];
        for (outputs, &[low, high]) in
            outputs.as_chunks_mut::<32>().0.iter_mut().zip(sums.as_chunks().0)
        {
            // SAFETY: `self` proves AVX2.
            self.store(outputs, unsafe {
                let low = _mm256_srai_epi16::<{ Perceptron::SHIFT }>(low);
                let bytes =
                    _mm256_packs_epi16(low, _mm256_srai_epi16::<{ Perceptron::SHIFT }>(high));
                let bytes = _mm256_max_epi8(bytes, _mm256_setzero_si256());
                _mm256_permute4x64_epi64::<0b11_01_10_00>(bytes)
            });
        }
        outputs
    }

    /// The bits that any of eight integers has.
    #[inline(always)]
    fn union(self, vector: __m256i) -> i32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let high = _mm256_extracti128_si256::<1>(vector);
            let two = _mm_or_si128(_mm256_castsi256_si128(vector), high);
            let pair = _mm_cvtsi128_si64(two) | _mm_extract_epi64::<1>(two);
            (pair | pair >> 32) as i32
        }
    }

    /// The sum of eight integers.
    #[inline(always)]
    fn total(self, vector: __m256i) -> i32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let high = _mm256_extracti128_si256::<1>(vector);
            let four = _mm_add_epi32(_mm256_castsi256_si128(vector), high);
            let two = _mm_add_epi32(four, _mm_shuffle_epi32::<0b1110>(four));
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32::<1>(two)))
        }
    }
}

impl Simd for Avx2 {
    #[inline(always)]
    fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<R>(simd: Avx2, work: impl FnOnce(Avx2) -> R) -> R {
            work(simd)
        }
        // SAFETY: `self` proves every set that `enabled` asks for.
        unsafe { enabled(self, work) }
    }

    #[inline(always)]
    fn prefetch<T>(self, slice: &[T], index: usize) {
        // SAFETY: SSE is part of x86-64, and a prefetch of any address has no effect but on time.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(slice.as_ptr().wrapping_add(index).cast()) }
    }

    #[inline(always)]
    fn extract_bits(self, value: u64, mask: u64) -> u64 {
        // SAFETY: `self` proves BMI2.
        unsafe { _pext_u64(value, mask) }
    }

    #[inline(always)]
    fn deposit_bits(self, value: u64, mask: u64) -> u64 {
        // SAFETY: `self` proves BMI2.
        unsafe { _pdep_u64(value, mask) }
    }

    #[inline(always)]
    fn bytes_at_least(self, bytes: &[u8; 64], threshold: u8) -> u64 {
        let mut halves = [self.load(bytes), self.load(&bytes[32..])];
        for half in &mut halves {
            // SAFETY: `self` proves AVX2.
            *half = unsafe {
                _mm256_cmpeq_epi8(_mm256_max_epu8(*half, _mm256_set1_epi8(threshold as i8)), *half)
            };
        }
        self.top_bits(halves)
    }

    #[inline(always)]
    fn add_saturating(self, bytes: &mut [u8; 8], addends: &[u8; 8]) {
        // SAFETY: SSE2 is part of x86-64, and each access is to the 8 bytes of an array.
        unsafe {
            let before = _mm_loadl_epi64(bytes.as_ptr().cast());
            let after = _mm_adds_epu8(before, _mm_loadl_epi64(addends.as_ptr().cast()));
            _mm_storel_epi64(bytes.as_mut_ptr().cast(), after);
        }
    }

    #[inline(always)]
    fn split_planes(self, values: &[f32; 64], scale: f32, planes: &mut [u64; 32]) -> (usize, u64) {
        let mut all = self.load_all(values);
        let negative = self.top_bits(self.narrow_all::<true>(all));
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut any = _mm256_setzero_si256();
            for vector in &mut all {
                let size = _mm256_and_si256(*vector, _mm256_set1_epi32(i32::MAX));
                let scaled = _mm256_mul_ps(_mm256_castsi256_ps(size), _mm256_set1_ps(scale));
                *vector = _mm256_cvttps_epi32(scaled);
                any = _mm256_or_si256(any, *vector);
            }
            let count = 32 - self.union(any).leading_zeros() as usize;
            for eight in &mut planes.as_chunks_mut::<8>().0[..count.div_ceil(8)] {
                let mut low_bytes = all;
                for (byte, vector) in low_bytes.iter_mut().zip(&mut all) {
                    *byte = _mm256_and_si256(*vector, _mm256_set1_epi32(0xff));
                    *vector = _mm256_srli_epi32::<8>(*vector);
                }
                let [mut low, mut high] = self.narrow_all::<false>(low_bytes);
                for plane in eight.iter_mut().rev() {
                    *plane = self.top_bits([low, high]);
                    (low, high) = (_mm256_add_epi8(low, low), _mm256_add_epi8(high, high));
                }
            }
            (count, negative)
        }
    }

    #[inline(always)]
    fn merge_planes(self, planes: &[u64], negative: u64, values: &mut [f32; 64]) {
        for (half, values) in values.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let mut sums = [_mm256_setzero_si256(); 4];
                for eight in planes.chunks(8).rev() {
                    let mut bytes = _mm256_setzero_si256();
                    for plane in eight.iter().rev() {
                        let set = self.spread((plane >> (32 * half)) as u32);
                        bytes = _mm256_sub_epi8(_mm256_add_epi8(bytes, bytes), set);
                    }
                    for (sum, byte) in sums.iter_mut().zip(self.widen(bytes)) {
                        *sum = _mm256_or_si256(_mm256_slli_epi32::<8>(*sum), byte);
                    }
                }
                let signs = self.widen(self.spread((negative >> (32 * half)) as u32));
                for ((eight, sum), sign) in values.chunks_mut(8).zip(sums).zip(signs) {
                    let size = _mm256_castps_si256(_mm256_cvtepi32_ps(sum));
                    self.store(eight, _mm256_or_si256(size, _mm256_slli_epi32::<31>(sign)));
                }
            }
        }
    }

    #[inline(always)]
    fn dot_packed(self, [a, b, c, d]: [u64; 4], weights: &[i16; 32]) -> i32 {
        // SAFETY: `self` proves AVX2.
        self.total(unsafe {
            _mm256_add_epi32(
                _mm256_madd_epi16(self.extend(a, b), self.load(weights)),
                _mm256_madd_epi16(self.extend(c, d), self.load(&weights[16..])),
            )
        })
    }

    #[inline(always)]
    fn add_packed(self, [a, b, c, d]: [u64; 4], step: i16, weights: &mut [i16; 32]) {
        for (half, bytes) in weights.chunks_mut(16).zip([self.extend(a, b), self.extend(c, d)]) {
            // SAFETY: `self` proves AVX2.
            let sums = unsafe {
                _mm256_adds_epi16(
                    self.load(half),
                    _mm256_mullo_epi16(bytes, _mm256_set1_epi16(step)),
                )
            };
            self.store(half, sums);
        }
    }

    #[inline(always)]
    fn signed_layer<const N: usize>(self, layer: &Layer<256, N>, inputs: &[i8; 256]) -> [u8; N] {
        let mut sums = self.load_sums(&layer.biases);
        for (inputs, weights) in
            inputs.as_chunks::<64>().0.iter().zip(layer.weights.as_chunks::<64>().0)
        {
            let (mut zeros, mut pairs) =
                ([self.load(inputs), self.load(&inputs[32..])], [0_u16; 64]);
            for (half, pairs) in zeros.iter_mut().zip(pairs.as_chunks_mut::<32>().0) {
                // SAFETY: `self` proves AVX2.
                unsafe {
                    let (zero, ordered) =
                        (_mm256_setzero_si256(), _mm256_permute4x64_epi64::<0b11_01_10_00>(*half));
                    let positive = _mm256_max_epi8(ordered, zero);
                    let negative = _mm256_sub_epi8(positive, ordered);
                    self.store(pairs, _mm256_unpacklo_epi8(positive, negative));
                    self.store(&mut pairs[16..], _mm256_unpackhi_epi8(positive, negative));
                    *half = _mm256_cmpeq_epi8(*half, zero);
                }
            }
            let mut waiting = !self.top_bits(zeros);
            while waiting != 0 {
                let input = waiting.trailing_zeros() as usize;
                waiting &= waiting - 1;
                self.add_pair(&mut sums, pairs[input], &weights[input]);
            }
        }
        self.rectify(&sums)
    }

    #[inline(always)]
    fn layer<const PAIRS: usize, const N: usize>(
        self,
        layer: &Layer<PAIRS, N>,
        inputs: &[u8],
    ) -> [u8; N] {
        let mut sums = self.load_sums(&layer.biases);
        each_pair(
            self,
            layer,
            inputs,
            #[inline(always)]
            |pair, weights| self.add_pair(&mut sums, u16::from_le_bytes(pair), weights),
        );
        self.rectify(&sums)
    }
}
