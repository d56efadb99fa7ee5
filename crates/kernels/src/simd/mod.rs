//! Small vector operations for loops that are too branchy to be kernels themselves.
//!
//! A loop is written once against [`Simd`], marked `#[inline(always)]`, and run by [`with_simd!`],
//! which compiles it for each instruction set. Every set gives the same results, bit for bit.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod perceptron;
mod portable;
mod rows;
#[cfg(test)]
mod tests;
#[cfg(target_feature = "simd128")]
mod wasm;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx2::Avx2;
#[cfg(target_arch = "aarch64")]
pub(crate) use neon::Neon;
pub use perceptron::{Layer, Perceptron};
pub use portable::Portable;
pub use rows::{add_rows, load_rows};
#[cfg(target_feature = "simd128")]
pub(crate) use wasm::Wasm;

/// Evaluates an expression with a [`Simd`] for an [`Isa`](crate::Isa), compiled for that set.
#[macro_export]
macro_rules! with_simd {
    ($isa:expr, |$simd:pat_param| $body:expr) => {
        match $crate::simd::accelerated($isa) {
            Some(token) => $crate::simd::Simd::run(
                token,
                #[inline(always)]
                |$simd| $body,
            ),
            None => $crate::simd::Simd::run(
                $crate::simd::Portable,
                #[inline(always)]
                |$simd| $body,
            ),
        }
    };
}

/// The vector operations of `isa`, if it has any beyond the portable ones.
#[doc(hidden)]
pub fn accelerated(isa: crate::Isa) -> Option<Native> {
    Native::new(isa)
}

#[cfg(target_arch = "x86_64")]
type Native = Avx2;
#[cfg(target_arch = "aarch64")]
type Native = Neon;
#[cfg(target_feature = "simd128")]
type Native = Wasm;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128")))]
type Native = Portable;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128")))]
impl Portable {
    fn new(_: crate::Isa) -> Option<Self> {
        None
    }
}

/// Proof of an instruction set, and its operations. Bit i of a mask stands for element i.
pub trait Simd: Copy {
    /// Calls `work`, which is compiled for this instruction set if it is inlined.
    fn run<R>(self, work: impl FnOnce(Self) -> R) -> R;

    /// Asks for an element's cache line, if the processor takes such hints. Any index is allowed.
    #[inline(always)]
    fn prefetch<T>(self, _slice: &[T], _index: usize) {}

    /// Packs the bits of `value` that `mask` selects into the low bits.
    fn extract_bits(self, value: u64, mask: u64) -> u64;

    /// Spreads the low bits of `value` over the places that `mask` selects.
    fn deposit_bits(self, value: u64, mask: u64) -> u64;

    /// Which bytes are `threshold` or more.
    fn bytes_at_least(self, bytes: &[u8; 64], threshold: u8) -> u64;

    /// Adds byte to byte, stopping at 255.
    fn add_saturating(self, bytes: &mut [u8; 8], addends: &[u8; 8]);

    /// Slices the integer parts of `|value| * scale`, each below 2^31, into bit planes.
    ///
    /// Returns how many planes are in use, lowest first, and which values have their sign bit set.
    /// Planes are written in eights, so those up to the next multiple of 8 are zero.
    fn split_planes(self, values: &[f32; 64], scale: f32, planes: &mut [u64; 32]) -> (usize, u64);

    /// The integers that up to 31 bit planes make, lowest first, with the sign bits given.
    fn merge_planes(self, planes: &[u64], negative: u64, values: &mut [f32; 64]);

    /// The dot product of 32 signed bytes, packed little-endian, with `weights`.
    fn dot_packed(self, bytes: [u64; 4], weights: &[i16; 32]) -> i32;

    /// Adds `step` times each packed signed byte to its weight. Products wrap; sums saturate.
    fn add_packed(self, bytes: [u64; 4], step: i16, weights: &mut [i16; 32]);

    /// The outputs of a network's first layer.
    fn signed_layer<const N: usize>(self, layer: &Layer<256, N>, inputs: &[i8; 256]) -> [u8; N];

    /// The outputs of a later layer, given those of the one before.
    fn layer<const PAIRS: usize, const N: usize>(
        self,
        layer: &Layer<PAIRS, N>,
        inputs: &[u8],
    ) -> [u8; N];
}
