//! Which instruction sets this processor has.

use std::sync::LazyLock;

/// An instruction set that this processor is known to have.
///
/// Only detection makes one, so holding it is the proof that a kernel needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(pub(crate) IsaLevel);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IsaLevel {
    Portable,
    /// AVX2, BMI1, BMI2, LZCNT and POPCNT.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// All of `Avx2`, with GFNI.
    #[cfg(target_arch = "x86_64")]
    Avx2Gfni,
    /// All of `Avx2Gfni`, with AVX-512 F, BW, DQ, VL and VNNI.
    #[cfg(target_arch = "x86_64")]
    Avx512Gfni,
    #[cfg(target_arch = "aarch64")]
    Neon,
    /// Only the networks of `best` and `max` have kernels for it.
    #[cfg(target_feature = "simd128")]
    Wasm,
}

impl Isa {
    /// Plain Rust, which every processor runs.
    pub const PORTABLE: Self = Self(IsaLevel::Portable);

    /// The fastest one here.
    pub fn best() -> Self {
        static BEST: LazyLock<Isa> = LazyLock::new(|| Isa::all().pop().unwrap_or(Isa::PORTABLE));
        *BEST
    }

    /// Every one here, slowest first, so that tests can check each against the portable twin.
    pub fn all() -> Vec<Self> {
        let detected = detect().into_iter().take_while(|&(_, present)| present);
        let accelerated = detected.map(|(level, _)| Self(level));
        std::iter::once(Self::PORTABLE).chain(accelerated).collect()
    }
}

#[cfg(target_arch = "x86_64")]
fn detect() -> [(IsaLevel, bool); 3] {
    use std::arch::is_x86_feature_detected as has;
    let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt");
    let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
    let avx512 = avx512 && has!("avx512vnni");
    [(IsaLevel::Avx2, avx2), (IsaLevel::Avx2Gfni, has!("gfni")), (IsaLevel::Avx512Gfni, avx512)]
}

#[cfg(target_arch = "aarch64")]
fn detect() -> [(IsaLevel, bool); 1] {
    [(IsaLevel::Neon, std::arch::is_aarch64_feature_detected!("neon"))]
}

#[cfg(target_feature = "simd128")]
fn detect() -> [(IsaLevel, bool); 1] {
    [(IsaLevel::Wasm, true)]
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128")))]
fn detect() -> [(IsaLevel, bool); 0] {
    []
}
