//! The pcap and pcapng containers, and how they are written.

mod datagram;
mod decoder;
mod link_layer;
mod recording;
mod wifi;

use std::sync::Arc;
use std::time::Duration;

use bytes::BufMut;
use decoder::PcapDecoder;

use crate::{Decode, Encode, FormatListing, MAX_PACKET_SIZE};

pub(super) const LISTING: FormatListing = FormatListing {
    names: &["pcap", "pcapng"],
    forms: "pcap:PATH",
    description: "a pcap capture",
    extensions: &["pcap", "pcapng"],
    begins: |start| start.first_chunk().is_some_and(|&start| recognise(start)),
    parse: |name, path, parameters| {
        let write_pcapng = name == "pcapng" || path.ends_with(".pcapng");
        Ok(Arc::new(PcapFormat { port: parameters.number("port", 1..=u16::MAX)?, write_pcapng }))
    },
};

const MICROSECONDS: u32 = 0xA1B2_C3D4;
const NANOSECONDS: u32 = 0xA1B2_3C4D;
const SECTION: u32 = 0x0A0D_0D0A;
const BYTE_ORDER: u32 = 0x1A2B_3C4D;
const INTERFACE: u32 = 1;
const ENHANCED_PACKET: u32 = 6;
const SNAPSHOT_LENGTH: u32 = 1 << 18;
const USUAL_PORT: u16 = 7000;

fn recognise(start: [u8; 4]) -> bool {
    let magics = [u32::from_le_bytes(start), u32::from_be_bytes(start)];
    magics.iter().any(|magic| [MICROSECONDS, NANOSECONDS, SECTION].contains(magic))
}

#[derive(Debug)]
struct PcapFormat {
    /// The destination port to read, or to write.
    port: Option<u16>,
    write_pcapng: bool,
}

impl Encode for PcapFormat {
    fn decoder(&self) -> Box<dyn Decode> {
        Box::new(PcapDecoder::new(self.port))
    }

    fn wrote(&self, start: &[u8]) -> bool {
        start.starts_with(&self.preamble())
    }

    fn whole_part(&self, tail: &[u8]) -> Option<usize> {
        recording::whole_part(tail, self.write_pcapng)
    }

    fn preamble(&self) -> Vec<u8> {
        preamble(self.write_pcapng)
    }

    fn encode(&self, bytes: &[u8], framed: bool, time: Duration, out: &mut Vec<u8>) {
        let framed = framed && bytes.len() <= MAX_PACKET_SIZE;
        let port = if framed { self.port.unwrap_or(USUAL_PORT) } else { datagram::STREAM_PORT };
        let empty_datagram = (framed && bytes.is_empty()).then_some(bytes);
        for piece in bytes.chunks(MAX_PACKET_SIZE).chain(empty_datagram) {
            let frame = datagram::wrap(piece, port);
            let (size, micros) = (frame.len() as u32, time.as_micros());
            if self.write_pcapng {
                let fields = [0, (micros >> 32) as u32, micros as u32, size, size];
                put_block(ENHANCED_PACKET, &fields, &frame, out);
            } else {
                put_words(&[time.as_secs() as u32, time.subsec_micros(), size, size], out);
                out.extend(frame);
            }
        }
    }
}

fn preamble(is_pcapng: bool) -> Vec<u8> {
    let (mut out, link_type) = (Vec::new(), u32::from(datagram::RAW_IP));
    if is_pcapng {
        put_block(SECTION, &[BYTE_ORDER, 1, u32::MAX, u32::MAX], &[], &mut out);
        put_block(INTERFACE, &[link_type, SNAPSHOT_LENGTH], &[], &mut out);
    } else {
        put_words(&[MICROSECONDS, 2 | 4 << 16, 0, 0, SNAPSHOT_LENGTH, link_type], &mut out);
    }
    out
}

fn put_words(words: &[u32], out: &mut Vec<u8>) {
    words.iter().for_each(|&word| out.put_u32_le(word));
}

fn put_block(kind: u32, fields: &[u32], data: &[u8], out: &mut Vec<u8>) {
    let padded = data.len().next_multiple_of(4);
    let size = (12 + 4 * fields.len() + padded) as u32;
    put_words(&[kind, size], out);
    put_words(fields, out);
    out.extend(data);
    out.put_bytes(0, padded - data.len());
    out.put_u32_le(size);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Chunk, FormatError};

    fn read(bytes: &[u8]) -> Result<Vec<Chunk>, FormatError> {
        crate::tests::decoded("pcap:a", bytes).map(|decoded| decoded.chunks)
    }

    fn big_endian_capture(link_type: u32) -> Vec<u8> {
        let words = [NANOSECONDS, 2 << 16 | 4, 0, 0, 65535, link_type, 0, 0, 30, 30];
        words.iter().flat_map(|word| word.to_be_bytes()).chain(datagram::wrap(b"hi", 9)).collect()
    }

    #[test]
    fn a_cut_or_damaged_capture_keeps_what_came_before() {
        for tail in [&[][..], &[0; 7], &[0xFF; 99]] {
            let bytes = [&big_endian_capture(101), tail].concat();
            assert_eq!(read(&bytes), Ok(vec![Chunk::packet("hi".into())]));
        }
    }

    #[test]
    fn a_recording_is_read_past_a_record_that_is_cut_anywhere() {
        for write_pcapng in [false, true] {
            let format = PcapFormat { port: None, write_pcapng };
            let record = |payload: &[u8]| {
                let mut bytes = Vec::new();
                format.encode(payload, true, Duration::from_secs(1 << 30), &mut bytes);
                bytes
            };
            let (before, cut, after) = (record(b"before"), record(&[7; 90]), record(b"after"));
            for length in 1..cut.len() {
                let bytes =
                    [&format.preamble(), &before, &cut[..length], &after.repeat(3)].concat();
                let heard = read(&bytes).unwrap().into_iter().map(|chunk| chunk.bytes);
                assert!(heard.eq(["before", "after", "after", "after"]), "cut at {length}");
            }
            let bytes = [format.preamble(), vec![0; 4096], after, record(b"")].concat();
            assert!(read(&bytes).unwrap().into_iter().map(|chunk| chunk.bytes).eq(["after", ""]));
        }
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        assert_eq!(read(b"\x89PNG and so on"), Err(FormatError::NotPcap));
        assert_eq!(read(&big_endian_capture(189)), Err(FormatError::LinkType(189)));
    }

    #[test]
    fn joined_pcapng_files_and_pieces_of_a_stream_come_back() {
        let options = PcapFormat { port: None, write_pcapng: true };
        let mut bytes = options.preamble();
        options.encode(b"piece", false, Duration::ZERO, &mut bytes);
        let piece = Chunk { bytes: "piece".into(), framed: false, callsign: None };
        assert_eq!(read(&bytes.repeat(2)), Ok(vec![piece.clone(), piece]));
    }
}
