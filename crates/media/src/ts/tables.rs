//! The programme association and map tables, which say what each PID carries.

use super::pictures::VideoCodec;
use super::{TsPacket, thirteen_bits};

const ASSOCIATION_TABLE: u8 = 0;
const MAP_TABLE: u8 = 2;
const CHECK: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PidContent {
    Table,
    Audio,
    Video(VideoCodec),
    Other,
}

/// Puts together the table sections of one PID.
#[derive(Debug, Default)]
pub(super) struct Sections {
    partial: Vec<u8>,
}

impl Sections {
    /// Reports each PID that a section ending in this packet lists.
    pub fn push(&mut self, packet: TsPacket, listed: &mut impl FnMut(u16, PidContent)) {
        let payload = packet.payload();
        if !packet.starts_unit() {
            return self.resume(payload, listed);
        }
        let Some((&pointer, payload)) = payload.split_first() else { return };
        let Some((end, start)) = payload.split_at_checked(pointer.into()) else { return };
        self.resume(end, listed);
        self.partial = start.to_vec();
        self.resume(&[], listed);
    }

    fn resume(&mut self, bytes: &[u8], listed: &mut impl FnMut(u16, PidContent)) {
        if !self.partial.is_empty() {
            self.partial.extend_from_slice(bytes);
        }
        while let [_, high, low, ..] = self.partial[..]
            && let Some(section) = self.partial.get(..3 + twelve_bits(high, low))
        {
            read_section(section, listed);
            self.partial.drain(..section.len());
        }
    }
}

fn read_section(section: &[u8], listed: &mut impl FnMut(u16, PidContent)) -> Option<()> {
    let body = section.get(8..section.len().checked_sub(CHECK)?)?;
    let is_current = section[5] & 1 != 0;
    if !is_current || crc(section) != 0 {
        return None;
    }
    if section[0] == ASSOCIATION_TABLE {
        for &[_, _, high, low] in body.as_chunks().0 {
            listed(thirteen_bits(high, low), PidContent::Table);
        }
    } else if section[0] == MAP_TABLE {
        let (&[_, _, high, low], rest) = body.split_first_chunk()?;
        let mut streams = rest.get(twelve_bits(high, low)..)?;
        while let Some((&[kind, pid_high, pid_low, high, low], rest)) = streams.split_first_chunk()
        {
            let (descriptors, rest) = rest.split_at_checked(twelve_bits(high, low))?;
            listed(thirteen_bits(pid_high, pid_low), content(kind, descriptors));
            streams = rest;
        }
    }
    Some(())
}

fn content(stream_type: u8, descriptors: &[u8]) -> PidContent {
    match stream_type {
        0x01 | 0x02 => PidContent::Video(VideoCodec::Mpeg2),
        0x10 => PidContent::Video(VideoCodec::Mpeg4),
        0x1b => PidContent::Video(VideoCodec::H264),
        0x24 => PidContent::Video(VideoCodec::H265),
        // MPEG audio, AAC, and ATSC's AC-3 and E-AC-3.
        0x03 | 0x04 | 0x0f | 0x11 | 0x1c | 0x81 | 0x87 => PidContent::Audio,
        0x06 if describes_audio(descriptors) => PidContent::Audio,
        _ => PidContent::Other,
    }
}

/// DVB carries AC-3, E-AC-3, DTS, AAC and Opus as private data with a descriptor.
fn describes_audio(mut descriptors: &[u8]) -> bool {
    while let Some((&[tag, length], rest)) = descriptors.split_first_chunk()
        && let Some((body, rest)) = rest.split_at_checked(length.into())
    {
        let registered = tag == 0x05 && matches!(body, b"Opus" | b"AC-3" | b"EAC3");
        if registered || matches!(tag, 0x6a | 0x7a..=0x7c) {
            return true;
        }
        descriptors = rest;
    }
    false
}

fn twelve_bits(high: u8, low: u8) -> usize {
    u16::from_be_bytes([high & 0x0f, low]).into()
}

/// CRC-32/MPEG-2, which is 0 over a section and its own check.
pub(super) fn crc(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc << 1) ^ if crc >> 31 == 1 { 0x04c1_1db7 } else { 0 };
    bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, shift))
}
