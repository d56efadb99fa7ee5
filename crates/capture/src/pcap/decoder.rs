//! Reads either container. It skips every option and block that it has no use for, and keeps what
//! came before a cut or damaged record. In a recording of ours it keeps what comes after it too.

use bytes::{Buf, Bytes, BytesMut};

use super::datagram::{PayloadExtractor, RAW_IP};
use super::recording::{self, Front};
use super::{ENHANCED_PACKET, INTERFACE, SECTION, preamble, recognise};
use crate::FormatError;
use crate::skipped::Skipped;
use crate::{Decode, Decoded};

const SIMPLE_PACKET: u32 = 3;
const SHORTEST_RECORD: usize = 12;
const LONGEST_RECORD: usize = 16 << 20;
const MOST_INTERFACES: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Unknown,
    Pcap,
    Pcapng,
    Damaged,
}

/// Who wrote the capture, or its present section.
#[derive(Clone, Copy, PartialEq)]
enum Author {
    Other,
    /// It begins as ours do, but so do some of tcpdump's. Its first record will tell.
    Undecided,
    Ourselves,
}

/// A header, packet or block at the front of the buffer.
struct PcapRecord {
    size: usize,
    frame: Option<CapturedFrame>,
}

struct CapturedFrame {
    interface: usize,
    start: usize,
    captured: usize,
    original: usize,
}

pub(super) struct PcapDecoder {
    buffer: BytesMut,
    container: Container,
    author: Author,
    /// The bytes of a recording that have been skipped since its last whole record.
    skipped: usize,
    big_endian: bool,
    link_types: Vec<u32>,
    extractor: PayloadExtractor,
    cut_frames: Skipped,
    found_any: bool,
    unknown_link: Option<FormatError>,
}

impl PcapDecoder {
    pub(super) fn new(only_port: Option<u16>) -> Self {
        Self {
            buffer: BytesMut::new(),
            container: Container::Unknown,
            author: Author::Other,
            skipped: 0,
            big_endian: false,
            link_types: Vec::new(),
            extractor: PayloadExtractor::new(only_port),
            cut_frames: Skipped::new("frames that the capture cut short"),
            found_any: false,
            unknown_link: None,
        }
    }

    fn word(&self, at: usize) -> Option<u32> {
        let bytes = *self.buffer.get(at..)?.first_chunk()?;
        Some(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn size(&self, at: usize) -> Option<usize> {
        self.word(at).map(|word| word as usize)
    }

    /// In a recording of ours, skips to the next whole record or section, once that is all here.
    fn skip_damage(&mut self) -> Option<()> {
        let is_pcapng = self.container == Container::Pcapng;
        while self.author != Author::Other && !(is_pcapng && self.word(0)? == SECTION) {
            match recording::front(&self.buffer, is_pcapng) {
                Front::Short => return None,
                Front::Whole(_) => {
                    self.author = Author::Ourselves;
                    break;
                }
                // A power cut can leave zeros in place of the first record.
                Front::Other if self.author == Author::Undecided && !self.begins_with_zeros() => {
                    self.author = Author::Other;
                }
                Front::Spoiled | Front::Other => {
                    self.author = Author::Ourselves;
                    self.buffer.advance(1);
                    self.skipped += 1;
                }
            }
        }
        if self.skipped > 0 {
            let skipped = std::mem::take(&mut self.skipped);
            tracing::warn!(
                "skipped {skipped} bytes of the recording that are cut short or damaged"
            );
        }
        Some(())
    }

    fn begins_with_zeros(&self) -> bool {
        self.buffer.iter().take(SHORTEST_RECORD).all(|&byte| byte == 0)
    }

    fn next_record(&mut self) -> Option<PcapRecord> {
        self.skip_damage()?;
        match self.container {
            Container::Unknown if self.word(0)? == SECTION => {
                self.container = Container::Pcapng;
                self.block()
            }
            Container::Unknown => {
                self.big_endian = self.buffer[0] == 0xA1;
                self.link_types = vec![self.word(20)? & 0xFFFF];
                self.container = Container::Pcap;
                if self.buffer.starts_with(&preamble(false)) {
                    self.author = Author::Undecided;
                }
                Some(PcapRecord { size: 24, frame: None })
            }
            Container::Pcap => {
                let (captured, original) = (self.size(8)?, self.size(12)?);
                let size = self.complete(captured.saturating_add(16))?;
                Some(PcapRecord {
                    size,
                    frame: Some(CapturedFrame { interface: 0, start: 16, captured, original }),
                })
            }
            Container::Pcapng => self.block(),
            Container::Damaged => {
                self.buffer.clear();
                None
            }
        }
    }

    fn block(&mut self) -> Option<PcapRecord> {
        let kind = self.word(0)?;
        if kind == SECTION {
            self.big_endian = *self.buffer.get(8)? == 0x1A;
            self.link_types.clear();
            self.author = Author::Other;
            let ours = preamble(true);
            if ours.iter().zip(&self.buffer).all(|(a, b)| a == b) {
                let size = self.complete(ours.len())?;
                self.author = Author::Undecided;
                self.link_types.push(RAW_IP.into());
                return Some(PcapRecord { size, frame: None });
            }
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
                Some(CapturedFrame { interface: self.size(8)?, start: 28, captured, original })
            }
            SIMPLE_PACKET if size >= 16 => {
                let original = self.size(8)?;
                Some(CapturedFrame {
                    interface: 0,
                    start: 12,
                    captured: original.min(size - 16),
                    original,
                })
            }
            _ => None,
        };
        Some(PcapRecord { size, frame })
    }

    /// The record's size, once all of it is here.
    fn complete(&mut self, size: usize) -> Option<usize> {
        if !(SHORTEST_RECORD..=LONGEST_RECORD).contains(&size) {
            tracing::warn!(
                "the capture is damaged (a record of {size} bytes); the rest is skipped"
            );
            self.container = Container::Damaged;
            self.buffer.clear();
            return None;
        }
        (size <= self.buffer.len()).then_some(size)
    }

    fn open(&mut self, frame: &CapturedFrame, record_size: usize, out: &mut Decoded) {
        if frame.captured < frame.original {
            let CapturedFrame { captured, original, .. } = frame;
            self.cut_frames
                .add(format_args!("one with {captured} of its {original} bytes; use tcpdump -s 0"));
        }
        if let Some(bytes) = self.buffer[frame.start..record_size].get(..frame.captured)
            && let Some(&link_type) = self.link_types.get(frame.interface)
            && let Err(error) = self.extractor.open(link_type, bytes, out)
        {
            self.unknown_link = Some(error);
        }
    }
}

impl Decode for PcapDecoder {
    fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError> {
        self.buffer.extend_from_slice(&bytes);
        let start = self.buffer.first_chunk();
        if self.container == Container::Unknown && start.is_some_and(|start| !recognise(*start)) {
            return Err(FormatError::NotPcap);
        }
        while let Some(record) = self.next_record() {
            if let Some(frame) = &record.frame {
                self.open(frame, record.size, out);
            }
            self.buffer.advance(record.size);
        }
        self.found_any |= !out.chunks.is_empty();
        Ok(())
    }

    fn finish(self: Box<Self>, _: &mut Decoded) -> Result<(), FormatError> {
        self.extractor.finish();
        self.cut_frames.finish();
        if !self.buffer.is_empty() || self.skipped > 0 {
            if self.container == Container::Unknown {
                return Err(FormatError::NotPcap);
            }
            tracing::warn!("the capture ends in the middle of a record");
        }
        match self.unknown_link {
            Some(error) if !self.found_any => return Err(error),
            Some(error) => tracing::warn!("some frames were skipped: {error}"),
            None => {}
        }
        Ok(())
    }
}
