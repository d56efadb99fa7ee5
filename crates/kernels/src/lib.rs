//! SIMD inner loops, chosen at run time, each with a portable twin.

#![warn(missing_docs)]
#![allow(unsafe_code)]

pub mod convolution;
mod cpu;
pub mod gf256;
pub mod matrix;
pub mod simd;
pub mod viterbi;

pub use cpu::Isa;
