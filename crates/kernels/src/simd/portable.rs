//! The portable twins, which define what each operation does.

use super::perceptron::split;
use super::{Layer, Simd};

/// The operations in plain Rust.
#[derive(Clone, Copy, Debug)]
pub struct Portable;

/// Packs 64 flags, each 0 or 1, into a mask.
#[inline(always)]
fn pack(flags: [u8; 64]) -> u64 {
    let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080);
    flags.as_chunks().0.iter().fold(0, |mask, eight| mask >> 8 | gather(eight) & 0xff << 56)
}

/// The opposite of [`pack`].
#[inline(always)]
fn unpack(mask: u64) -> [u8; 64] {
    let mut flags = [0; 64];
    for (eight, byte) in flags.as_chunks_mut().0.iter_mut().zip(mask.to_le_bytes()) {
        let spread = (u64::from(byte) * 0x0101_0101_0101_0101) & 0x8040_2010_0804_0201;
        *eight = ((spread + 0x7f7f_7f7f_7f7f_7f7f) >> 7 & 0x0101_0101_0101_0101).to_le_bytes();
    }
    flags
}

#[inline(always)]
fn signed_bytes(words: [u64; 4]) -> [i16; 32] {
    let bytes = words.map(u64::to_le_bytes);
    std::array::from_fn(|i| i16::from(bytes.as_flattened()[i] as i8))
}

/// The integer parts of `|value| * scale`, and how many bits the largest has.
#[inline(always)]
pub(super) fn magnitudes(values: &[f32; 64], scale: f32) -> ([u32; 64], usize) {
    let magnitudes = values.map(|value| (value.abs() * scale) as u32);
    (magnitudes, 32 - magnitudes.iter().fold(0, |all, one| all | one).leading_zeros() as usize)
}

// The long operations are calls, as a copy in every loop would gain little and is slow to compile.
impl Simd for Portable {
    #[inline(never)]
    fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
        work(self)
    }

    #[inline(always)]
    fn extract_bits(self, value: u64, mask: u64) -> u64 {
        let (mut rest, mut packed) = (value & mask, 0);
        while rest != 0 {
            let below = !rest & (rest - 1);
            packed |= 1 << (mask & below).count_ones();
            rest &= rest - 1;
        }
        packed
    }

    #[inline(always)]
    fn deposit_bits(self, mut value: u64, mut mask: u64) -> u64 {
        let mut spread = 0;
        while mask != 0 && value != 0 {
            spread |= mask & mask.wrapping_neg() & (value & 1).wrapping_neg();
            mask &= mask - 1;
            value >>= 1;
        }
        spread
    }

    #[inline(always)]
    fn bytes_at_least(self, bytes: &[u8; 64], threshold: u8) -> u64 {
        pack(bytes.map(|byte| u8::from(byte >= threshold)))
    }

    #[inline(always)]
    fn add_saturating(self, bytes: &mut [u8; 8], addends: &[u8; 8]) {
        *bytes = std::array::from_fn(|i| bytes[i].saturating_add(addends[i]));
    }

    #[inline(never)]
    fn split_planes(self, values: &[f32; 64], scale: f32, planes: &mut [u64; 32]) -> (usize, u64) {
        let (magnitudes, count) = magnitudes(values, scale);
        planes[count..count.next_multiple_of(8)].fill(0);
        for (index, plane) in planes[..count].iter_mut().enumerate() {
            *plane = pack(magnitudes.map(|magnitude| (magnitude >> index & 1) as u8));
        }
        (count, pack(values.map(|value| u8::from(value.is_sign_negative()))))
    }

    #[inline(never)]
    fn merge_planes(self, planes: &[u64], negative: u64, values: &mut [f32; 64]) {
        let mut magnitudes = [0_i32; 64];
        for &plane in planes.iter().rev() {
            for (magnitude, bit) in magnitudes.iter_mut().zip(unpack(plane)) {
                *magnitude = *magnitude << 1 | i32::from(bit);
            }
        }
        for ((value, magnitude), sign) in values.iter_mut().zip(magnitudes).zip(unpack(negative)) {
            *value = f32::from_bits((magnitude as f32).to_bits() | u32::from(sign) << 31);
        }
    }

    #[inline(always)]
    fn dot_packed(self, bytes: [u64; 4], weights: &[i16; 32]) -> i32 {
        signed_bytes(bytes).iter().zip(weights).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum()
    }

    #[inline(always)]
    fn add_packed(self, bytes: [u64; 4], step: i16, weights: &mut [i16; 32]) {
        for (weight, byte) in weights.iter_mut().zip(signed_bytes(bytes)) {
            *weight = weight.saturating_add(byte.wrapping_mul(step));
        }
    }

    #[inline(never)]
    fn signed_layer<const N: usize>(self, layer: &Layer<256, N>, inputs: &[i8; 256]) -> [u8; N] {
        layer.evaluate(inputs.iter().copied().map(split))
    }

    #[inline(never)]
    fn layer<const PAIRS: usize, const N: usize>(
        self,
        layer: &Layer<PAIRS, N>,
        inputs: &[u8],
    ) -> [u8; N] {
        layer.evaluate(inputs.as_chunks().0.iter().copied())
    }
}
