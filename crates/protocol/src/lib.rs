//! The Cliffless wire format, transmitter and receiver, without I/O.
//!
//! An embedded [`Object`] is planned by a [`Protection`] and becomes a [`Transmission`]; an exact
//! file becomes a [`file::Transmission`]. At the far end a [`wire::Deframer`] finds their packets,
//! and a [`Receiver`] rebuilds what it can. Time and ids are always arguments.

mod attempts;
mod error;
pub mod feedback;
pub mod file;
mod group;
pub mod independent;
pub mod inner;
pub mod loss;
mod object;
mod protection;
pub mod prsb;
mod receiver;
pub mod refine;
pub mod stream;
#[cfg(test)]
mod testing;
pub mod video;
pub mod wire;

use attempts::Attempts;
pub use error::SendError;
pub use group::{Geometry, Map, Transmission};
pub use object::{Check, Content, Manifest, Object, Prefix, payload_check};
pub use protection::{Budget, CONFIDENCE, Expectation, Method, Planned, Protection};
pub use receiver::{
    Delivery, MemoryStore, ObjectKey, Output, Reason, Receiver, Settings, Shape, Store, Verdict,
};
