//! Finds packets in what a link delivers, among padding, prefixes and other people's traffic.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Framing, Header, MAX_PACKET_SIZE, Packet, Reject, claimed_size};

/// A packet that spans datagrams, as from GNU Radio's UDP sink, is looked for up to this size.
/// Looking for larger ones would make other people's traffic costly to ignore.
const MAX_STRADDLING: usize = 2048;
/// Larger packets of an unexpected size, in the midst of junk, get this many bytes of checksum for
/// each byte heard. One junk byte in eight could begin one, which unrationed would take 4,096.
const CREDIT_A_BYTE: usize = 64;
const MAX_CREDIT: usize = 64 << 20;
/// The bytes of a packet that [`claimed_size`] needs.
const SIZE_KNOWN_AFTER: usize = 3;

/// What a [`Deframer`] came upon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found<'a> {
    /// An intact packet.
    Packet(Packet<'a>),
    /// Bytes that lie where a packet should, and fail its checksum.
    Damaged(&'a [u8]),
    /// An intact packet that cannot be taken.
    Refused(Reject),
}

/// Where a possible packet lies in the buffer. Spans are ordered by their end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    end: usize,
    start: usize,
}

/// The packet finder of one link. Each byte is tried once as the start of a packet.
#[derive(Debug)]
pub struct Deframer {
    framing: Framing,
    packet_size: Option<usize>,
    /// The bytes of checksum that may still be spent on large packets of an unexpected size.
    credit: usize,
    buffer: Vec<u8>,
    /// The next place to try in `buffer`.
    scanned: usize,
    /// Where the next packet starts if nothing came between.
    expected: Option<usize>,
    /// The candidates whose end has not arrived, with the one that ends first on top.
    waiting: BinaryHeap<Reverse<Span>>,
    /// The size of the last packet, which the next one is likely to have.
    last_size: Option<usize>,
    /// Where in `buffer` the last packet ended.
    last_end: usize,
    bytes_heard: u64,
    bytes_in_packets: u64,
}

impl Deframer {
    /// `packet_size` cuts compact packets out of a byte stream or padded frames. For full packets
    /// it is only the size to expect first.
    pub fn new(framing: Framing, packet_size: Option<usize>) -> Self {
        Self {
            framing,
            packet_size: packet_size.filter(|&size| size > 0),
            credit: MAX_CREDIT,
            buffer: Vec::new(),
            scanned: 0,
            expected: Some(0),
            waiting: BinaryHeap::new(),
            last_size: None,
            last_end: 0,
            bytes_heard: 0,
            bytes_in_packets: 0,
        }
    }

    /// The bytes so far that are no part of an intact packet. It falls when one is completed.
    pub fn junk_bytes(&self) -> u64 {
        self.bytes_heard.saturating_sub(self.bytes_in_packets)
    }

    /// The part of [`Self::junk_bytes`] that no later bytes can make a packet of.
    pub fn settled_junk_bytes(&self) -> u64 {
        let undecided = self.buffer.len() - self.last_end.min(self.buffer.len());
        self.junk_bytes().saturating_sub(undecided as u64)
    }

    /// Takes the link's next bytes: a whole datagram or frame if `framed`, or else any piece.
    pub fn push(&mut self, bytes: &[u8], framed: bool, mut found: impl FnMut(Found<'_>)) {
        self.bytes_heard += bytes.len() as u64;
        if self.framing.header() == Header::Compact {
            return self.push_compact(bytes, framed, found);
        }
        self.credit =
            bytes.len().saturating_mul(CREDIT_A_BYTE).saturating_add(self.credit).min(MAX_CREDIT);
        let mut rest = bytes;
        if framed {
            if let Some(size) = self.try_at(bytes, true, &mut found) {
                self.buffer.clear();
                self.waiting.clear();
                self.took(0, size);
                rest = &bytes[size..];
            }
            // The frame's start has been reported, and need not be again.
            self.expected = None;
        }
        if !rest.is_empty() {
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.extend_from_slice(rest);
            self.scan(&buffer, framed, &mut found);
            self.buffer = buffer;
            self.drop_old_bytes();
        }
    }

    fn push_compact(&mut self, bytes: &[u8], framed: bool, mut found: impl FnMut(Found<'_>)) {
        let mut open = |bytes: &[u8]| match self.framing.open(bytes) {
            Ok(packet) => {
                self.bytes_in_packets += packet.size as u64;
                found(Found::Packet(packet));
            }
            Err(Reject::Foreign) => {}
            Err(Reject::Damaged) => found(Found::Damaged(bytes)),
            Err(reject) => found(Found::Refused(reject)),
        };
        match self.packet_size {
            Some(size) if !framed => {
                self.buffer.extend_from_slice(bytes);
                self.buffer.chunks_exact(size).for_each(open);
                self.buffer.drain(..self.buffer.len() / size * size);
            }
            size => open(size.and_then(|size| bytes.get(..size)).unwrap_or(bytes)),
        }
    }

    /// Reports the intact packet at the start of `bytes`, if there is one, and gives its size.
    fn try_at(&self, bytes: &[u8], due: bool, found: &mut impl FnMut(Found<'_>)) -> Option<usize> {
        let size = claimed_size(bytes)?;
        match self.framing.open(bytes) {
            Ok(packet) => found(Found::Packet(packet)),
            Err(Reject::Foreign) => return None,
            Err(Reject::Damaged) => {
                if due {
                    found(Found::Damaged(&bytes[..size]));
                }
                return None;
            }
            Err(reject) => found(Found::Refused(reject)),
        }
        Some(size)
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
    fn scan(&mut self, buffer: &[u8], framed: bool, found: &mut impl FnMut(Found<'_>)) {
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
            let usual = self.last_size == Some(size) || self.packet_size == Some(size);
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
                if usual || !framed || size <= MAX_STRADDLING {
                    self.waiting.push(Reverse(Span { end: start + size, start }));
                }
            } else if self.try_at(&buffer[start..], due, found).is_some() {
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

#[cfg(test)]
mod tests {
    use rand::{Rng, RngCore, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::wire::{Id, Kind};

    fn packet(framing: &Framing, id: u32, body: &[u8]) -> Vec<u8> {
        let mut packet = Vec::new();
        framing.seal(Kind::Group, Id(id), &[body], &mut packet);
        packet
    }

    /// The ids found, and how many packets were damaged.
    fn hear<'a>(
        deframer: &mut Deframer,
        pieces: impl Iterator<Item = &'a [u8]>,
        framed: bool,
    ) -> (Vec<u32>, usize) {
        let (mut ids, mut damaged) = (Vec::new(), 0);
        for piece in pieces {
            deframer.push(piece, framed, |found| match found {
                Found::Packet(packet) => ids.push(packet.id.0),
                Found::Damaged(_) => damaged += 1,
                Found::Refused(reject) => panic!("{reject}"),
            });
        }
        (ids, damaged)
    }

    #[test]
    fn packets_are_found_among_junk_however_it_is_cut() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut heard, mut junk_bytes) = (Vec::new(), 0);
        for id in 0..200 {
            let mut junk = vec![0; if id == 50 { 150_000 } else { rng.random_range(0..40) }];
            rng.fill_bytes(&mut junk);
            junk_bytes += junk.len() as u64;
            heard.extend(junk);
            heard.extend(packet(&Framing::FULL, id, &vec![id as u8; rng.random_range(0..300)]));
        }
        for (piece, framed) in [(1, false), (977, false), (1 << 20, false), (1472, true)] {
            let mut deframer = Deframer::new(Framing::FULL, None);
            let (ids, _) = hear(&mut deframer, heard.chunks(piece), framed);
            assert_eq!(ids, (0..200).collect::<Vec<_>>(), "pieces of {piece}");
            assert_eq!(deframer.junk_bytes(), junk_bytes);
            assert!(deframer.buffer.len() <= 2 * MAX_PACKET_SIZE + 2);
        }
    }

    #[test]
    fn damaged_packets_are_reported_once_each() {
        let mut packets: Vec<_> = (0..6).map(|id| packet(&Framing::FULL, id, &[7; 50])).collect();
        packets[2][20] ^= 1;
        packets[3][30] ^= 1;
        for framed in [true, false] {
            let mut deframer = Deframer::new(Framing::FULL, None);
            let heard = hear(&mut deframer, packets.iter().map(Vec::as_slice), framed);
            assert_eq!(heard, (vec![0, 1, 4, 5], 2));
        }
    }

    #[test]
    fn packets_inside_a_payload_stay_payload() {
        let inner = [packet(&Framing::FULL, 99, b"nested"), vec![0; 30]].concat();
        let heard: Vec<u8> = (0..4).flat_map(|id| packet(&Framing::FULL, id, &inner)).collect();
        for piece in [5, 90] {
            let mut deframer = Deframer::new(Framing::FULL, Some(heard.len() / 4));
            assert_eq!(hear(&mut deframer, heard.chunks(piece), false).0, [0, 1, 2, 3]);
        }
        // With no size to expect, only the first payload can be mistaken.
        let mut deframer = Deframer::new(Framing::FULL, None);
        assert_eq!(hear(&mut deframer, heard.chunks(5), false).0, [99, 0, 1, 2, 3]);
    }

    #[test]
    fn junk_that_claims_large_sizes_is_rationed_and_hides_no_expected_packet() {
        let large = packet(&Framing::FULL, 1, &[0; 9000]);
        let heard =
            [vec![0xbf; 300_000], large.clone(), vec![0xbf; 9], packet(&Framing::FULL, 2, b"x")];
        let mut deframer = Deframer::new(Framing::FULL, Some(large.len()));
        assert_eq!(hear(&mut deframer, heard.concat().chunks(4096), false).0, [1, 2]);
        assert!(deframer.credit < MAX_CREDIT / 10);
    }

    #[test]
    fn compact_packets_are_cut_at_their_size() {
        let packets: Vec<_> = (0..5).map(|id| packet(&Framing::COMPACT, id, &[1; 17])).collect();
        let mut deframer = Deframer::new(Framing::COMPACT, Some(20));
        assert_eq!(hear(&mut deframer, packets.concat().chunks(7), false).0, [0, 1, 2, 3, 4]);
        let padded = [&packets[3][..], &[9; 4]].concat();
        assert_eq!(hear(&mut deframer, [&padded[..]].into_iter(), true).0, [3]);
    }
}
