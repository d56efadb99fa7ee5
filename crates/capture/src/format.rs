//! What every format does, and the list of them.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use crate::{
    Chunk, FormatError, FrameLimit, LinkParameters, ParseError, agwpe, gzip, hex, kiss, pcap,
};

/// Every format that a link can name. Each works over every carrier.
pub const FORMATS: &[FormatListing] =
    &[kiss::LISTING, agwpe::LISTING, pcap::LISTING, hex::LISTING, gzip::LISTING];

/// Room for the largest packet, a type byte and an AX.25 header.
pub(crate) const LONGEST_FRAME: usize = 66_000;

/// A format with its settings, which its readers and writers share.
pub type SharedFormat = Arc<dyn Encode>;

/// How a format is asked for.
pub struct FormatListing {
    /// What a link may call it. The first is its own name.
    pub names: &'static [&'static str],
    /// Examples, for the message about a link that is not understood.
    pub forms: &'static str,
    /// What completes "it looks like".
    pub(crate) description: &'static str,
    /// The extensions of a capture in this format.
    pub(crate) extensions: &'static [&'static str],
    /// Whether an input that begins so is in this format, beyond reasonable doubt.
    pub(crate) begins: fn(&[u8]) -> bool,
    /// Takes the name that was used, the carrier's path or address, and the link's parameters.
    pub parse: fn(&str, &str, &mut LinkParameters) -> Result<SharedFormat, ParseError>,
}

/// A format with its settings.
pub trait Encode: Debug + Send + Sync {
    /// Appends a packet, or a piece of a byte stream, that passed at `time` after the Unix epoch.
    fn encode(&self, bytes: &[u8], framed: bool, time: Duration, out: &mut Vec<u8>);

    /// What reads it, from its first byte.
    fn decoder(&self) -> Box<dyn Decode>;

    /// Whether a file that begins so is surely in this format, as we write it.
    fn wrote(&self, start: &[u8]) -> bool;

    /// How much to keep of the `tail` of such a file, so that only a record that was cut short and
    /// any zeros after it go. It is `None` if the tail is damaged in some other way.
    fn whole_part(&self, tail: &[u8]) -> Option<usize> {
        Some(tail.len())
    }

    /// What a file begins with.
    fn preamble(&self) -> Vec<u8> {
        Vec::new()
    }

    /// What a reader must say to a server or a modem before it is sent anything.
    fn greeting(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Bytes that go on the air with each packet.
    fn overhead(&self) -> usize {
        0
    }

    /// The longest frames that the usual modems take in this format.
    fn modem_limits(&self) -> &'static [FrameLimit] {
        &[]
    }

    /// Whether it keeps packets apart.
    fn is_framed(&self) -> bool {
        true
    }

    /// Whether input that begins as gzip does is unpacked first.
    fn may_be_gzipped(&self) -> bool {
        true
    }
}

/// A format's side of a [`FormatDecoder`].
pub trait Decode: Send + Sync {
    /// As [`FormatDecoder::push`].
    fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError>;

    /// As [`FormatDecoder::finish`].
    fn finish(self: Box<Self>, _out: &mut Decoded) -> Result<(), FormatError> {
        Ok(())
    }
}

/// What was found in some of a link's bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Decoded {
    /// What the link asks for.
    pub chunks: Vec<Chunk>,
    /// What its `port` or `from` does not let through.
    pub left_out: Vec<LeftOut>,
}

/// A frame that one of a link's parameters kept out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeftOut {
    /// The frame's payload.
    pub chunk: Chunk,
    /// What would have let it through, such as `port=7000`.
    pub parameter: String,
}

impl Decoded {
    /// Adds a chunk that came on `port`, where the link asks for `only_port` or for all.
    pub(crate) fn add_from_port(&mut self, chunk: Chunk, port: u16, only_port: Option<u16>) {
        if only_port.is_none_or(|only| only == port) {
            self.chunks.push(chunk);
        } else {
            self.left_out.push(LeftOut { chunk, parameter: format!("port={port}") });
        }
    }
}

/// Finds packets in a link's bytes, however those are cut up. Its memory is bounded.
pub struct FormatDecoder(Box<dyn Decode>);

impl FormatDecoder {
    /// One for bytes in this format, from their start.
    pub fn new(format: &SharedFormat) -> Self {
        Self(format.decoder())
    }

    /// Takes the next bytes, and adds the packets that they complete, even if it then fails.
    pub fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError> {
        self.0.push(bytes, out)
    }

    /// Adds what the end of the input completes, and says whether the bytes as a whole made sense.
    pub fn finish(self, out: &mut Decoded) -> Result<(), FormatError> {
        self.0.finish(out)
    }
}
