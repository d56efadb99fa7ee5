//! The field GF(256), with the polynomial 0x11d. Addition is XOR.

/// The polynomial without its highest term.
const POLYNOMIAL: u8 = 0x1d;
/// How many elements are not zero. Logarithms are taken modulo this.
pub(crate) const ORDER: usize = 255;

/// `EXP[n]` is 2 to the power n. It has two periods, so that two logarithms can be added.
pub static EXP: [u8; 2 * ORDER] = {
    let mut table = [1; 2 * ORDER];
    let mut n = 1;
    while n < table.len() {
        let last = table[n - 1];
        table[n] = (last << 1) ^ if last >= 0x80 { POLYNOMIAL } else { 0 };
        n += 1;
    }
    table
};

/// Logarithms to base 2, with 0 for 0.
pub static LOG: [u8; 256] = {
    let mut table = [0; 256];
    let mut n = 0;
    while n < ORDER {
        table[EXP[n] as usize] = n as u8;
        n += 1;
    }
    table
};

/// Reciprocals, with 0 for 0.
pub static INVERSE: [u8; 256] = {
    let mut table = [0; 256];
    let mut n = 0;
    while n < ORDER {
        table[EXP[n] as usize] = EXP[ORDER - n];
        n += 1;
    }
    table
};

/// The product of two elements.
#[inline]
pub const fn mul(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { EXP[LOG[a as usize] as usize + LOG[b as usize] as usize] }
}
