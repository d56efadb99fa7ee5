//! The whole product as two state machines with no I/O: a [`send::Sender`] and a
//! [`receive::Receiver`], for every mode.
//!
//! Each is given the time, a seed and a [`storage::Storage`]. A driver moves bytes, runs jobs and
//! acts on events, and decides nothing about the protocol.

#![warn(missing_docs)]

pub mod receive;
pub mod request;
pub mod send;
pub mod source;
pub mod storage;
mod system;
