//! Gzip, which a file of any other format may be wrapped in. As a format of its own, it holds
//! packets back to back.

use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use async_compression::tokio::bufread::GzipDecoder;
use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;
use tokio::io::{AsyncReadExt, BufReader};

use super::{Decode, Encode, FormatListing, raw};
use crate::stream::ByteReader;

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
const MAGIC: [u8; 3] = [0x1F, 0x8B, 8];
const FIRST_READ: usize = 64 << 10;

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

/// An input that is unpacked as it is read, if it turns out to be gzipped.
pub(crate) struct Unpacked {
    input: ByteReader,
    pub(crate) is_gzipped: bool,
}

impl Unpacked {
    pub(crate) fn plain(input: ByteReader) -> Self {
        Self { input, is_gzipped: false }
    }

    /// Waits for the first bytes, which tell.
    pub(crate) async fn detect(mut input: ByteReader) -> io::Result<Self> {
        // They are read in bulk, so that a format that refuses them has more than three to show.
        let mut start = Vec::with_capacity(FIRST_READ);
        while start.len() < MAGIC.len() && input.read_buf(&mut start).await? > 0 {}
        let is_gzipped = start.starts_with(&MAGIC);
        let whole = AsyncReadExt::chain(Cursor::new(start), input);
        if !is_gzipped {
            return Ok(Self::plain(Box::new(whole)));
        }
        let mut decoder = GzipDecoder::new(BufReader::new(whole));
        decoder.multiple_members(true);
        Ok(Self { input: Box::new(decoder), is_gzipped })
    }

    /// Fills at most the buffer's spare room. Damaged gzip data ends the input, with a warning.
    pub(crate) async fn read(&mut self, buffer: &mut Vec<u8>) -> io::Result<usize> {
        match self.input.read_buf(buffer).await {
            Err(error) if self.is_gzipped && error.raw_os_error().is_none() => {
                tracing::warn!("the gzip data is cut short or damaged ({error}); the rest is lost");
                Ok(0)
            }
            outcome => outcome,
        }
    }
}

/// Up to `most` bytes of what `start` unpacks to, if it is the start of a gzipped file.
pub(super) fn unpack_start(start: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut unpacked = Vec::new();
    // A start is cut short, so an error is to be expected, and what came before it is kept.
    let _ = MultiGzDecoder::new(start).take(most as u64).read_to_end(&mut unpacked);
    (start.starts_with(&MAGIC) && !unpacked.is_empty()).then_some(unpacked)
}
