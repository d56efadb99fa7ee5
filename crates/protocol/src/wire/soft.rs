//! Finds packets in soft symbols that have no inner code, at any bit and either way up.
//!
//! The bits can be read as bytes in 16 ways, and each has a [`Deframer`]. While the reading that
//! gave the last packet goes on giving them, the others are not fed.

use super::deframer::Progress;
use super::{Deframer, Found, Framing, MAX_PACKET_SIZE};
use crate::inner::{Slicer, Soft};

const BYTE_BITS: usize = 8;

/// One way to make bytes of the bits.
#[derive(Clone, Debug)]
struct Reading {
    /// The first bit that it has not been fed. Its remainder by 8 never changes.
    next_bit: usize,
    /// XORed with every byte: all ones if the symbols are inverted.
    inversion: u8,
    deframer: Deframer,
}

impl Reading {
    /// Feeds it the whole bytes before bit `end`, and gives the size of the packets that they end.
    fn feed(
        &mut self,
        bits: &[u8],
        end: usize,
        scratch: &mut Vec<u8>,
        found: impl FnMut(Found<'_>),
    ) -> usize {
        let count = end.saturating_sub(self.next_bit) / BYTE_BITS;
        if count == 0 {
            return 0;
        }
        let (bits, shift) = (&bits[self.next_bit / BYTE_BITS..], self.next_bit % BYTE_BITS);
        self.next_bit += count * BYTE_BITS;
        let bytes = if shift == 0 && self.inversion == 0 {
            &bits[..count]
        } else {
            scratch.resize(count, 0);
            for (index, byte) in scratch.iter_mut().enumerate() {
                let pair = u16::from(bits[index]) << BYTE_BITS | u16::from(bits[index + 1]);
                *byte = (pair >> (BYTE_BITS - shift)) as u8 ^ self.inversion;
            }
            &scratch[..]
        };
        let before = self.deframer.bytes_in_packets();
        self.deframer.push(bytes, false, found);
        (self.deframer.bytes_in_packets() - before) as usize
    }

    /// Passes over the bytes that begin before this bit.
    fn skip_to(&mut self, bit: usize) {
        self.next_bit += bit.saturating_sub(self.next_bit).next_multiple_of(BYTE_BITS);
    }
}

/// The packet finder of a link that gives one symbol for each bit.
#[derive(Clone, Debug)]
pub struct SoftDeframer {
    slicer: Slicer,
    /// The whole bytes of hard decisions that some reading still needs.
    bits: Vec<u8>,
    /// The reading that gave the last packet.
    current: Reading,
    others: Vec<Reading>,
    /// The readings take turns of one packet, so that packets come out in order.
    turn_bits: usize,
    scratch: Vec<u8>,
    bytes_heard: u64,
}

impl SoftDeframer {
    /// `packet_size` is as for [`Deframer::new`].
    pub fn new(soft: Soft, framing: Framing, packet_size: usize) -> Self {
        let deframer = Deframer::new(framing, Some(packet_size));
        let reading =
            |next_bit, inversion| Reading { next_bit, inversion, deframer: deframer.clone() };
        let mut others: Vec<_> =
            (0..BYTE_BITS).flat_map(|bit| [reading(bit, 0), reading(bit, u8::MAX)]).collect();
        let current = others.remove(0);
        others.iter_mut().for_each(|other| other.deframer.lose_step());
        Self {
            slicer: Slicer::new(soft),
            bits: Vec::new(),
            current,
            others,
            turn_bits: BYTE_BITS * packet_size.clamp(1, MAX_PACKET_SIZE),
            scratch: Vec::new(),
            bytes_heard: 0,
        }
    }

    /// As [`Deframer::junk_bytes`], with eight symbols to a byte.
    pub fn junk_bytes(&self) -> u64 {
        let readings = self.others.iter().chain([&self.current]);
        let in_packets = readings.map(|reading| reading.deframer.bytes_in_packets()).sum();
        self.bytes_heard.saturating_sub(in_packets)
    }

    /// The part of [`Self::junk_bytes`] that no later symbols can make a packet of.
    pub fn settled_junk_bytes(&self) -> u64 {
        let undecided = |reading: &Reading| reading.deframer.undecided_bytes() as u64;
        let elsewhere = match self.current.deframer.progress() {
            Some(_) => 0,
            None => self.others.iter().map(undecided).max().unwrap_or(0),
        };
        // A reading may also have most of a byte that it has not been fed.
        self.junk_bytes().saturating_sub(undecided(&self.current) + elsewhere + 1)
    }

    /// Takes the link's next symbols, cut anywhere.
    pub fn push(&mut self, symbols: &[u8], mut found: impl FnMut(Found<'_>)) {
        let sliced = self.slicer.slice(symbols);
        self.bytes_heard += sliced.len() as u64;
        let mut end = BYTE_BITS * self.bits.len();
        self.bits.extend(sliced);
        let whole_bytes = self.bits.len();
        // A packet may end within the unfinished byte.
        let (unfinished, bits_in_it) = self.slicer.unfinished_byte();
        self.bits.push(unfinished);
        let last = BYTE_BITS * whole_bytes + bits_in_it;
        while end < last {
            end = self.follow(last, &mut found).unwrap_or_else(|| {
                let turn_end = last.min(end + self.turn_bits).max(self.current.next_bit);
                self.try_every_reading(turn_end, &mut found);
                turn_end
            });
        }
        self.bits.truncate(whole_bytes);
        self.drop_old_bits();
    }

    /// Feeds the current reading the rest of the packet that seems to be on its way, as far as bit
    /// `last`. Says how far the bits are dealt with, unless there was no such packet.
    fn follow(&mut self, last: usize, found: &mut impl FnMut(Found<'_>)) -> Option<usize> {
        let Self { bits, current, others, scratch, .. } = self;
        let Progress { heard, missing } = current.deframer.progress()?;
        let packet_end = current.next_bit + BYTE_BITS * missing;
        let in_packets = current.feed(bits, packet_end.min(last), scratch, found);
        if packet_end > last {
            return (in_packets == 0 && current.deframer.progress().is_some()).then_some(last);
        }
        if missing == 0 || in_packets != heard + missing {
            return None;
        }
        others.iter_mut().for_each(|other| other.skip_to(packet_end));
        Some(packet_end)
    }

    fn try_every_reading(&mut self, end: usize, found: &mut impl FnMut(Found<'_>)) {
        let Self { bits, current, others, scratch, .. } = self;
        current.feed(bits, end, scratch, &mut *found);
        for other in others {
            current.deframer.swap_witnesses(&mut other.deframer);
            // Misread bytes are not damaged packets.
            let intact = |it: Found<'_>| {
                if !matches!(it, Found::Damaged(_)) {
                    found(it);
                }
            };
            if other.feed(bits, end, scratch, intact) > 0 {
                current.deframer.lose_step();
                std::mem::swap(current, other);
            } else {
                current.deframer.swap_witnesses(&mut other.deframer);
            }
        }
    }

    fn drop_old_bits(&mut self) {
        let needed = self.others.iter().fold(self.current.next_bit, |bit, it| bit.min(it.next_bit));
        let old_bytes = needed / BYTE_BITS;
        self.bits.drain(..old_bytes);
        for reading in self.others.iter_mut().chain([&mut self.current]) {
            reading.next_bit -= BYTE_BITS * old_bytes;
        }
    }
}
