//! The transmitter and the assembly of embedded objects.
//!
//! [`cliffless_wire::group`] defines the groups, levels and headers. An [`ObjectTransmitter`] codes
//! a whole object at once with SIMD, and follows its Reed-Solomon shards with LT symbols. An
//! [`Assembly`] takes those packets in any order, and gives the longest prefix that they allow.
//!
//! Both also serve an object that goes in [`Stages`] instead of levels.

mod assembly;
mod coded;
mod level_assembly;
mod level_transmitter;
mod map;
mod plan;
mod repair;
mod shards;
mod spare;
mod staged;
#[cfg(test)]
mod tests;
mod transmitter;

pub use assembly::Assembly;
pub use cliffless_wire::group::*;
pub(crate) use coded::CodedObject;
pub use map::{Map, StagedMap};
pub use plan::Plan;
pub use spare::{Agreement, compare_shards};
pub use staged::{StageSize, Stages};
pub use transmitter::ObjectTransmitter;
