//! A picture's size is only a claim, so the work that it may cause follows the bytes behind it.

use cliffless_codec::Limits;

const FREE_SAMPLES: u64 = 1 << 24;
pub const SAMPLES_A_BYTE: u64 = 4096;
/// As many as the thinnest picture has. Any other has more only with two bytes sent for each.
const FREE_TREES: u64 = 1 << 16;
const TREES_A_BYTE: u64 = 64;

/// The largest picture to decode after hearing this many bytes of it, unless the user has said.
pub fn sample_limit(given: Option<u64>, heard: u64) -> u64 {
    given.unwrap_or((FREE_SAMPLES + SAMPLES_A_BYTE * heard).min(Limits::MAX_SAMPLES))
}

/// The same for the trees of independent packets, each of which costs as much as many samples.
pub fn tree_limit(given: Option<u64>, heard: u64) -> u64 {
    given.unwrap_or(FREE_TREES + TREES_A_BYTE * heard)
}
