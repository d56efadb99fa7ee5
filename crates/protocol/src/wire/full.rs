//! Finds packets with the full header, each of which says how long it is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::deframer::Progress;
use super::{Found, Framing, Id, MAX_PACKET_SIZE, Reject, claimed_id, claimed_size};

/// A packet that spans datagrams, as from GNU Radio's UDP sink, is looked for up to this size.
/// Looking for larger ones would make other people's traffic costly to ignore.
const MAX_STRADDLING: usize = 2048;
/// Larger packets of an unexpected size, in the midst of junk, get this many bytes of checksum for
/// each byte heard. One junk byte in eight could begin one, which unrationed would take 4,096.
const CREDIT_A_BYTE: usize = 64;
pub(super) const MAX_CREDIT: usize = 64 << 20;
/// The bytes of a packet that [`claimed_size`] needs.
const SIZE_KNOWN_AFTER: usize = 3;

/// Where a possible packet lies in the buffer. Spans are ordered by their end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    end: usize,
    start: usize,
}

/// Tries each byte once as the start of a packet.
#[derive(Clone, Debug)]
pub(super) struct FullFinder {
    framing: Framing,
    packet_size: Option<usize>,
    /// The bytes of checksum that may still be spent on large packets of an unexpected size.
    pub credit: usize,
    buffer: Vec<u8>,
    /// The next place to try in `buffer`.
    scanned: usize,
    /// Where the next packet starts if nothing came between.
    expected: Option<usize>,
    /// The candidates whose end has not arrived, with the one that ends first on top.
    waiting: BinaryHeap<Reverse<Span>>,
    /// The size of the last packet, which the next one is likely to have.
    last_size: Option<usize>,
    /// The id of the last packet, which tells a damaged one of ours from other people's bytes.
    last_id: Option<Id>,
    /// Where in `buffer` the last packet ended.
    last_end: usize,
    pub bytes_in_packets: u64,
}

impl FullFinder {
    pub fn new(framing: Framing, packet_size: Option<usize>) -> Self {
        Self {
            framing,
            packet_size,
            credit: MAX_CREDIT,
            buffer: Vec::new(),
            scanned: 0,
            expected: Some(0),
            waiting: BinaryHeap::new(),
            last_size: None,
            last_id: None,
            last_end: 0,
            bytes_in_packets: 0,
        }
    }

    /// The bytes that later ones may yet make a packet of.
    pub fn undecided_bytes(&self) -> usize {
        self.buffer.len().saturating_sub(self.last_end)
    }

    /// None unless the bytes since the last packet look like the start of another of its size.
    pub fn progress(&self) -> Option<Progress> {
        let size = self.last_size.filter(|_| self.expected == Some(self.last_end))?;
        let begun = self.buffer.get(self.last_end..).filter(|_| self.scanned == self.last_end)?;
        let is_alike = begun.len() < SIZE_KNOWN_AFTER || claimed_size(begun) == Some(size);
        let missing = size.checked_sub(begun.len()).filter(|_| is_alike)?;
        Some(Progress { heard: begun.len(), missing })
    }

    pub fn lose_step(&mut self) {
        self.expected = None;
    }

    pub fn push(&mut self, bytes: &[u8], framed: bool, mut found: impl FnMut(Found<'_>)) {
        self.credit =
            bytes.len().saturating_mul(CREDIT_A_BYTE).saturating_add(self.credit).min(MAX_CREDIT);
        let mut rest = bytes;
        let mut frame_start = None;
        if framed {
            if let Some(size) = self.try_frame(bytes, &mut found) {
                self.buffer.clear();
                self.waiting.clear();
                self.took(0, size);
                rest = &bytes[size..];
            } else {
                frame_start = Some(self.buffer.len());
            }
            self.expected = None;
        }
        if !rest.is_empty() {
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.extend_from_slice(rest);
            self.scan(&buffer, framed, frame_start, &mut found);
            self.buffer = buffer;
            self.drop_old_bytes();
        }
    }

    /// Reports the packet at the start of a frame, and gives its size if it is intact.
    fn try_frame(&mut self, frame: &[u8], found: &mut impl FnMut(Found<'_>)) -> Option<usize> {
        let Some(size) = claimed_size(frame).filter(|&size| size <= frame.len()) else {
            // The damage may be to the very bytes that mark a packet.
            if self.is_like_last(frame) {
                found(Found::Damaged(frame));
            }
            return None;
        };
        self.try_at(frame, size == frame.len() || self.is_usual(size), found)
    }

    /// Reports the intact packet at the start of `bytes`, if there is one, and gives its size.
    /// What fails its checksum is damaged only if a packet was `due` there, or it has the last id.
    fn try_at(
        &mut self,
        bytes: &[u8],
        due: bool,
        found: &mut impl FnMut(Found<'_>),
    ) -> Option<usize> {
        let size = claimed_size(bytes)?;
        match self.framing.open(bytes) {
            Ok(packet) => {
                self.last_id = Some(packet.id);
                found(Found::Packet(packet));
            }
            Err(Reject::Foreign) => return None,
            Err(Reject::Damaged) => {
                if due || self.has_last_id(bytes) {
                    found(Found::Damaged(&bytes[..size]));
                }
                return None;
            }
            Err(reject) => found(Found::Refused(reject)),
        }
        Some(size)
    }

    fn is_usual(&self, size: usize) -> bool {
        self.last_size == Some(size) || self.packet_size == Some(size)
    }

    fn is_like_last(&self, frame: &[u8]) -> bool {
        self.last_size == Some(frame.len()) && self.has_last_id(frame)
    }

    fn has_last_id(&self, bytes: &[u8]) -> bool {
        self.last_id.is_some_and(|id| claimed_id(bytes) == Some(id))
    }

    /// Notes a packet that ends at `end`. The candidates stay, as it may lie in the payload of one.
    fn took(&mut self, end: usize, size: usize) {
        self.bytes_in_packets += size as u64;
        self.last_size = Some(size);
        self.scanned = end;
        self.last_end = end;
        self.expected = Some(end);
    }

    /// Tries the candidates that have become whole, and then each new place in `buffer`.
    /// `frame_start` has been tried already, as far as its own frame goes.
    fn scan(
        &mut self,
        buffer: &[u8],
        framed: bool,
        frame_start: Option<usize>,
        found: &mut impl FnMut(Found<'_>),
    ) {
        while let Some(&Reverse(Span { end, start })) = self.waiting.peek()
            && end <= buffer.len()
        {
            self.waiting.pop();
            if let Some(size) = self.try_at(&buffer[start..], false, found) {
                self.took(end, size);
            }
        }
        while self.scanned + SIZE_KNOWN_AFTER <= buffer.len() {
            let start = self.scanned;
            let Some(size) = claimed_size(&buffer[start..]) else {
                self.scanned += 1;
                continue;
            };
            let usual = self.is_usual(size);
            let in_step = self.expected == Some(start);
            let due = usual && in_step;
            if !usual && !in_step && size > MAX_STRADDLING {
                let Some(left) = self.credit.checked_sub(size) else {
                    self.scanned += 1;
                    continue;
                };
                self.credit = left;
            }
            if start + size > buffer.len() {
                // Looking inside it could find packets that are only its payload.
                if due && !framed {
                    return;
                }
                let is_reported = frame_start == Some(start) && self.is_like_last(&buffer[start..]);
                if !is_reported && (usual || !framed || size <= MAX_STRADDLING) {
                    self.waiting.push(Reverse(Span { end: start + size, start }));
                }
            } else if frame_start != Some(start)
                && self.try_at(&buffer[start..], due, found).is_some()
            {
                self.took(start + size, size);
                continue;
            } else if due {
                self.expected = Some(start + size);
            }
            self.scanned += 1;
        }
    }

    /// Frees the start of the buffer, where no packet can begin any more.
    fn drop_old_bytes(&mut self) {
        let surplus = if self.waiting.is_empty() {
            self.scanned
        } else if self.scanned > 2 * MAX_PACKET_SIZE {
            self.scanned - MAX_PACKET_SIZE
        } else {
            return;
        };
        self.buffer.drain(..surplus);
        self.scanned -= surplus;
        self.last_end = self.last_end.saturating_sub(surplus);
        self.expected = self.expected.and_then(|at| at.checked_sub(surplus));
        let shift = |Reverse(Span { end, start })| {
            let start = usize::checked_sub(start, surplus)?;
            Some(Reverse(Span { end: end - surplus, start }))
        };
        self.waiting = self.waiting.drain().filter_map(shift).collect();
    }
}
