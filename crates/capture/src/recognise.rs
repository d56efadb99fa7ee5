//! Tells what format some bytes are in, where nobody has said or what was said may be wrong.

use std::path::Path;

use bytes::Bytes;
use tracing::subscriber::{NoSubscriber, with_default};

use crate::Chunk;
use crate::parameters::LinkParameters;
use crate::{Decoded, FORMATS, FormatDecoder, FormatListing, SharedFormat, gzip, raw};

/// So many first bytes show a format, even after a title or a program's messages.
pub const START: usize = 32 << 10;
const MOST_UNPACKED: usize = 1 << 20;

/// What a link's bytes give if they are taken to be in one format.
#[derive(Debug)]
pub struct Reading {
    /// The link that reads them so.
    pub link: String,
    /// What they would be, such as "KISS frames".
    pub description: String,
    /// Whether they bear the marks of that format.
    pub is_recognised: bool,
    /// What that link would give.
    pub chunks: Vec<Chunk>,
}

fn with_defaults(listed: &FormatListing, path: &str) -> SharedFormat {
    let format = (listed.parse)(listed.names[0], path, &mut LinkParameters::default());
    format.expect("no format needs a parameter")
}

/// The format of a capture and its name, by its first bytes or else by its path's extension.
pub fn recognise(path: &str, start: &[u8]) -> (Option<&'static str>, SharedFormat) {
    let start = &start[..start.len().min(START)];
    let unpacked = gzip::unpack_start(start, START);
    let (start, name) = match &unpacked {
        Some(unpacked) => (&unpacked[..], path.trim_end_matches(".gz")),
        None => (start, path),
    };
    let extension = Path::new(name).extension().unwrap_or_default();
    let is_named =
        |listed: &&FormatListing| listed.extensions.iter().any(|known| *known == extension);
    let listed = FORMATS.iter().find(|listed| (listed.begins)(start));
    match listed.or(FORMATS.iter().find(is_named)).or(unpacked.is_some().then_some(&gzip::LISTING))
    {
        Some(listed) => (Some(listed.names[0]), with_defaults(listed, path)),
        None => (None, raw()),
    }
}

/// The readings of a sample in every format but the `given` one, the recognised ones first.
/// `carrier` is the link without its format, and `was_gzipped` says that it has unpacked the sample.
pub fn readings(
    sample: &[u8],
    was_gzipped: bool,
    given: Option<&str>,
    carrier: &str,
) -> Vec<Reading> {
    let unpacked = gzip::unpack_start(sample, MOST_UNPACKED);
    let was_unpacked_here = unpacked.is_some();
    let is_gzipped = was_unpacked_here || was_gzipped;
    let bytes = Bytes::from(unpacked.unwrap_or_else(|| sample.to_vec()));
    let start = &bytes[..bytes.len().min(START)];
    let read_as = |listed: &FormatListing| Reading {
        link: match carrier.strip_prefix("file:") {
            Some(path) => format!("{}:{path}", listed.names[0]),
            None => format!("{}+{carrier}", listed.names[0]),
        },
        description: format!("{}{}", listed.description, if is_gzipped { ", in gzip" } else { "" }),
        is_recognised: (listed.begins)(start),
        chunks: decode_quietly(&with_defaults(listed, ""), &bytes),
    };
    // Packets back to back bear no marks, and come last whether or not they are gzipped.
    let framed = FORMATS.iter().filter(|listed| listed.names != gzip::LISTING.names);
    let others = framed.filter(|listed| Some(listed.names[0]) != given);
    let mut readings: Vec<_> = others.map(read_as).collect();
    if is_gzipped {
        readings.push(Reading { is_recognised: was_unpacked_here, ..read_as(&gzip::LISTING) });
    } else if given.is_some() {
        readings.push(Reading { link: carrier.into(), ..read_as(&gzip::LISTING) });
    }
    readings.sort_by_key(|reading| !reading.is_recognised);
    readings
}

/// A format that is only being tried has much to complain of, and none of it concerns the user.
fn decode_quietly(format: &SharedFormat, bytes: &Bytes) -> Vec<Chunk> {
    with_default(NoSubscriber::new(), || {
        let (mut decoder, mut out) = (FormatDecoder::new(format), Decoded::default());
        let _ = decoder.push(bytes.clone(), &mut out).and_then(|()| decoder.finish(&mut out));
        out.chunks
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::encoded;

    fn recognised(bytes: &[u8], carrier: &str) -> Option<String> {
        let first = readings(bytes, false, None, carrier).remove(0);
        first.is_recognised.then_some(first.link)
    }

    #[test]
    fn each_format_is_recognised_whether_gzipped_or_not() {
        let packets: Vec<Vec<u8>> = (0..4).map(|n| (n..=255).collect()).collect();
        for link in ["kiss:a", "agwpe:a", "hex:a", "pcap:a"] {
            let bytes = encoded(link, &packets);
            assert_eq!(recognised(&bytes, "file:a").unwrap(), link);
            assert_eq!(recognised(&encoded("gzip:a", &[bytes]), "file:a").unwrap(), link);
        }
        assert_eq!(recognised(&encoded("gzip:a", &packets), "file:a").unwrap(), "gzip:a");
        let kiss = encoded("kiss:a", &packets);
        assert_eq!(recognised(&kiss, "serial://b?baud=300").unwrap(), "kiss+serial://b?baud=300");
    }

    #[test]
    fn soft_symbols_prose_and_zeros_are_no_format() {
        let symbols = [2f32, -2., -2., 2.].map(f32::to_be_bytes).concat().repeat(99);
        let prose = b"A decade ago a bad cafe faded.\n".repeat(9);
        for bytes in [&symbols[4..], &[0xC0, 0x40, 0x40, 0xC0].repeat(99), &prose, &[0; 999], &[]] {
            assert_eq!(recognised(bytes, "file:a"), None);
        }
    }
}
