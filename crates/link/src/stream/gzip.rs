//! Unpacks gzip as it is read.

use std::io::{self, Cursor};

use async_compression::tokio::bufread::GzipDecoder;
use cliffless_capture::gzip::{MAGIC, warn_of_damage};
use tokio::io::{AsyncReadExt, BufReader};

use super::ByteReader;

const FIRST_READ: usize = 64 << 10;

/// An input that is unpacked as it is read, if it turns out to be gzipped.
pub(super) struct Unpacked {
    input: ByteReader,
    pub(super) is_gzipped: bool,
}

impl Unpacked {
    pub(super) fn plain(input: ByteReader) -> Self {
        Self { input, is_gzipped: false }
    }

    /// Waits for the first bytes, which tell.
    pub(super) async fn detect(mut input: ByteReader) -> io::Result<Self> {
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
    pub(super) async fn read(&mut self, buffer: &mut Vec<u8>) -> io::Result<usize> {
        match self.input.read_buf(buffer).await {
            Err(error) if self.is_gzipped && error.raw_os_error().is_none() => {
                warn_of_damage(&error);
                Ok(0)
            }
            outcome => outcome,
        }
    }
}
