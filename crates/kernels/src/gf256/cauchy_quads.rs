//! The Cauchy product for AVX-512 with GFNI, with four inputs to a vector.
//!
//! A level of ULP is only some dozens of bytes wide, which would leave much of a 64-byte vector
//! empty. So here a vector holds 16 bytes from each of four consecutive points, a *quad*. GFNI
//! multiplies each quarter by a factor of its own, and the quarters are added at the end.

use std::arch::x86_64::*;
use std::array;
use std::mem::{MaybeUninit, transmute};
use std::ops::Range;

use super::Weights;
use super::cauchy::weight;
use super::tables::{MATRICES, QUAD_MATRICES};

const QUADS: usize = 64;
/// The bytes of one input in a vector.
const STRIP: usize = 16;
const VECTOR: usize = 4 * STRIP;
/// The most strips that are summed at a time.
const MOST_STRIPS: usize = 5;

/// A bit for each quad that has a known point.
#[target_feature(enable = "bmi2")]
pub(super) fn quads_of(weights: &Weights) -> u64 {
    let of_word =
        |word: u64| _pext_u64(word | word >> 1 | word >> 2 | word >> 3, 0x1111_1111_1111_1111);
    weights.known.iter().rev().fold(0, |quads, &word| quads << 16 | of_word(word))
}

/// As [`cauchy`](super::cauchy), for outputs of `length` bytes and inputs in these `quads`.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,gfni,bmi1,lzcnt")]
pub(super) fn run(
    logs: &[u8; 256],
    inputs: &[(u8, &[u8])],
    outputs: &mut [(u8, &mut [u8])],
    quads: u64,
    length: usize,
) {
    let mut start = 0;
    while start < length {
        // Whole vectors are quicker, unless they would leave a lone strip.
        let end = if length - start <= MOST_STRIPS * STRIP { length } else { start + VECTOR };
        match (end - start).div_ceil(STRIP) {
            1 => panel::<1>(logs, inputs, outputs, quads, start..end),
            2 => panel::<2>(logs, inputs, outputs, quads, start..end),
            3 => panel::<3>(logs, inputs, outputs, quads, start..end),
            4 => panel::<4>(logs, inputs, outputs, quads, start..end),
            _ => panel::<MOST_STRIPS>(logs, inputs, outputs, quads, start..end),
        }
        start = end;
    }
}

/// Computes these bytes of every output. They make `STRIPS` strips, of which the last may be short.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,gfni,bmi1,lzcnt")]
fn panel<const STRIPS: usize>(
    logs: &[u8; 256],
    inputs: &[(u8, &[u8])],
    outputs: &mut [(u8, &mut [u8])],
    quads: u64,
    columns: Range<usize>,
) {
    // Only the quads up to the last that has an input are cleared.
    let mut room = [const { MaybeUninit::<[__m512i; STRIPS]>::uninit() }; QUADS];
    let scaled = &mut room[..QUADS - quads.leading_zeros() as usize];
    scaled.fill(MaybeUninit::new([_mm512_setzero_si512(); STRIPS]));
    // SAFETY: all of the slice has just been written.
    let scaled = unsafe { scaled.assume_init_mut() };
    let length = outputs[0].1.len();
    assert!(columns.end <= length && columns.len().div_ceil(STRIP) == STRIPS);
    let head_mask = !u64::MAX.unbounded_shl(columns.len().min(VECTOR) as u32);
    let tail_mask = !u16::MAX.unbounded_shl(columns.len().saturating_sub(VECTOR) as u32);
    let scale = |&(point, bytes): &(u8, &[u8])| {
        assert!(bytes.len() == length, "inputs differ in length");
        let factor = _mm512_set1_epi64(MATRICES[1][weight(logs, point.into())].cast_signed());
        let mut strips = [_mm_setzero_si128(); MOST_STRIPS];
        // SAFETY: the masks keep both loads within `columns`, which is within the slice, and a
        // vector is four quarters.
        unsafe {
            let start = bytes.as_ptr().add(columns.start);
            let head = _mm512_maskz_loadu_epi8(head_mask, start.cast());
            let head = _mm512_gf2p8affine_epi64_epi8::<0>(head, factor);
            strips[..4].copy_from_slice(&transmute::<__m512i, [__m128i; 4]>(head));
            if STRIPS == MOST_STRIPS {
                let tail = _mm_maskz_loadu_epi8(tail_mask, start.add(VECTOR).cast());
                strips[4] = _mm_gf2p8affine_epi64_epi8::<0>(tail, _mm512_castsi512_si128(factor));
            }
        }
        (usize::from(point), strips)
    };
    let mut place = |(point, strips): (usize, [__m128i; MOST_STRIPS])| {
        for (vector, strip) in scaled[point / 4].iter_mut().zip(strips) {
            // SAFETY: a vector is four quarters, and any bytes are valid for either type.
            let quarters = unsafe { transmute::<&mut __m512i, &mut [__m128i; 4]>(vector) };
            quarters[point % 4] = strip;
        }
    };
    // A load may have to wait for the places of earlier stores, so four inputs are read at a time.
    let (in_fours, others) = inputs.as_chunks::<4>();
    for [a, b, c, d] in in_fours {
        let (a, b, c, d) = (scale(a), scale(b), scale(c), scale(d));
        place(a);
        place(b);
        place(c);
        place(d);
    }
    for input in others {
        place(scale(input));
    }
    let (fours, rest) = outputs.as_chunks_mut::<4>();
    for outputs in fours {
        tile(logs, scaled, outputs, quads, columns.clone());
    }
    let (pairs, last) = rest.as_chunks_mut::<2>();
    for outputs in pairs {
        tile(logs, scaled, outputs, quads, columns.clone());
    }
    for output in last {
        tile(logs, scaled, array::from_mut(output), quads, columns.clone());
    }
}

/// Sums `ROWS` outputs in registers.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vl,gfni,bmi1,lzcnt")]
fn tile<const STRIPS: usize, const ROWS: usize>(
    logs: &[u8; 256],
    scaled: &[[__m512i; STRIPS]],
    outputs: &mut [(u8, &mut [u8]); ROWS],
    mut quads: u64,
    columns: Range<usize>,
) {
    let zero = _mm512_setzero_si512();
    let points: [u8; ROWS] = array::from_fn(|row| outputs[row].0);
    let mut sums = [[zero; STRIPS]; ROWS];
    while quads != 0 {
        let quad = quads.trailing_zeros() as u8;
        quads &= quads - 1;
        let operands = &scaled[usize::from(quad)];
        for row in 0..ROWS {
            let factors = QUAD_MATRICES[usize::from(points[row] ^ (4 * quad))];
            for strip in 0..STRIPS {
                let product = _mm512_gf2p8affine_epi64_epi8::<0>(operands[strip], factors);
                sums[row][strip] = _mm512_xor_si512(sums[row][strip], product);
            }
        }
    }
    for row in 0..ROWS {
        let factor = _mm512_set1_epi64(MATRICES[0][weight(logs, points[row].into())].cast_signed());
        let bytes = &mut outputs[row].1[columns.clone()];
        for first in (0..STRIPS).step_by(4) {
            let strip = |index: usize| *sums[row].get(first + index).unwrap_or(&zero);
            let sum = add_quarters([strip(0), strip(1), strip(2), strip(3)]);
            store(&mut bytes[STRIP * first..], _mm512_gf2p8affine_epi64_epi8::<0>(sum, factor));
        }
    }
}

/// Quarter n of the result is the sum of the four quarters of vector n.
#[inline]
#[target_feature(enable = "avx512f")]
fn add_quarters([a, b, c, d]: [__m512i; 4]) -> __m512i {
    const EVEN: i32 = 0b10_00_10_00;
    const ODD: i32 = 0b11_01_11_01;
    let add_neighbours = |left, right| {
        let even = _mm512_shuffle_i64x2::<EVEN>(left, right);
        _mm512_xor_si512(even, _mm512_shuffle_i64x2::<ODD>(left, right))
    };
    add_neighbours(add_neighbours(a, b), add_neighbours(c, d))
}

/// Writes as much of a vector as fits.
#[inline]
#[target_feature(enable = "avx512bw")]
fn store(bytes: &mut [u8], vector: __m512i) {
    let mask = !u64::MAX.unbounded_shl(bytes.len().min(VECTOR) as u32);
    // SAFETY: the mask keeps the access within the slice.
    unsafe { _mm512_mask_storeu_epi8(bytes.as_mut_ptr().cast(), mask, vector) }
}
