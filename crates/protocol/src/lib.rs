//! The Cliffless wire format, transmitter and receiver, without I/O.

pub mod inner;
pub mod prsb;
pub mod stream;
pub mod wire;
