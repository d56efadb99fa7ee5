//! The operations in NEON.

use std::arch::aarch64::*;
use std::arch::asm;

use super::perceptron::{WIDEST, each_pair};
use super::{Layer, Perceptron, Portable, Simd};
use crate::Isa;

/// Each byte's bit within its group of eight.
const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

/// Proof that this processor has NEON, and is little-endian.
#[derive(Clone, Copy, Debug)]
pub struct Neon(());

impl Neon {
    pub(super) fn new(isa: Isa) -> Option<Self> {
        (isa != Isa::PORTABLE && cfg!(target_endian = "little")).then_some(Self(()))
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; 16]) -> uint8x16_t {
        // SAFETY: `self` proves NEON, and the array is one vector long.
        unsafe { vld1q_u8(bytes.as_ptr()) }
    }

    #[inline(always)]
    pub(crate) fn load_sums<const N: usize>(self, numbers: &[i16]) -> [int16x8_t; N] {
        let eights = numbers.as_chunks::<8>().0;
        // SAFETY: `self` proves NEON, and each array is one vector long.
        std::array::from_fn(|part| unsafe { vld1q_s16(eights[part].as_ptr()) })
    }

    #[inline(always)]
    pub(crate) fn store_sums(self, numbers: &mut [i16], vectors: &[int16x8_t]) {
        for (eight, &vector) in numbers.as_chunks_mut::<8>().0.iter_mut().zip(vectors) {
            // SAFETY: as for `load_sums`.
            unsafe { vst1q_s16(eight.as_mut_ptr(), vector) }
        }
    }

    /// One bit for each of 64 bytes that are 0 or 0xff.
    #[inline(always)]
    pub(crate) fn gather(self, flags: [uint8x16_t; 4]) -> u64 {
        // SAFETY: `self` proves NEON.
        unsafe {
            let [a, b, c, d] = flags.map(|flags| vandq_u8(flags, self.load(&BITS)));
            let nibbles = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(nibbles, nibbles)))
        }
    }

    /// The opposite of [`Self::gather`].
    #[inline(always)]
    fn spread(self, mask: u64) -> [uint8x16_t; 4] {
        // SAFETY: `self` proves NEON.
        [0, 2, 4, 6].map(|first| unsafe {
            let sources = vcombine_u8(vdup_n_u8(first), vdup_n_u8(first + 1));
            vtstq_u8(vqtbl1q_u8(vreinterpretq_u8_u64(vdupq_n_u64(mask)), sources), self.load(&BITS))
        })
    }

    /// Which of 64 bytes have a bit set.
    #[inline(always)]
    fn bit_plane(self, bytes: [uint8x16_t; 4], bit: usize) -> u64 {
        // SAFETY: `self` proves NEON.
        self.gather(bytes.map(|bytes| unsafe { vtstq_u8(bytes, vdupq_n_u8(1 << bit)) }))
    }

    /// One byte of each of 64 words; 0 is the lowest.
    #[inline(always)]
    fn byte_of_each(self, words: &[u32; 64], byte: usize) -> [uint8x16_t; 4] {
        let sixteens = words.as_chunks::<16>().0;
        std::array::from_fn(|part| {
            // SAFETY: `self` proves NEON, and 16 words are four vectors long.
            let bytes = unsafe { vld4q_u8(sixteens[part].as_ptr().cast()) };
            [bytes.0, bytes.1, bytes.2, bytes.3][byte]
        })
    }

    /// Sign-extends the bytes of four words.
    #[inline(always)]
    fn extend(self, words: [u64; 4]) -> [int16x8_t; 4] {
        // SAFETY: `self` proves NEON.
        words.map(|word| unsafe { vmovl_s8(vcreate_s8(word)) })
    }

    /// The first and the second members of 16 pairs.
    #[inline(always)]
    fn unzip(self, pairs: &[[i8; 2]; 16]) -> int8x16x2_t {
        // SAFETY: `self` proves NEON, and the array is two vectors long.
        unsafe { vld2q_s8(pairs.as_ptr().cast()) }
    }

    /// A layer's sums, at the start of room for the widest layer's.
    #[inline(always)]
    fn layer_sums<const N: usize>(self, biases: &[i16; N]) -> [int16x8_t; WIDEST / 8] {
        std::array::from_fn(|part| self.load_sums::<1>(&biases[8 * part % N..])[0])
    }

    /// Adds one input, times the weights for its sign, to each sum.
    #[inline(always)]
    fn add_input(self, sums: &mut [int16x8_t], input: i8, weights: &[[i8; 2]]) {
        for ([low, high], pairs) in sums.as_chunks_mut().0.iter_mut().zip(weights.as_chunks().0) {
            // SAFETY: `self` proves NEON.
            unsafe {
                let (input, int8x16x2_t(positive, negative)) =
                    (vdupq_n_s8(input), self.unzip(pairs));
                let weights = vbslq_s8(vcltzq_s8(input), negative, positive);
                // A size of 128 fits a byte only when negated, so the product is subtracted.
                let negated = vminq_s8(input, vnegq_s8(input));
                *low = vqsubq_s16(*low, vmull_s8(vget_low_s8(weights), vget_low_s8(negated)));
                *high = vqsubq_s16(*high, vmull_high_s8(weights, negated));
            }
        }
    }

    /// Adds a pair of bytes below 128, times their weights, to each sum.
    #[inline(always)]
    fn add_pair(self, sums: &mut [int16x8_t], pair: [u8; 2], weights: &[[i8; 2]]) {
        for ([low, high], pairs) in sums.as_chunks_mut().0.iter_mut().zip(weights.as_chunks().0) {
            // SAFETY: `self` proves NEON.
            unsafe {
                let [a, b] = pair.map(|byte| vdupq_n_s8(byte.cast_signed()));
                let int8x16x2_t(first, second) = self.unzip(pairs);
                let products = vmull_s8(vget_low_s8(first), vget_low_s8(a));
                *low = vqaddq_s16(*low, vmlal_s8(products, vget_low_s8(second), vget_low_s8(b)));
                *high = vqaddq_s16(*high, vmlal_high_s8(vmull_high_s8(first, a), second, b));
            }
        }
    }

    /// Shifts sums, and clamps them to bytes from 0 to 127.
    #[inline(always)]
    fn rectify<const N: usize>(self, sums: &[int16x8_t]) -> [u8; N] {
        let mut bytes = [0; N];
        for (eight, &sums) in bytes.as_chunks_mut::<8>().0.iter_mut().zip(sums) {
            // SAFETY: `self` proves NEON, and the store is to the 8 bytes of an array.
            unsafe {
                let narrow = vqshrn_n_s16::<{ Perceptron::SHIFT }>(sums);
                vst1_s8(eight.as_mut_ptr().cast(), vmax_s8(narrow, vdup_n_s8(0)));
            }
        }
        bytes
    }
}

impl Simd for Neon {
    /// Every build for this architecture may use NEON anywhere.
    #[inline(never)]
    fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
        work(self)
    }

    #[inline(always)]
    fn prefetch<T>(self, slice: &[T], index: usize) {
        let address = slice.as_ptr().wrapping_add(index);
        // SAFETY: a prefetch of any address has no effect but on time.
        unsafe {
            asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
        }
    }

    /// NEON has no instruction for this, nor for its opposite.
    #[inline(always)]
    fn extract_bits(self, value: u64, mask: u64) -> u64 {
        Portable.extract_bits(value, mask)
    }

    #[inline(always)]
    fn deposit_bits(self, value: u64, mask: u64) -> u64 {
        Portable.deposit_bits(value, mask)
    }

    #[inline(always)]
    fn bytes_at_least(self, bytes: &[u8; 64], threshold: u8) -> u64 {
        let sixteens = bytes.as_chunks().0;
        // SAFETY: `self` proves NEON.
        self.gather(std::array::from_fn(|part| unsafe {
            vcgeq_u8(self.load(&sixteens[part]), vdupq_n_u8(threshold))
        }))
    }

    #[inline(always)]
    fn add_saturating(self, bytes: &mut [u8; 8], addends: &[u8; 8]) {
        // SAFETY: `self` proves NEON, and each access is to the 8 bytes of an array.
        unsafe {
            let sums = vqadd_u8(vld1_u8(bytes.as_ptr()), vld1_u8(addends.as_ptr()));
            vst1_u8(bytes.as_mut_ptr(), sums);
        }
    }

    #[inline(always)]
    fn split_planes(self, values: &[f32; 64], scale: f32, planes: &mut [u64; 32]) -> (usize, u64) {
        let (magnitudes, count) = super::portable::magnitudes(values, scale);
        for (byte, eight) in
            planes.as_chunks_mut::<8>().0[..count.div_ceil(8)].iter_mut().enumerate()
        {
            let bytes = self.byte_of_each(&magnitudes, byte);
            for (bit, plane) in eight.iter_mut().enumerate() {
                *plane = self.bit_plane(bytes, bit);
            }
        }
        (count, self.bit_plane(self.byte_of_each(&values.map(f32::to_bits), 3), 7))
    }

    #[inline(always)]
    fn merge_planes(self, planes: &[u64], negative: u64, values: &mut [f32; 64]) {
        const SIGN: u32 = 1 << 31;
        let mut words = [0_u32; 64];
        // SAFETY: `self` proves NEON, and 16 words are four vectors long.
        unsafe {
            let mut bytes = [[vdupq_n_u8(0); 4]; 4];
            for (bytes, eight) in bytes.iter_mut().zip(planes.chunks(8)) {
                for &plane in eight.iter().rev() {
                    for (bytes, set) in bytes.iter_mut().zip(self.spread(plane)) {
                        *bytes = vsubq_u8(vaddq_u8(*bytes, *bytes), set);
                    }
                }
            }
            let signs = self.spread(negative);
            for (part, sixteen) in words.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                let [a, b, c, d] = bytes.map(|bytes| bytes[part]);
                let signed = vsliq_n_u8::<7>(d, signs[part]);
                vst4q_u8(sixteen.as_mut_ptr().cast(), uint8x16x4_t(a, b, c, signed));
            }
        }
        for (value, word) in values.iter_mut().zip(words) {
            *value = f32::from_bits(((word & !SIGN) as f32).to_bits() | word & SIGN);
        }
    }

    #[inline(always)]
    fn dot_packed(self, bytes: [u64; 4], weights: &[i16; 32]) -> i32 {
        // SAFETY: `self` proves NEON.
        unsafe {
            let (mut low, mut high) = (vdupq_n_s32(0), vdupq_n_s32(0));
            for (bytes, weights) in self.extend(bytes).into_iter().zip(self.load_sums::<4>(weights))
            {
                low = vmlal_s16(low, vget_low_s16(bytes), vget_low_s16(weights));
                high = vmlal_high_s16(high, bytes, weights);
            }
            vaddvq_s32(vaddq_s32(low, high))
        }
    }

    #[inline(always)]
    fn add_packed(self, bytes: [u64; 4], step: i16, weights: &mut [i16; 32]) {
        let mut sums = self.load_sums::<4>(weights);
        for (sum, bytes) in sums.iter_mut().zip(self.extend(bytes)) {
            // SAFETY: `self` proves NEON.
            *sum = unsafe { vqaddq_s16(*sum, vmulq_n_s16(bytes, step)) };
        }
        self.store_sums(weights, &sums);
    }

    #[inline(always)]
    fn signed_layer<const N: usize>(self, layer: &Layer<256, N>, inputs: &[i8; 256]) -> [u8; N] {
        let mut sums = self.layer_sums(&layer.biases);
        for (inputs, weights) in
            inputs.as_chunks::<64>().0.iter().zip(layer.weights.as_chunks::<64>().0)
        {
            let mut waiting = self.bytes_at_least(&inputs.map(i8::cast_unsigned), 1);
            while waiting != 0 {
                let input = waiting.trailing_zeros() as usize;
                waiting &= waiting - 1;
                self.add_input(&mut sums, inputs[input], &weights[input]);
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
        let mut sums = self.layer_sums(&layer.biases);
        each_pair(
            self,
            layer,
            inputs,
            #[inline(always)]
            |pair, weights| self.add_pair(&mut sums, pair, weights),
        );
        self.rectify(&sums)
    }
}
