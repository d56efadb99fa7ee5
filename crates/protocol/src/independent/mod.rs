//! Packets that each decode alone, with no code across them (Stanković, Hamzaoui and Xiong).
//!
//! The body is the codec's alone, so that no byte is spent twice on saying where it belongs. The
//! receiver is lent a [`Locate`] to read that.

mod assembly;

use std::ops::Range;

pub use assembly::PartAssembly;

/// Says which of a picture's parts a body holds, and how many parts there are.
pub type Locate = fn(&[u8]) -> Option<(Range<usize>, usize)>;
