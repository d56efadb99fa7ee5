//! Finds compact packets, which have no mark and only 16 bits of checksum.
//!
//! The checksum alone is trusted only where a packet is expected: at the offset in its frame that
//! the last one had, or in a row of packets that lie back to back. Every other byte is searched
//! too, but what passes there needs [`witnesses`].

mod long_ids;
mod signature;
mod sliding;
mod stream;
mod witnesses;

use std::ops::Range;

use cliffless_wire::crc::crc16;
use sliding::SlidingCrc;
use stream::{intact_size, is_padded, stream_size};
use witnesses::{Place, Witnesses};

use super::deframer::Progress;
use super::{Found, Framing, Reject};

/// After so many places in a row with nothing like a packet, a byte stream is out of step.
const PATIENCE: u32 = 16;

/// The bytes being searched: what was left of earlier input, and then the new.
#[derive(Clone, Copy)]
struct Input<'a> {
    bytes: &'a [u8],
    /// Where the new bytes begin, if they are a frame.
    frame_start: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct CompactFinder {
    size: usize,
    /// Made when it is first needed, which a clean link never does.
    sliding: Option<Box<SlidingCrc>>,
    pub witnesses: Witnesses,
    buffer: Vec<u8>,
    /// The next place in `buffer` to search.
    scanned: usize,
    /// Where in `buffer` the next packet should begin.
    expected: Option<usize>,
    /// The expected places in a row that had nothing like a packet.
    misses: u32,
    /// Where the last packet ended, while that is in `buffer`.
    last_end: Option<usize>,
    last_size: usize,
    /// The length of the header that frames have before their packet.
    frame_offset: usize,
    frames: u64,
    pub bytes_in_packets: u64,
}

impl CompactFinder {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            sliding: None,
            witnesses: Witnesses::default(),
            buffer: Vec::new(),
            scanned: 0,
            expected: Some(0),
            misses: 0,
            last_end: Some(0),
            last_size: size,
            frame_offset: 0,
            frames: 0,
            bytes_in_packets: 0,
        }
    }

    /// The bytes that later ones may yet make a packet of.
    pub fn undecided_bytes(&self) -> usize {
        self.buffer.len() + self.witnesses.waiting_bytes()
    }

    /// None once the bytes since the last packet are enough to have held another.
    pub fn progress(&self) -> Option<Progress> {
        let heard = self.buffer.len() - self.last_end?;
        Some(Progress { heard, missing: self.size.checked_sub(heard)? })
    }

    pub fn lose_step(&mut self) {
        self.expected = None;
        self.last_end = None;
    }

    pub fn push(&mut self, bytes: &[u8], framed: bool, mut found: impl FnMut(Found<'_>)) {
        self.frames += u64::from(framed);
        let may_fill_frame = framed && self.frame_offset == 0 && bytes.len() <= self.size;
        if may_fill_frame && crc16(bytes) == 0 && !self.only_wraps_packet(bytes) {
            self.buffer.clear();
            self.last_end = Some(0);
            self.take(Input { bytes, frame_start: Some(0) }, 0..bytes.len(), &mut found);
            return self.shift(bytes.len());
        }
        let mut buffer = std::mem::take(&mut self.buffer);
        let frame_start = framed.then_some(buffer.len());
        buffer.extend_from_slice(bytes);
        let input = Input { bytes: &buffer, frame_start };
        if let Some(start) = frame_start {
            self.expected = Some(start + self.frame_offset);
        }
        while self.search(input, &mut found) || self.try_expected(input, &mut found) {}
        self.search_shorter(input, &mut found);
        buffer.drain(..self.scanned);
        self.buffer = buffer;
        self.shift(self.scanned);
    }

    /// Whether a frame passes only because it has a stream's packet in it. Zeros after a packet
    /// leave its checksum holding, and a CCSDS frame ends with the same checksum of its own.
    fn only_wraps_packet(&self, frame: &[u8]) -> bool {
        let may_have_header = || frame.len() < self.size && !self.witnesses.is_latest(frame);
        is_padded(frame)
            || may_have_header()
                && (1..frame.len()).any(|at| intact_size(&frame[at..], self.size).is_some())
    }

    /// Notes that so many bytes have left the front of the buffer.
    fn shift(&mut self, count: usize) {
        self.scanned -= count;
        self.expected = self.expected.and_then(|at| at.checked_sub(count));
        self.last_end = self.last_end.and_then(|at| at.checked_sub(count));
    }

    /// Weighs the next candidate before the expected place, and says whether there was one.
    fn search(&mut self, input: Input<'_>, found: &mut impl FnMut(Found<'_>)) -> bool {
        let size = self.size;
        let end = self.expected.map_or(usize::MAX, |at| at + size - 1).min(input.bytes.len());
        if end < self.scanned + size {
            return false;
        }
        let sliding = self.sliding.get_or_insert_with(|| Box::new(SlidingCrc::new(size)));
        let Some(skipped) = sliding.find(&input.bytes[self.scanned..end]) else {
            self.scanned = end + 1 - size;
            return false;
        };
        let start = self.scanned + skipped;
        self.scanned = start + 1;
        let length = stream_size(&input.bytes[start..][..size]).unwrap_or(size);
        // A frame's shorter packets have a search of their own.
        if length == size || input.frame_start.is_none() {
            self.weigh(input, start..start + length, found);
        }
        true
    }

    /// Reports what is at the expected place, and says whether it had arrived.
    fn try_expected(&mut self, input: Input<'_>, found: &mut impl FnMut(Found<'_>)) -> bool {
        let Some(start) = self.expected else { return false };
        let rest = input.bytes.get(start..).unwrap_or_default();
        let is_framed = input.frame_start.is_some();
        if rest.is_empty() || !is_framed && rest.len() < self.size {
            return false;
        }
        let most = &rest[..self.size.min(rest.len())];
        let stream_size = if is_framed { stream_size(most) } else { None };
        let bytes = &most[..stream_size.unwrap_or(most.len())];
        let is_whole = stream_size.is_some() || bytes.len() == self.size;
        if is_whole && crc16(bytes) == 0 {
            self.take(input, start..start + bytes.len(), found);
            return true;
        }
        // What a frame's end cuts short may go on in the next, unless packets are that short.
        let may_be_packet = is_whole || self.last_size < self.size;
        let is_damaged = stream_size == Some(rest.len())
            || may_be_packet && self.witnesses.recognise_damaged(bytes);
        if is_damaged {
            found(Found::Damaged(bytes));
        }
        self.misses = if is_damaged { 0 } else { self.misses.saturating_add(1) };
        let stays_in_step = is_damaged || !is_framed && self.misses < PATIENCE;
        self.expected = stays_in_step.then_some(start + bytes.len());
        true
    }

    /// Searches the rest of a frame for packets below the usual size: those of a stream, which say
    /// how long they are, or else one that fills the frame.
    fn search_shorter(&mut self, input: Input<'_>, found: &mut impl FnMut(Found<'_>)) {
        let Some(frame_start) = input.frame_start else { return };
        let mut start = self.last_end.unwrap_or(0).max(frame_start);
        while start < input.bytes.len() {
            start += match intact_size(&input.bytes[start..], self.size - 1) {
                Some(length) if self.weigh(input, start..start + length, found) => length,
                _ => 1,
            };
        }
        let frame = &input.bytes[frame_start..];
        let is_unclaimed = self.last_end.is_none_or(|end| end <= frame_start);
        if is_unclaimed && self.frame_offset > 0 && frame.len() < self.size && crc16(frame) == 0 {
            self.weigh(input, frame_start..input.bytes.len(), found);
        }
    }

    /// Takes a candidate if there are witnesses for it, and says whether it did.
    fn weigh(
        &mut self,
        input: Input<'_>,
        span: Range<usize>,
        found: &mut impl FnMut(Found<'_>),
    ) -> bool {
        let place = self.place(input, span.start);
        let is_confirmed = self.witnesses.confirm(&input.bytes[span.clone()], place);
        if is_confirmed {
            // Whole packets before it are those of a batch, and no header.
            self.frame_offset = match place {
                Some(Place { offset, .. }) if offset.is_multiple_of(span.len()) => 0,
                Some(Place { offset, .. }) => offset,
                None => self.frame_offset,
            };
            self.take(input, span, found);
        }
        is_confirmed
    }

    /// Reports a packet whose checksum holds, after any candidates that it confirms.
    fn take(&mut self, input: Input<'_>, span: Range<usize>, found: &mut impl FnMut(Found<'_>)) {
        let place = self.place(input, span.start);
        let mut report = |bytes: &[u8]| match Framing::COMPACT.open_unchecked(bytes) {
            Ok(packet) => {
                self.bytes_in_packets += bytes.len() as u64;
                found(Found::Packet(packet));
            }
            Err(Reject::Foreign) => {}
            Err(reject) => found(Found::Refused(reject)),
        };
        let packet = &input.bytes[span.clone()];
        self.witnesses.learn(packet, place, &mut report);
        report(packet);
        let is_in_step = input.frame_start.is_none() && self.expected == Some(span.start);
        let is_in_row = is_in_step || self.last_end == Some(span.start);
        self.expected = is_in_row.then_some(span.end);
        self.last_end = Some(span.end);
        self.last_size = span.len();
        self.scanned = span.end;
        self.misses = 0;
    }

    /// The place of what begins at `start`, if it would be the first packet of a frame.
    fn place(&self, input: Input<'_>, start: usize) -> Option<Place> {
        let frame_start = input.frame_start?;
        let offset = start.checked_sub(frame_start)?;
        let is_first = self.last_end.is_none_or(|end| end <= frame_start);
        is_first.then_some(Place { frame: self.frames, offset })
    }
}
