//! Reed-Solomon, LT, RCPC and CRC codes.

pub mod crc;
pub mod rcpc;
pub mod rs;
