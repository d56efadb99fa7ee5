//! Every instruction set against the portable twin, and the twin against the definitions.

use std::array::from_fn;

use super::{Layer, Portable, Simd};
use crate::Isa;

struct TestRng(u64);

impl TestRng {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        self.0 ^ self.0 >> 32
    }
}

/// Runs a check on a few hundred random inputs for each instruction set.
macro_rules! on_every_set {
    (|$simd:ident, $noise:ident| $check:expr) => {
        for isa in Isa::all() {
            let mut $noise = TestRng(1);
            for _ in 0..300 {
                crate::with_simd!(isa, |$simd| $check);
            }
        }
    };
}

fn mask_of(flag: impl Fn(usize) -> bool) -> u64 {
    (0..64).map(|i| u64::from(flag(i)) << i).sum()
}

#[test]
fn extracted_bits_deposit_back() {
    assert_eq!(Portable.extract_bits(0b1011_0010, 0b1111_0000), 0b1011);
    on_every_set!(|simd, noise| {
        let (value, mask) = (noise.next(), noise.next());
        let packed = simd.extract_bits(value, mask);
        assert_eq!(packed, Portable.extract_bits(value, mask));
        assert_eq!(simd.deposit_bits(packed, mask), value & mask);
        assert_eq!(simd.deposit_bits(value, mask), Portable.deposit_bits(value, mask));
    });
}

#[test]
fn comparisons_give_one_bit_an_element() {
    on_every_set!(|simd, noise| {
        let (bytes, threshold) = (from_fn(|_| noise.next() as u8), noise.next() as u8);
        assert_eq!(simd.bytes_at_least(&bytes, threshold), mask_of(|i| bytes[i] >= threshold));
    });
}

#[test]
fn byte_sums_stop_at_255() {
    on_every_set!(|simd, noise| {
        let (before, addends) = (noise.next().to_le_bytes(), noise.next().to_le_bytes());
        let mut after = before;
        simd.add_saturating(&mut after, &addends);
        assert_eq!(after, from_fn(|i| before[i].saturating_add(addends[i])));
    });
}

#[test]
fn split_planes_merge_back() {
    on_every_set!(|simd, noise| {
        let shift = 1 + noise.next() % 31;
        let values = from_fn(|_| (noise.next() as i32 >> shift) as f32);
        let (mut planes, mut twin, mut merged) = ([1; 32], [2; 32], [0.0; 64]);
        let (count, negative) = simd.split_planes(&values, 0.5, &mut planes);
        assert_eq!((count, negative), Portable.split_planes(&values, 0.5, &mut twin));
        assert_eq!(planes[..count.next_multiple_of(8)], twin[..count.next_multiple_of(8)]);
        simd.merge_planes(&planes[..count], negative, &mut merged);
        assert_eq!(merged.map(f32::to_bits), values.map(|value| (value * 0.5).trunc().to_bits()));
    });
}

#[test]
fn packed_bytes_match_the_twin() {
    on_every_set!(|simd, noise| {
        let (bytes, step) = (from_fn(|_| noise.next()), noise.next() as i16);
        let mut weights = from_fn(|_| noise.next() as i16);
        let mut twin = weights;
        assert_eq!(simd.dot_packed(bytes, &weights), Portable.dot_packed(bytes, &weights));
        simd.add_packed(bytes, step, &mut weights);
        Portable.add_packed(bytes, step, &mut twin);
        assert_eq!(weights, twin);
    });
}

#[test]
fn layers_match_the_twin_even_when_they_saturate() {
    fn random<const PAIRS: usize, const N: usize>(noise: &mut TestRng) -> Layer<PAIRS, N> {
        let (mut layer, shift) = (Layer::ZERO, noise.next() % 6);
        layer
            .weights
            .as_flattened_mut()
            .as_flattened_mut()
            .fill_with(|| noise.next() as i8 / (1 << shift));
        layer.biases = from_fn(|_| noise.next() as i16 >> 3);
        layer
    }
    fn check<const PAIRS: usize, const HIDDEN: usize>(simd: impl Simd, noise: &mut TestRng) {
        let (first, second) = (random::<256, HIDDEN>(noise), random::<PAIRS, 32>(noise));
        let inputs = from_fn(|_| noise.next() as i8 * i8::from(noise.next().is_multiple_of(4)));
        let hidden = simd.signed_layer(&first, &inputs);
        assert_eq!(hidden, Portable.signed_layer(&first, &inputs));
        assert_eq!(simd.layer(&second, &hidden), Portable.layer(&second, &hidden));
        assert_ne!(simd.layer(&second, &hidden), [0; 32]);
    }
    on_every_set!(|simd, noise| {
        check::<32, 64>(simd, &mut noise);
        check::<64, 128>(simd, &mut noise);
    });
}
