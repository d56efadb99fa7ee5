//! Gzip, which a file of any other format may be wrapped in. As a format of its own, it holds
//! packets back to back.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;

use crate::{Decode, Encode, FormatListing, raw};

pub(super) const LISTING: FormatListing = FormatListing {
    names: &["gzip"],
    forms: "gzip:PATH",
    description: "packets back to back",
    extensions: &[],
    // The other formats may be gzipped too, so it is what lies inside that tells.
    begins: |_| false,
    parse: |_, _, _| Ok(Arc::new(GzippedPackets)),
};

/// The two bytes of RFC 1952, and the only method that it has.
pub const MAGIC: [u8; 3] = [0x1F, 0x8B, 8];

#[derive(Debug)]
struct GzippedPackets;

impl Encode for GzippedPackets {
    /// Each packet is a gzip member of its own, so that the file is whole wherever it stops.
    fn encode(&self, bytes: &[u8], _: bool, _: Duration, out: &mut Vec<u8>) {
        let mut member = GzEncoder::new(out, Compression::fast());
        member.write_all(bytes).and_then(|()| member.try_finish()).expect("a Vec takes any bytes");
    }

    fn decoder(&self) -> Box<dyn Decode> {
        raw().decoder()
    }

    fn wrote(&self, _: &[u8]) -> bool {
        false
    }

    fn is_framed(&self) -> bool {
        false
    }
}

/// Up to `most` bytes of what `start` unpacks to, if it is the start of a gzipped file.
pub(super) fn unpack_start(start: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut unpacked = Vec::new();
    // A start is cut short, so an error is to be expected, and what came before it is kept.
    let _ = MultiGzDecoder::new(start).take(most as u64).read_to_end(&mut unpacked);
    (start.starts_with(&MAGIC) && !unpacked.is_empty()).then_some(unpacked)
}

/// Says that unpacking has failed, after which no more can be read.
pub fn warn_of_damage(error: &std::io::Error) {
    tracing::warn!("the gzip data is cut short or damaged ({error}); the rest is lost");
}
