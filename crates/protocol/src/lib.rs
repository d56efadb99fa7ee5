//! A transmitter and an assembler for each kind of packet, without I/O.
//!
//! An embedded [`Object`] and a [`Plan`] make an [`ObjectTransmitter`]; an exact file makes a
//! [`file::FileTransmitter`]. At the far end a [`wire::Deframer`] finds their packets, [`Fields`]
//! says where each belongs, and a [`group::Assembly`] or a [`file::BlockDecoder`] rebuilds what it
//! can. Time and ids are always arguments.

#![warn(missing_docs)]

mod attempts;
pub mod catalogue;
pub mod encryption;
pub mod feedback;
mod fields;
pub mod file;
pub mod group;
pub mod independent;
pub mod inner;
pub mod loss;
mod object;
mod object_key;
pub mod prsb;
pub mod refine;
pub mod sliding;
pub mod stream;
mod takeover;
#[cfg(test)]
mod testing;
pub mod tunnel;
pub mod video;
pub mod wire;

use attempts::Attempts;
pub use cliffless_wire::SendError;
pub use cliffless_wire::manifest::MAX_NAME;
pub use fields::{Fields, Verdict};
pub use group::{Geometry, Level, Map, ObjectTransmitter, Plan};
pub use object::{Check, Content, Manifest, Object, Prefix, payload_check};
pub use object_key::{ObjectKey, ObjectShape};
