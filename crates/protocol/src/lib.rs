//! The Cliffless wire format, transmitter and receiver, without I/O.
//!
//! An embedded [`Object`] and a [`Plan`] make an [`ObjectTransmitter`]; an exact file makes a
//! [`file::FileTransmitter`]. At the far end a [`wire::Deframer`] finds their packets,
//! and a [`Receiver`] rebuilds what it can. Time and ids are always arguments.

mod attempts;
pub mod feedback;
pub mod file;
pub mod group;
pub mod independent;
pub mod inner;
pub mod loss;
mod object;
pub mod prsb;
mod receiver;
pub mod refine;
pub mod stream;
#[cfg(test)]
mod testing;
pub mod video;
pub mod wire;

use attempts::Attempts;
pub use cliffless_wire::SendError;
pub use group::{Geometry, Level, Map, ObjectTransmitter, Plan};
pub use object::{Check, Content, Manifest, Object, Prefix, payload_check};
pub use receiver::{
    Delivery, MemoryStore, ObjectKey, Output, Reason, Receiver, Settings, Shape, Store, Verdict,
};
#[cfg(test)]
use testing::Budget;
