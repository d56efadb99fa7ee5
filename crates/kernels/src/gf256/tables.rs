//! The tables of the SIMD kernels, built at compile time from those of the field.

pub use cliffless_wire::gf256::{EXP, INVERSE, LOG};

/// `byte` times `value`, or over it.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
const fn scale(byte: usize, value: usize, divide: bool) -> u8 {
    let factor = if divide { INVERSE[value] } else { value as u8 };
    cliffless_wire::gf256::mul(byte as u8, factor)
}

/// The products of one value with every low nibble and every high nibble.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Nibbles {
    pub low: [u8; 16],
    pub high: [u8; 16],
}

/// Shuffle tables that multiply (`[0]`) or divide (`[1]`) by each value.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) static NIBBLES: [[Nibbles; 256]; 2] = {
    let mut tables = [[Nibbles { low: [0; 16], high: [0; 16] }; 256]; 2];
    let mut n = 0;
    while n < 2 * 256 * 16 {
        let (divide, value, nibble) = (n / 4096, n / 16 % 256, n % 16);
        tables[divide][value].low[nibble] = scale(nibble, value, divide == 1);
        tables[divide][value].high[nibble] = scale(nibble << 4, value, divide == 1);
        n += 1;
    }
    tables
};

/// Bit matrices for GF2P8AFFINEQB that multiply (`[0]`) or divide (`[1]`) by each value.
///
/// GFNI's own multiplication is fixed to another polynomial.
#[cfg(target_arch = "x86_64")]
pub(super) static MATRICES: [[u64; 256]; 2] = {
    let mut tables = [[0; 256]; 2];
    let mut n = 0;
    while n < 2 * 256 * 64 {
        let (divide, value, to, from) = (n / 16384, n / 64 % 256, n / 8 % 8, n % 8);
        let bit = scale(1 << from, value, divide == 1) >> to & 1;
        tables[divide][value] |= (bit as u64) << (8 * (7 - to) + from);
        n += 1;
    }
    tables
};

/// For each value, the matrices that divide a vector's quarters by `value ^ 0` to `value ^ 3`.
#[cfg(target_arch = "x86_64")]
pub(super) static QUAD_MATRICES: [std::arch::x86_64::__m512i; 256] = {
    let mut table = [[0; 8]; 256];
    let mut n = 0;
    while n < 256 * 8 {
        let (value, word) = (n / 8, n % 8);
        table[value][word] = MATRICES[1][value ^ (word / 2)];
        n += 1;
    }
    // SAFETY: any eight words are a vector.
    unsafe { std::mem::transmute::<[[u64; 8]; 256], _>(table) }
};

#[cfg(test)]
mod tests {
    use reed_solomon_erasure::galois_8::{div, exp, mul};

    use super::*;

    #[test]
    fn the_field_is_the_reference_field() {
        for value in 1..=255 {
            assert_eq!(exp(2, LOG[usize::from(value)].into()), value);
            assert_eq!(INVERSE[usize::from(value)], div(1, value));
        }
        assert!(EXP.windows(2).all(|pair| pair[1] == mul(pair[0], 2)));
    }

    /// Follows the instruction's definition, so that it runs on processors without GFNI too.
    #[cfg(target_arch = "x86_64")]
    #[test]
    fn affine_matrices_multiply_and_divide() {
        let from_isa_l = [0x0102_0408_1020_4080, 0x8001_8284_8810_2040, 0x55ab_0250_f5ea_d5aa];
        assert_eq!([1, 2, 0x53].map(|value| MATRICES[0][value]), from_isa_l);
        let affine = |matrix: u64, byte: u8| -> u8 {
            let parity = |bit: usize| (matrix.to_le_bytes()[7 - bit] & byte).count_ones() as u8 & 1;
            (0..8).map(|bit| parity(bit) << bit).sum()
        };
        for value in 1..=255 {
            for byte in 0..=255 {
                assert_eq!(affine(MATRICES[0][usize::from(value)], byte), mul(byte, value));
                assert_eq!(affine(MATRICES[1][usize::from(value)], byte), div(byte, value));
            }
        }
    }
}
