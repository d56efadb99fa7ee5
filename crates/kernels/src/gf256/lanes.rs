//! What a kernel needs from an instruction set, and the choice among them.

use crate::cpu::{Isa, IsaLevel};

/// Vector operations. A value of the type is proof that the processor has them.
pub(super) trait Lanes: Copy {
    /// Bytes in a vector.
    const WIDTH: usize;
    type Vector: Copy;
    /// A vector made ready for any number of multiplications.
    type Operand: Copy;
    /// A field element made ready likewise.
    type Factor: Copy;

    fn zero(self) -> Self::Vector;
    /// Reads the first `WIDTH` bytes; a shorter slice is padded with zeros.
    fn load(self, bytes: &[u8]) -> Self::Vector;
    /// Writes the first `WIDTH` bytes, or as many as fit.
    fn store(self, bytes: &mut [u8], vector: Self::Vector);
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn operand(self, vector: Self::Vector) -> Self::Operand;
    /// `value`, which is below 256, or with `DIVIDE` its reciprocal.
    fn factor<const DIVIDE: bool>(self, value: usize) -> Self::Factor;
    fn mul(self, operand: Self::Operand, factor: Self::Factor) -> Self::Vector;

    /// Hints that the cache line at `address`, which need not exist, is about to be read.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}
}

/// A loop over vectors. `run` and all that it calls must be `#[inline(always)]`, and free of
/// closures, to be compiled with the instruction set of its caller.
pub(super) trait Kernel {
    fn run<L: Lanes>(self, lanes: L);
}

#[inline]
pub(super) fn dispatch(isa: Isa, kernel: impl Kernel) {
    match isa.0 {
        IsaLevel::Portable => super::portable::run(kernel),
        // SAFETY: only detection makes an `Isa` of this level.
        #[cfg(target_arch = "x86_64")]
        IsaLevel::Avx2 => unsafe { super::x86::run_avx2(kernel) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        IsaLevel::Avx2Gfni => unsafe { super::x86::run_avx2_gfni(kernel) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        IsaLevel::Avx512Gfni => unsafe { super::x86::run_avx512_gfni(kernel) },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        IsaLevel::Neon => unsafe { super::neon::run(kernel) },
        #[cfg(target_feature = "simd128")]
        IsaLevel::Wasm => super::portable::run(kernel),
    }
}

/// The first `N` bytes, padded with zeros.
#[inline(always)]
pub(super) fn read<const N: usize>(bytes: &[u8]) -> [u8; N] {
    match bytes.first_chunk() {
        Some(whole) => *whole,
        None => {
            let mut padded = [0; N];
            padded[..bytes.len()].copy_from_slice(bytes);
            padded
        }
    }
}

/// Writes as much of `vector` as fits.
#[inline(always)]
pub(super) fn write<const N: usize>(bytes: &mut [u8], vector: [u8; N]) {
    match bytes.first_chunk_mut() {
        Some(whole) => *whole = vector,
        None => bytes.copy_from_slice(&vector[..bytes.len()]),
    }
}
