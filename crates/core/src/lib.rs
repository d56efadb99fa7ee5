//! The whole product as two state machines with no I/O.

pub mod claim;
pub mod send;
pub mod source;
pub mod storage;
