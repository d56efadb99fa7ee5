//! An embedded object in stages, for a link that may end at any time.
//!
//! Its stream is cut into source packets, which go in order. A stage is some of them, and then some
//! parity. Each parity packet combines all source packets so far, so later parity also repairs what
//! an earlier stage's could not:
//!
//! ```text
//! sent     0 1 2 3 P 4 5 6 7 8 P 9 10 11 12 13 14 P P
//! covers   └───────┘
//!          └───────────────────┘
//!          └────────────────────────────────────────┘
//! ```
//!
//! To bound the work, the window starts again with each block of
//! [`BLOCK_SOURCES`](super::BLOCK_SOURCES).

mod assembly;
#[cfg(test)]
mod tests;
mod transmitter;

use std::iter::repeat_n;

pub(super) use assembly::StagedAssembly;
pub(super) use transmitter::StagedTransmitter;

/// Some source packets, and the parity packets that follow them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StageSize {
    /// At least one.
    pub sources: usize,
    /// There may be none.
    pub parity: usize,
}

/// The stages of a budget, in the order of sending.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stages(pub Vec<StageSize>);

impl Stages {
    /// How many source packets there are.
    pub fn sources(&self) -> usize {
        self.0.iter().map(|stage| stage.sources).fold(0, usize::saturating_add)
    }

    /// How many packets there are in all.
    pub fn packets(&self) -> usize {
        self.0.iter().map(|stage| stage.parity).fold(self.sources(), usize::saturating_add)
    }

    /// For each packet in turn, whether it is parity.
    pub fn order(&self) -> impl Iterator<Item = bool> {
        let packets =
            |stage: &StageSize| repeat_n(false, stage.sources).chain(repeat_n(true, stage.parity));
        self.0.iter().flat_map(packets)
    }
}
