//! Reed-Solomon, LT, RCPC and CRC codes.

pub mod crc;
pub mod errors;
pub mod lt;
pub mod rcpc;
pub mod rs;
