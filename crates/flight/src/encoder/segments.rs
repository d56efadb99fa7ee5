//! The arithmetic encoders of all segments, which write into one window of the stream.

use cliffless_wire::crc::Crc32cPart;

use crate::tiny::{BinaryCoder, LEAST_RANGE, SEGMENTS, closing_bytes, share};

/// The part of the stream that is kept.
struct Window<'a> {
    /// The place in the stream of its first byte. Earlier bytes are only checksummed.
    start: usize,
    buffer: &'a mut [u8],
    /// How much of the buffer is left free before it, for a continuation's heading.
    margin: usize,
}

impl Window<'_> {
    fn bytes(&mut self) -> &mut [u8] {
        self.buffer.get_mut(self.margin..).unwrap_or_default()
    }

    fn end(&self) -> usize {
        self.start.saturating_add(self.buffer.len().saturating_sub(self.margin))
    }
}

/// One segment's encoder.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The low end of the range, with a carry in bit 32.
    low: u64,
    range: u32,
    /// The first of the bytes that a carry could still change. The others are all 0xff.
    held: u8,
    held_count: usize,
    /// The place in the stream of `held`. While measuring, each segment counts from 0.
    position: usize,
    /// Of its bytes before the window.
    checksum: Crc32cPart,
}

impl Segment {
    /// All zeros, so that a static one takes no flash.
    pub const UNUSED: Self = Self { range: 0, ..Self::at(0) };

    const fn at(position: usize) -> Self {
        Self {
            low: 0,
            range: u32::MAX,
            held: 0,
            held_count: 0,
            position,
            checksum: Crc32cPart::EMPTY,
        }
    }

    fn end(&self) -> usize {
        self.position + self.held_count
    }

    /// Moves the top byte out of `low`.
    #[inline(never)]
    fn shift(&mut self, window: &mut Window<'_>) {
        let top = (self.low >> 24) as u32;
        if top != 0xff || self.held_count == 0 {
            self.release((top >> 8) as u8, window);
            self.held = top as u8;
        }
        self.held_count += 1;
        self.low = (self.low & 0xff_ffff) << 8;
    }

    fn release(&mut self, carry: u8, window: &mut Window<'_>) {
        let mut byte = self.held.wrapping_add(carry);
        for position in self.position..self.end() {
            match position.checked_sub(window.start) {
                None => self.checksum.push(byte),
                Some(at) if position < window.end() => window.bytes()[at] = byte,
                Some(_) => break,
            }
            byte = 0xff_u8.wrapping_add(carry);
        }
        (self.position, self.held_count) = (self.end(), 0);
    }

    fn close(&mut self, window: &mut Window<'_>) {
        let count = closing_bytes(self.range);
        if count > 0 {
            self.low += u64::from(u32::MAX >> (8 * count));
        }
        for _ in 0..count {
            self.shift(window);
        }
        self.release(0, window);
    }
}

/// A segment, ready to take decisions.
pub struct SegmentCoder<'s, 'a> {
    segment: &'s mut Segment,
    window: &'s mut Window<'a>,
}

impl BinaryCoder for SegmentCoder<'_, '_> {
    #[inline(always)]
    fn code(&mut self, chance: u16, truth: bool) -> Option<bool> {
        let segment = &mut *self.segment;
        let share = share(segment.range, chance);
        if truth {
            segment.range = share;
        } else {
            segment.low += u64::from(share);
            segment.range -= share;
        }
        while segment.range < LEAST_RANGE {
            segment.shift(self.window);
            segment.range <<= 8;
        }
        Some(truth)
    }
}

/// Every segment. They are first measured, which gives each its place, and then written.
pub struct Segments<'a> {
    segments: &'a mut [Segment; SEGMENTS],
    /// While measuring, this is empty and `spare` is the real one.
    window: Window<'a>,
    spare: Window<'a>,
    /// Where each segment begins, once that is known, and then where the last one ends.
    starts: [usize; SEGMENTS + 1],
    /// How many segments may begin before the window ends. No others are coded.
    wanted: usize,
}

impl<'a> Segments<'a> {
    /// For the stream's bytes from `start` on, which go to `buffer` after `margin` bytes.
    pub fn new(
        segments: &'a mut [Segment; SEGMENTS],
        header_length: usize,
        start: usize,
        buffer: &'a mut [u8],
        margin: usize,
    ) -> Self {
        segments.fill(Segment::at(0));
        Self {
            segments,
            window: Window { start: 0, buffer: &mut [], margin: 0 },
            spare: Window { start, buffer, margin },
            starts: [header_length; SEGMENTS + 1],
            wanted: SEGMENTS,
        }
    }

    pub fn wanted(&self) -> usize {
        self.wanted
    }

    #[inline(always)]
    pub fn coder(&mut self, segment: usize) -> SegmentCoder<'_, 'a> {
        SegmentCoder { segment: &mut self.segments[segment], window: &mut self.window }
    }

    /// While measuring, gives up the segments that earlier ones have pushed out of the window.
    pub fn drop_unwanted(&mut self) {
        let window_end = self.spare.end();
        for index in 0..self.wanted {
            self.starts[index + 1] = self.starts[index].saturating_add(self.segments[index].end());
            if self.starts[index + 1] >= window_end {
                self.wanted = index + 1;
                break;
            }
        }
    }

    /// Ends the measuring, and puts each segment at its place.
    pub fn begin_writing(&mut self, header: &[u8]) {
        self.close();
        self.drop_unwanted();
        core::mem::swap(&mut self.window, &mut self.spare);
        for (segment, &start) in self.segments.iter_mut().zip(&self.starts) {
            *segment = Segment::at(start);
        }
        let in_window = header.get(self.window.start..).unwrap_or_default();
        for (out, &byte) in self.window.bytes().iter_mut().zip(in_window) {
            *out = byte;
        }
    }

    /// Ends the writing, and says whether each segment came to the length that was measured.
    pub fn finish(&mut self) -> bool {
        self.close();
        let mut ends = self.segments.iter().zip(&self.starts[1..=self.wanted]);
        ends.all(|(segment, &end)| segment.end() == end)
    }

    fn close(&mut self) {
        for segment in &mut self.segments[..self.wanted] {
            segment.close(&mut self.window);
        }
    }

    /// The CRC-32C of the stream before the window.
    pub fn checksum_before(&self, header: &[u8]) -> u32 {
        let mut whole = Crc32cPart::EMPTY;
        header.iter().take(self.window.start).for_each(|&byte| whole.push(byte));
        for segment in &self.segments[..self.wanted] {
            whole.append(segment.checksum);
        }
        whole.checksum()
    }

    /// Where the stream's header and each segment that was coded end.
    pub fn ends(&self) -> &[usize] {
        &self.starts[..=self.wanted]
    }

    /// Where the last of those ends.
    pub fn end(&self) -> usize {
        self.starts[self.wanted]
    }

    /// Puts a continuation's heading before the window.
    pub fn fill_margin(&mut self, heading: &[u8]) {
        self.window.buffer.iter_mut().zip(heading).for_each(|(out, &byte)| *out = byte);
    }

    /// The margin, and what has been written of the window.
    pub fn written(&self) -> &[u8] {
        let Window { start, ref buffer, margin } = self.window;
        let length = self.end().saturating_sub(start).saturating_add(margin);
        &buffer[..length.min(buffer.len())]
    }
}
