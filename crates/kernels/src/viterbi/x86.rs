//! One butterfly a 16-bit lane. `maddubs` sums the symbols at which a branch outputs a 1.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::{ForwardPass, RESCALE_EVERY, Trellis, initial_metrics};

/// Reads a vector from the front of a slice of plain integers.
#[inline(always)]
fn load<V: Vector, T: VectorElement>(from: &[T]) -> V {
    assert!(size_of_val(from) >= size_of::<V>());
    // SAFETY: the slice is long enough, and any bytes make a valid vector.
    unsafe { from.as_ptr().cast::<V>().read_unaligned() }
}

#[inline(always)]
fn store<V: Vector>(to: &mut [i16], vector: V) {
    assert!(size_of_val(to) >= size_of::<V>());
    // SAFETY: the slice is long enough, and any bytes make valid integers.
    unsafe { to.as_mut_ptr().cast::<V>().write_unaligned(vector) }
}

trait Vector: Copy {}
impl Vector for __m128i {}
impl Vector for __m256i {}

/// A type whose slices may be loaded as vectors.
trait VectorElement {}
impl VectorElement for i16 {}
impl VectorElement for [u8; 2] {}

#[inline(always)]
fn pairs(symbols: &[i8; 4]) -> [i16; 2] {
    let [a, b, c, d] = symbols.map(i8::cast_unsigned);
    [i16::from_le_bytes([a, b]), i16::from_le_bytes([c, d])]
}

#[target_feature(enable = "avx2")]
pub(super) fn avx2_64<const MARGINS: bool>(trellis: &Trellis, pass: ForwardPass) {
    let ones: [[__m256i; 2]; 2] =
        from_fn(|part| from_fn(|g| load(&trellis.outputs[g][16 * part..])));
    let initial = initial_metrics();
    let mut metrics: [__m256i; 4] = from_fn(|part| load(&initial[16 * part..]));
    for (step, (symbols, decision)) in pass.symbols.iter().zip(pass.decisions).enumerate() {
        if step % RESCALE_EVERY == 0 {
            let offset = _mm256_broadcastw_epi16(_mm256_castsi256_si128(metrics[0]));
            for metric in &mut metrics {
                *metric = _mm256_sub_epi16(*metric, offset);
            }
        }
        let [first, second] = pairs(symbols);
        let (first, second) = (_mm256_set1_epi16(first), _mm256_set1_epi16(second));
        let branch = |[a, b]: [__m256i; 2]| {
            _mm256_add_epi16(_mm256_maddubs_epi16(a, first), _mm256_maddubs_epi16(b, second))
        };
        let total = branch([_mm256_set1_epi8(1); 2]);
        let old = metrics;
        let mut from_upper = [[_mm256_setzero_si256(); 2]; 2];
        for part in 0..2 {
            let straight = branch(ones[part]);
            let crossed = _mm256_sub_epi16(total, straight);
            let mut select = |parity: usize, lower, upper| {
                let a = _mm256_add_epi16(old[part], lower);
                let b = _mm256_add_epi16(old[part + 2], upper);
                if MARGINS {
                    let margin = _mm256_abs_epi16(_mm256_sub_epi16(a, b));
                    store(&mut pass.margins[step * 64 + parity * 32 + part * 16..], margin);
                }
                from_upper[parity][part] = _mm256_cmpgt_epi16(b, a);
                _mm256_max_epi16(a, b)
            };
            let (even, odd) = (select(0, straight, crossed), select(1, crossed, straight));
            let (low, high) = (_mm256_unpacklo_epi16(even, odd), _mm256_unpackhi_epi16(even, odd));
            metrics[2 * part] = _mm256_permute2x128_si256::<0x20>(low, high);
            metrics[2 * part + 1] = _mm256_permute2x128_si256::<0x31>(low, high);
        }
        let bits = |[a, b]: [__m256i; 2]| {
            let bytes = _mm256_permute4x64_epi64::<0xD8>(_mm256_packs_epi16(a, b));
            u64::from(_mm256_movemask_epi8(bytes).cast_unsigned())
        };
        *decision = bits(from_upper[0]) | bits(from_upper[1]) << 32;
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn avx2_16<const MARGINS: bool>(trellis: &Trellis, pass: ForwardPass) {
    let ones: [__m128i; 2] = [load(&trellis.outputs[0]), load(&trellis.outputs[1])];
    let zeros = ones.map(|bits| _mm_xor_si128(bits, _mm_set1_epi8(1)));
    let initial = initial_metrics();
    let (mut lower, mut upper): (__m128i, __m128i) = (load(&initial), load(&initial[8..]));
    for (step, (symbols, decision)) in pass.symbols.iter().zip(pass.decisions).enumerate() {
        if step % RESCALE_EVERY == 0 {
            let offset = _mm_broadcastw_epi16(lower);
            (lower, upper) = (_mm_sub_epi16(lower, offset), _mm_sub_epi16(upper, offset));
        }
        let [first, second] = pairs(symbols);
        let (first, second) = (_mm_set1_epi16(first), _mm_set1_epi16(second));
        let branch = |[a, b]: [__m128i; 2]| {
            _mm_add_epi16(_mm_maddubs_epi16(a, first), _mm_maddubs_epi16(b, second))
        };
        let (straight, crossed) = (branch(ones), branch(zeros));
        let mut select = |parity: usize, from_lower, from_upper| {
            let (a, b) = (_mm_add_epi16(lower, from_lower), _mm_add_epi16(upper, from_upper));
            if MARGINS {
                let margin = _mm_abs_epi16(_mm_sub_epi16(a, b));
                store(&mut pass.margins[step * 16 + parity * 8..], margin);
            }
            (_mm_max_epi16(a, b), _mm_cmpgt_epi16(b, a))
        };
        let (even, even_bits) = select(0, straight, crossed);
        let (odd, odd_bits) = select(1, crossed, straight);
        *decision = _mm_movemask_epi8(_mm_packs_epi16(even_bits, odd_bits)) as u64;
        (lower, upper) = (_mm_unpacklo_epi16(even, odd), _mm_unpackhi_epi16(even, odd));
    }
}
