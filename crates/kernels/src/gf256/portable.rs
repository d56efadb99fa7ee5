//! The portable twin, on the arithmetic of `reed-solomon-erasure`.

use reed_solomon_erasure::galois_8::mul;

use super::INVERSE;
use super::lanes::{Kernel, Lanes, read, write};

#[derive(Clone, Copy)]
struct PortableLanes;

#[inline(never)]
pub(super) fn run(kernel: impl Kernel) {
    kernel.run(PortableLanes);
}

impl Lanes for PortableLanes {
    const WIDTH: usize = 8;
    type Vector = u64;
    type Operand = [u8; 8];
    type Factor = u8;

    #[inline(always)]
    fn zero(self) -> u64 {
        0
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> u64 {
        u64::from_ne_bytes(read(bytes))
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8], vector: u64) {
        write(bytes, vector.to_ne_bytes());
    }

    #[inline(always)]
    fn xor(self, a: u64, b: u64) -> u64 {
        a ^ b
    }

    #[inline(always)]
    fn operand(self, vector: u64) -> [u8; 8] {
        vector.to_ne_bytes()
    }

    #[inline(always)]
    fn factor<const DIVIDE: bool>(self, value: usize) -> u8 {
        if DIVIDE { INVERSE[value] } else { value as u8 }
    }

    #[inline(always)]
    fn mul(self, operand: [u8; 8], factor: u8) -> u64 {
        u64::from_ne_bytes(operand.map(|byte| mul(factor, byte)))
    }
}
