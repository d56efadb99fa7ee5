//! The pcap and pcapng containers. The reader skips every option and block that it has no use for,
//! and keeps what came before a cut or damaged record.

use std::time::Duration;

use bytes::{Buf, BufMut, BytesMut};

use super::datagram::{self, Unwrapper};
use crate::parameters::Parameters;
use crate::{Chunk, FormatError, ParseError};

const MICROSECONDS: u32 = 0xA1B2_C3D4;
const NANOSECONDS: u32 = 0xA1B2_3C4D;
const SECTION: u32 = 0x0A0D_0D0A;
const BYTE_ORDER: u32 = 0x1A2B_3C4D;
const INTERFACE: u32 = 1;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
const LONGEST_RECORD: usize = 16 << 20;
const MOST_INTERFACES: usize = 1 << 16;
const SNAPSHOT_LENGTH: u32 = 1 << 18;
const USUAL_PORT: u16 = 7000;

pub(crate) fn recognise(start: [u8; 4]) -> bool {
    let magics = [u32::from_le_bytes(start), u32::from_be_bytes(start)];
    magics.iter().any(|magic| [MICROSECONDS, NANOSECONDS, SECTION].contains(magic))
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Options {
    /// The destination port to read, or to write.
    port: Option<u16>,
    write_pcapng: bool,
}

impl Options {
    pub(crate) fn for_path(path: &str) -> Self {
        Self { port: None, write_pcapng: path.ends_with(".pcapng") }
    }

    pub(crate) fn parse(
        scheme: &str,
        path: &str,
        given: &mut Parameters,
    ) -> Result<Self, ParseError> {
        let write_pcapng = scheme == "pcapng" || Self::for_path(path).write_pcapng;
        Ok(Self { port: given.number("port", 1..=u16::MAX)?, write_pcapng })
    }

    pub(super) fn preamble(&self) -> Vec<u8> {
        let (mut out, link_type) = (Vec::new(), u32::from(datagram::RAW_IP));
        if self.write_pcapng {
            put_block(SECTION, &[BYTE_ORDER, 1, u32::MAX, u32::MAX], &[], &mut out);
            put_block(INTERFACE, &[link_type, SNAPSHOT_LENGTH], &[], &mut out);
        } else {
            put_words(&[MICROSECONDS, 2 | 4 << 16, 0, 0, SNAPSHOT_LENGTH, link_type], &mut out);
        }
        out
    }

    pub(super) fn encode(&self, bytes: &[u8], framed: bool, time: Duration, out: &mut Vec<u8>) {
        let framed = framed && bytes.len() <= datagram::LARGEST_PAYLOAD;
        let port = if framed { self.port.unwrap_or(USUAL_PORT) } else { datagram::STREAM_PORT };
        for piece in bytes.chunks(datagram::LARGEST_PAYLOAD) {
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

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Unknown,
    Pcap,
    Pcapng,
    Damaged,
}

/// A header, packet or block at the front of the buffer.
struct Record {
    size: usize,
    frame: Option<Frame>,
}

struct Frame {
    interface: usize,
    start: usize,
    captured: usize,
    original: usize,
}

pub(super) struct Decoder {
    buffer: BytesMut,
    container: Container,
    big_endian: bool,
    link_types: Vec<u32>,
    unwrapper: Unwrapper,
    found_any: bool,
    unknown_link: Option<FormatError>,
}

impl Decoder {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            buffer: BytesMut::new(),
            container: Container::Unknown,
            big_endian: false,
            link_types: Vec::new(),
            unwrapper: Unwrapper::new(options.port),
            found_any: false,
            unknown_link: None,
        }
    }

    pub(super) fn push(&mut self, bytes: &[u8]) -> Result<Vec<Chunk>, FormatError> {
        self.buffer.extend_from_slice(bytes);
        let start = self.buffer.first_chunk();
        if self.container == Container::Unknown && start.is_some_and(|start| !recognise(*start)) {
            return Err(FormatError::NotPcap);
        }
        let mut chunks = Vec::new();
        while let Some(record) = self.next_record() {
            chunks.extend(record.frame.and_then(|frame| self.open(&frame, record.size)));
            self.buffer.advance(record.size);
        }
        self.found_any |= !chunks.is_empty();
        Ok(chunks)
    }

    pub(super) fn finish(self) -> Result<(), FormatError> {
        if !self.buffer.is_empty() {
            if self.container == Container::Unknown {
                return Err(FormatError::NotPcap);
            }
            tracing::warn!("the capture ends in the middle of a record");
        }
        self.unknown_link.filter(|_| !self.found_any).map_or(Ok(()), Err)
    }

    fn word(&self, at: usize) -> Option<u32> {
        let bytes = *self.buffer.get(at..)?.first_chunk()?;
        Some(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn size(&self, at: usize) -> Option<usize> {
        self.word(at).map(|word| word as usize)
    }

    fn next_record(&mut self) -> Option<Record> {
        match self.container {
            Container::Unknown if self.word(0)? == SECTION => {
                self.container = Container::Pcapng;
                self.block()
            }
            Container::Unknown => {
                self.big_endian = self.buffer[0] == 0xA1;
                self.link_types = vec![self.word(20)? & 0xFFFF];
                self.container = Container::Pcap;
                Some(Record { size: 24, frame: None })
            }
            Container::Pcap => {
                let (captured, original) = (self.size(8)?, self.size(12)?);
                let size = self.complete(captured.saturating_add(16))?;
                Some(Record {
                    size,
                    frame: Some(Frame { interface: 0, start: 16, captured, original }),
                })
            }
            Container::Pcapng => self.block(),
            Container::Damaged => {
                self.buffer.clear();
                None
            }
        }
    }

    fn block(&mut self) -> Option<Record> {
        let kind = self.word(0)?;
        if kind == SECTION {
            self.big_endian = *self.buffer.get(8)? == 0x1A;
            self.link_types.clear();
        }
        let size = self.complete(self.size(4)?)?;
        let frame = match kind {
            INTERFACE if self.link_types.len() < MOST_INTERFACES => {
                let word = self.word(8)?;
                self.link_types.push(if self.big_endian { word >> 16 } else { word & 0xFFFF });
                None
            }
            ENHANCED_PACKET if size >= 32 => {
                let (captured, original) = (self.size(20)?, self.size(24)?);
                Some(Frame { interface: self.size(8)?, start: 28, captured, original })
            }
            SIMPLE_PACKET if size >= 16 => {
                let original = self.size(8)?;
                Some(Frame { interface: 0, start: 12, captured: original.min(size - 16), original })
            }
            _ => None,
        };
        Some(Record { size, frame })
    }

    /// The record's size, once all of it is here.
    fn complete(&mut self, size: usize) -> Option<usize> {
        if !(12..=LONGEST_RECORD).contains(&size) {
            tracing::warn!(
                "the capture is damaged (a record of {size} bytes); the rest is skipped"
            );
            self.container = Container::Damaged;
            self.buffer.clear();
            return None;
        }
        (size <= self.buffer.len()).then_some(size)
    }

    fn open(&mut self, frame: &Frame, record_size: usize) -> Option<Chunk> {
        if frame.captured < frame.original {
            let Frame { captured, original, .. } = frame;
            tracing::warn!(
                "the capture kept {captured} of a frame's {original} bytes; use tcpdump -s 0"
            );
        }
        let bytes = self.buffer[frame.start..record_size].get(..frame.captured)?;
        self.unwrapper.open(*self.link_types.get(frame.interface)?, bytes).unwrap_or_else(|error| {
            self.unknown_link = Some(error);
            None
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<Vec<Chunk>, FormatError> {
        let mut decoder = Decoder::new(&Options::for_path(""));
        let chunks = decoder.push(bytes)?;
        decoder.finish().map(|()| chunks)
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
    fn what_cannot_be_read_is_named() {
        assert_eq!(read(b"\x89PNG and so on"), Err(FormatError::NotPcap));
        assert_eq!(read(&big_endian_capture(127)), Err(FormatError::LinkType(127)));
    }

    #[test]
    fn joined_pcapng_files_and_pieces_of_a_stream_come_back() {
        let options = Options::for_path("a.pcapng");
        let mut bytes = options.preamble();
        options.encode(b"piece", false, Duration::ZERO, &mut bytes);
        let piece = Chunk { bytes: "piece".into(), framed: false };
        assert_eq!(read(&bytes.repeat(2)), Ok(vec![piece.clone(), piece]));
    }
}
