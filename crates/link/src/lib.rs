//! Packet transports and pacing on tokio.
//!
//! A [`Link`] is either UDP, or a byte stream (a file, a pipe, TCP or a serial port) with a format
//! (raw, KISS, AGWPE, hex or pcap). The formats are in `cliffless-capture`.

#![warn(missing_docs)]

mod address;
mod error;
mod identity;
mod pacing;
mod rate;
mod reader;
mod recorder;
mod sample;
mod socket;
mod stream;
mod system;
mod udp;
mod writer;

pub use address::Link;
pub use cliffless_capture::{Chunk, Decoded, FormatDecoder, LeftOut, ParseError, Reading};
pub use error::LinkError;
pub use identity::is_same_file;
pub use rate::Rate;
pub use reader::{LinkReadOptions, Reader, read_all};
pub use recorder::Recorder;
pub use sample::{LeftOutFrames, Sample, Sampler};
pub use socket::{Connection, Endpoint, Listener};
pub use writer::{LinkWriteOptions, Writer};
