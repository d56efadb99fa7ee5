//! How packets lie in a capture or a modem's bytes: raw, KISS, AGWPE, hex, pcap or gzip.
//!
//! A format is found in [`FORMATS`] by its name, or by [`recognise`] from its first bytes. It writes
//! packets through [`Encode`], and a [`FormatDecoder`] finds them again. Nothing here does I/O.

#![warn(missing_docs)]

mod agwpe;
mod ax25;
mod chunk;
mod error;
mod format;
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

pub use chunk::Chunk;
pub use error::{FormatError, ParseError};
pub use format::{
    Decode, Decoded, Encode, FORMATS, FormatDecoder, FormatListing, LeftOut, SharedFormat,
};
pub use modem::{FrameLimit, ModemCheck};
pub use parameters::LinkParameters;
pub use raw::raw;
pub use recognise::{Reading, START, readings, recognise};
