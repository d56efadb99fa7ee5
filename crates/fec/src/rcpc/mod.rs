//! Rate-compatible punctured convolutional codes, with a list Viterbi decoder.
//!
//! A [`Code`] is a family and a rate. A [`Block`] fits it to a number of channel bits, and encodes.
//! A [`Decoder`] offers the likeliest messages in turn to a check, such as a CRC.

mod block;
mod code;
mod crc;
mod decoder;
#[cfg(test)]
#[path = "../../benches/libfec_viterbi/mod.rs"]
mod libfec;
mod list;
#[cfg(test)]
mod tests;

pub use block::{Block, Order};
pub use code::{Code, Family, ParseCodeError};
pub use crc::crc;
pub use decoder::Decoder;
