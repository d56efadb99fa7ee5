//! The orthonormal 8 x 8 DCT, in integers.

use super::{AREA, Coefficients, SIDE, ZIGZAG};

/// How many fraction bits [`BASIS`] has.
const BASIS_BITS: u32 = 12;
/// How many fraction bits are kept between the rows and the columns.
const KEPT_BITS: u32 = 4;
/// Half the cosine of n sixteenths of a half turn, with `BASIS_BITS` fraction bits.
const HALF_COSINES: [i16; 9] = [2048, 2009, 1892, 1703, 1448, 1138, 784, 400, 0];

/// Each frequency's basis function over the first four samples. The rest mirror them.
const BASIS: [[i16; SIDE / 2]; SIDE] = {
    let mut basis = [[HALF_COSINES[4]; SIDE / 2]; SIDE];
    let mut entry = SIDE / 2;
    while entry < AREA / 2 {
        let (frequency, sample) = (entry / 4, entry % 4);
        let angle = (2 * sample + 1) * frequency % 32;
        let angle = if angle > 16 { 32 - angle } else { angle };
        basis[frequency][sample] =
            if angle > 8 { -HALF_COSINES[16 - angle] } else { HALF_COSINES[angle] };
        entry += 1;
    }
    basis
};

/// Transforms rows of samples that have `fraction_bits` and are within ±2,048 with them.
pub fn forward(samples: &[[i16; SIDE]; SIDE], fraction_bits: u32, out: &mut Coefficients) {
    let mut columns = [[0; SIDE]; SIDE];
    for (y, row) in samples.iter().enumerate() {
        let transformed = transform(&row.map(i32::from), BASIS_BITS - KEPT_BITS);
        for (column, value) in columns.iter_mut().zip(transformed) {
            column[y] = value;
        }
    }
    for column in &mut columns {
        *column = transform(column, BASIS_BITS + KEPT_BITS + fraction_bits);
    }
    for (out, place) in out.iter_mut().zip(ZIGZAG.map(usize::from)) {
        *out = columns[place % SIDE][place / SIDE % SIDE] as i16;
    }
}

/// One dimension, rounded to the nearest after a shift to the right.
fn transform(samples: &[i32; SIDE], shift: u32) -> [i32; SIDE] {
    let mut out = [1 << (shift - 1); SIDE];
    for at in 0..SIDE / 2 {
        let (first, last) = (samples[at], samples[SIDE - 1 - at]);
        let folded = [first + last, first - last];
        for (frequency, sum) in out.iter_mut().enumerate() {
            *sum += folded[frequency % 2] * i32::from(BASIS[frequency][at]);
        }
    }
    out.map(|sum| sum >> shift)
}
