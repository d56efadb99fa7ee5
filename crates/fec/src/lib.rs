//! Reed-Solomon, LT, random linear, sliding-window, RCPC and CRC codes.

#![warn(missing_docs)]

pub mod errors;
pub mod linear;
pub mod lt;
pub mod rcpc;
pub mod rs;
pub mod sliding;

pub use cliffless_wire::crc;
