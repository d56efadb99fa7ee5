//! Arithmetic on slices over GF(256), the field of `reed-solomon-erasure` (polynomial 0x11d).
//!
//! Each kernel is written once, over the few vector operations in `lanes::Lanes`. The Cauchy product
//! has a second form for AVX-512, which suits narrow slices.

mod cauchy;
#[cfg(target_arch = "x86_64")]
mod cauchy_quads;
mod combine;
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod slices;
mod tables;
mod weights;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use cauchy::cauchy;
pub use combine::combine;
pub use reed_solomon_erasure::galois_8::mul;
pub use slices::{StridedRows, horner_step, mul_add, sum};
pub use tables::{EXP, INVERSE, LOG};
pub use weights::Weights;

#[cfg(test)]
fn noise(seed: usize, length: usize) -> Vec<u8> {
    let byte = |at: usize| {
        let mixed = ((seed * 7919 + at + 1) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 56) as u8
    };
    (0..length).map(byte).collect()
}
