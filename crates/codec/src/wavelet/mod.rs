//! The wavelet transforms, by lifting.
//!
//! All arithmetic is single precision in a fixed order with no fused operations, so every
//! processor gives the same bits.

mod analysis;
mod columns;
mod lifting;
mod plane;
pub(crate) mod pyramid;
mod synthesis;

pub(crate) use lifting::{Wavelet, round};
pub(crate) use plane::{forward, inverse};
pub(crate) use synthesis::merge_level;
