//! NEON, which multiplies by looking up nibbles.

use std::arch::aarch64::*;
use std::mem::transmute;

use super::lanes::{Kernel, Lanes, read, write};
use super::tables::NIBBLES;

#[derive(Clone, Copy)]
struct NeonLanes;

#[target_feature(enable = "neon")]
pub(super) fn run(kernel: impl Kernel) {
    kernel.run(NeonLanes);
}

impl Lanes for NeonLanes {
    const WIDTH: usize = 16;
    type Vector = uint8x16_t;
    type Operand = [uint8x16_t; 2];
    type Factor = [uint8x16_t; 2];

    #[inline(always)]
    fn zero(self) -> uint8x16_t {
        // SAFETY: `self` proves NEON.
        unsafe { vdupq_n_u8(0) }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> uint8x16_t {
        // SAFETY: both types are plain bytes of one size.
        unsafe { transmute::<[u8; 16], uint8x16_t>(read(bytes)) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: uint8x16_t) {
        // SAFETY: both types are plain bytes of one size.
        write(bytes, unsafe { transmute::<uint8x16_t, [u8; 16]>(vector) });
    }

    #[inline(always)]
    fn xor(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: `self` proves NEON.
        unsafe { veorq_u8(a, b) }
    }

    #[inline(always)]
    fn operand(self, vector: uint8x16_t) -> [uint8x16_t; 2] {
        // SAFETY: `self` proves NEON.
        unsafe { [vandq_u8(vector, vdupq_n_u8(0x0f)), vshrq_n_u8::<4>(vector)] }
    }

    #[inline(always)]
    fn factor<const DIVIDE: bool>(self, value: usize) -> [uint8x16_t; 2] {
        let tables = &NIBBLES[usize::from(DIVIDE)][value];
        [self.load(&tables.low), self.load(&tables.high)]
    }

    #[inline(always)]
    fn mul(self, operand: [uint8x16_t; 2], factor: [uint8x16_t; 2]) -> uint8x16_t {
        // SAFETY: `self` proves NEON.
        unsafe { veorq_u8(vqtbl1q_u8(factor[0], operand[0]), vqtbl1q_u8(factor[1], operand[1])) }
    }
}
