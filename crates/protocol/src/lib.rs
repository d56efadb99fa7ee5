//! The Cliffless wire format, transmitter and receiver, without I/O.

pub mod inner;
pub mod wire;
