//! The operations in WebAssembly's SIMD. The network takes most of the time, and the rest is portable.

use std::arch::wasm32::*;

use super::perceptron::{WIDEST, each_pair};
use super::{Layer, Perceptron, Portable, Simd};
use crate::Isa;

/// Proof that this module is built with SIMD, which is not something to ask at run time.
#[derive(Clone, Copy, Debug)]
pub struct Wasm(());

impl Wasm {
    pub(super) fn new(isa: Isa) -> Option<Self> {
        (isa != Isa::PORTABLE).then_some(Self(()))
    }

    /// The vector at a place among some integers, counted in vectors.
    #[inline(always)]
    pub(crate) fn load<T: Copy>(self, numbers: &[T], vector: usize) -> v128 {
        let count = size_of::<v128>() / size_of::<T>();
        let part = &numbers[vector * count..][..count];
        // SAFETY: the part is one vector of plain integers, and the load needs no alignment.
        unsafe { v128_load(part.as_ptr().cast()) }
    }

    /// A layer's sums, at the start of room for the widest layer's.
    #[inline(always)]
    fn load_sums<const N: usize>(self, biases: &[i16; N]) -> [v128; WIDEST / 8] {
        std::array::from_fn(|part| self.load(biases, part % (N / 8)))
    }

    /// The first, or else the second, of each of eight pairs of weights.
    #[inline(always)]
    fn widen(self, pairs: v128, is_first: bool) -> v128 {
        i16x8_shr(i16x8_shl(pairs, 8 * u32::from(is_first)), 8)
    }

    /// Shifts sums, and clamps them to bytes from 0 to 127.
    #[inline(always)]
    fn rectify<const N: usize>(self, sums: &[v128]) -> [u8; N] {
        let mut bytes = [0; N];
        for (sixteen, sums) in bytes.as_chunks_mut::<16>().0.iter_mut().zip(sums.as_chunks::<2>().0)
        {
            let [low, high] = sums.map(|sums| i16x8_shr(sums, Perceptron::SHIFT as u32));
            let clamped = i8x16_max(i8x16_narrow_i16x8(low, high), i8x16_splat(0));
            // SAFETY: the array is one vector long, and the store needs no alignment.
            unsafe { v128_store(sixteen.as_mut_ptr().cast(), clamped) }
        }
        bytes
    }
}

impl Simd for Wasm {
    #[inline(never)]
    fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
        work(self)
    }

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
        (0..4).fold(0, |mask, part| {
            let flags = u8x16_ge(self.load(bytes, part), u8x16_splat(threshold));
            mask | u64::from(u8x16_bitmask(flags)) << (16 * part)
        })
    }

    #[inline(always)]
    fn add_saturating(self, bytes: &mut [u8; 8], addends: &[u8; 8]) {
        Portable.add_saturating(bytes, addends);
    }

    #[inline(always)]
    fn split_planes(self, values: &[f32; 64], scale: f32, planes: &mut [u64; 32]) -> (usize, u64) {
        Portable.split_planes(values, scale, planes)
    }

    #[inline(always)]
    fn merge_planes(self, planes: &[u64], negative: u64, values: &mut [f32; 64]) {
        Portable.merge_planes(planes, negative, values);
    }

    #[inline(always)]
    fn dot_packed(self, bytes: [u64; 4], weights: &[i16; 32]) -> i32 {
        Portable.dot_packed(bytes, weights)
    }

    #[inline(always)]
    fn add_packed(self, bytes: [u64; 4], step: i16, weights: &mut [i16; 32]) {
        Portable.add_packed(bytes, step, weights);
    }

    #[inline(always)]
    fn signed_layer<const N: usize>(self, layer: &Layer<256, N>, inputs: &[i8; 256]) -> [u8; N] {
        let mut sums = self.load_sums(&layer.biases);
        for (inputs, weights) in
            inputs.as_chunks::<64>().0.iter().zip(layer.weights.as_chunks::<64>().0)
        {
            let mut waiting = self.bytes_at_least(&inputs.map(i8::cast_unsigned), 1);
            while waiting != 0 {
                let at = waiting.trailing_zeros() as usize;
                waiting &= waiting - 1;
                let size = i16x8_splat(inputs[at].unsigned_abs().into());
                for (part, sums) in sums[..N / 8].iter_mut().enumerate() {
                    let weights = self.widen(self.load(&weights[at], part), inputs[at] > 0);
                    *sums = i16x8_add_sat(*sums, i16x8_mul(weights, size));
                }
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
        each_pair(self, layer, inputs, |pair, weights| {
            let [a, b] = pair.map(|byte| i16x8_splat(byte.into()));
            for (part, sums) in sums[..N / 8].iter_mut().enumerate() {
                let pairs = self.load(weights, part);
                let (first, second) = (self.widen(pairs, true), self.widen(pairs, false));
                *sums = i16x8_add_sat(*sums, i16x8_add(i16x8_mul(first, a), i16x8_mul(second, b)));
            }
        });
        self.rectify(&sums)
    }
}
