//! Reads a capture whose format nobody has named, for a caller that has no links.

use std::io::Write;

use bytes::Bytes;
use flate2::write::MultiGzDecoder;

use crate::{Chunk, Decoded, FormatDecoder, FormatError, gzip, recognise};

/// Gzipped bytes are unpacked this many at a time, as each may stand for a thousand.
const PACKED_PIECE: usize = 4096;

/// Finds the packets of one capture, in bounded memory.
pub struct CaptureReader {
    decoder: FormatDecoder,
    packing: Packing,
}

enum Packing {
    Plain,
    Gzip(Box<MultiGzDecoder<Vec<u8>>>),
    /// Nothing after damaged gzip data can be read.
    Broken,
}

impl CaptureReader {
    /// For the file with this name and these first bytes, as [`recognise`] takes them. They are
    /// still to be pushed.
    pub fn new(name: &str, start: &[u8]) -> Self {
        let (_, format) = recognise(name, start);
        let is_gzipped = format.may_be_gzipped() && start.starts_with(&gzip::MAGIC);
        let unpacking = || Packing::Gzip(Box::new(MultiGzDecoder::new(Vec::new())));
        let packing = if is_gzipped { unpacking() } else { Packing::Plain };
        Self { decoder: FormatDecoder::new(&format), packing }
    }

    /// Takes the next bytes, and gives `each` what they complete.
    pub fn push(&mut self, bytes: &[u8], mut each: impl FnMut(Chunk)) -> Result<(), FormatError> {
        if matches!(self.packing, Packing::Plain) {
            return self.decode(Bytes::copy_from_slice(bytes), &mut each);
        }
        bytes.chunks(PACKED_PIECE).try_for_each(|piece| {
            let unpacked = self.unpack(|gzip| gzip.write_all(piece).and_then(|()| gzip.flush()));
            self.decode(unpacked, &mut each)
        })
    }

    /// Gives `each` what the end completes.
    pub fn finish(mut self, mut each: impl FnMut(Chunk)) -> Result<(), FormatError> {
        let unpacked = self.unpack(MultiGzDecoder::try_finish);
        self.decode(unpacked, &mut each)?;
        let mut decoded = Decoded::default();
        let outcome = self.decoder.finish(&mut decoded);
        decoded.chunks.into_iter().for_each(each);
        outcome
    }

    fn unpack(
        &mut self,
        step: impl FnOnce(&mut MultiGzDecoder<Vec<u8>>) -> std::io::Result<()>,
    ) -> Bytes {
        let Packing::Gzip(unpacker) = &mut self.packing else { return Bytes::new() };
        let outcome = step(unpacker);
        let unpacked = std::mem::take(unpacker.get_mut());
        if let Err(error) = outcome {
            gzip::warn_of_damage(&error);
            self.packing = Packing::Broken;
        }
        unpacked.into()
    }

    fn decode(&mut self, bytes: Bytes, each: &mut impl FnMut(Chunk)) -> Result<(), FormatError> {
        if bytes.is_empty() {
            return Ok(());
        }
        let mut decoded = Decoded::default();
        let outcome = self.decoder.push(bytes, &mut decoded);
        decoded.chunks.into_iter().for_each(each);
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::encoded;
    use crate::with_warnings;

    fn read(bytes: &[u8]) -> (Vec<Vec<u8>>, Vec<String>) {
        with_warnings(|| {
            let (mut reader, mut found) = (CaptureReader::new("heard", bytes), Vec::new());
            let mut keep = |chunk: Chunk| found.push(chunk.bytes.to_vec());
            bytes.chunks(100).for_each(|piece| reader.push(piece, &mut keep).unwrap());
            reader.finish(keep).unwrap();
            found
        })
    }

    #[test]
    fn every_format_is_read_plain_or_gzipped_and_as_far_as_it_goes() {
        let packets: Vec<Vec<u8>> = (0..4).map(|n| (n..=255).collect()).collect();
        for link in ["kiss:a", "agwpe:a", "hex:a", "pcap:a"] {
            let bytes = encoded(link, &packets);
            let members: Vec<_> = bytes.chunks(300).collect();
            let gzipped = encoded("gzip:a", &members);
            assert_eq!(read(&bytes), (packets.clone(), vec![]), "{link}");
            assert_eq!(read(&gzipped), (packets.clone(), vec![]), "{link}");
            let (found, warnings) = read(&gzipped[..gzipped.len() - 30]);
            assert_eq!(found[..2], packets[..2], "{link}");
            assert!(warnings[0].contains("gzip data is cut short"), "{link}: {warnings:?}");
        }
    }
}
