//! Packet transports and pacing on tokio.
//!
//! A [`Link`] is either UDP, or a byte stream (a file, a pipe, TCP or a serial port) with a format
//! (raw, KISS or pcap). The formats and the pacer do no I/O.

#![warn(missing_docs)]

mod address;
mod error;
mod format;
mod pacing;
mod parameters;
mod rate;
mod reader;
mod recorder;
mod stream;
mod udp;
mod writer;

pub use address::Link;
pub use error::{FormatError, LinkError, ParseError};
pub use format::FormatDecoder;
pub use rate::Rate;
pub use reader::{Chunk, LinkReadOptions, Reader, read_all};
pub use recorder::Recorder;
pub use writer::{LinkWriteOptions, Writer};
