//! How packets lie in a capture or a modem's bytes: raw, KISS, AGWPE, hex, pcap or gzip.
//!
//! A format is found in [`FORMATS`] by its name, or by [`recognise`] from its first bytes. It writes
//! packets through [`Encode`], and a [`FormatDecoder`] finds them again. A [`CaptureReader`] does both
//! for a file of any format. Nothing here does I/O.

#![warn(missing_docs)]

mod agwpe;
mod ax25;
mod capture;
mod chunk;
mod error;
mod format;
pub mod guess;
pub mod gzip;
mod hex;
mod kiss;
mod modem;
mod parameters;
mod pcap;
mod raw;
mod recognise;
mod skipped;
#[cfg(test)]
mod tests;
mod warnings;

pub use capture::CaptureReader;
pub use chunk::Chunk;
pub use cliffless_wire::envelope::MAX_PACKET_SIZE;
pub use error::{FormatError, ParseError};
pub use format::{
    Decode, Decoded, Encode, FORMATS, FormatDecoder, FormatListing, LeftOut, SharedFormat,
};
pub use modem::{FrameLimit, ModemCheck};
pub use parameters::LinkParameters;
pub use raw::raw;
pub use recognise::{Reading, START, readings, recognise};
pub use warnings::with_warnings;
