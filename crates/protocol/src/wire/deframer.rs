//! Finds packets in what a link delivers, among padding, prefixes and other people's traffic.

use super::compact::CompactFinder;
use super::full::FullFinder;
use super::{Framing, Header, MAX_PACKET_SIZE, Packet, Reject};

/// What a [`Deframer`] came upon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found<'a> {
    /// An intact packet.
    Packet(Packet<'a>),
    /// Bytes that look like a packet of ours, and fail its checksum.
    Damaged(&'a [u8]),
    /// An intact packet that cannot be taken.
    Refused(Reject),
}

/// The bytes of a packet that have come, and those that have not.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub heard: usize,
    pub missing: usize,
}

#[derive(Clone, Debug)]
enum Finder {
    Full(FullFinder),
    Compact(CompactFinder),
}

/// The packet finder of one link.
#[derive(Clone, Debug)]
pub struct Deframer {
    finder: Finder,
    bytes_heard: u64,
}

impl Deframer {
    /// Compact packets need `packet_size` unless each fills a frame. For full packets it is only
    /// the size to expect first.
    pub fn new(framing: Framing, packet_size: Option<usize>) -> Self {
        let packet_size = packet_size.filter(|&size| size > 0);
        let finder = match framing.header() {
            Header::Full => Finder::Full(FullFinder::new(framing, packet_size)),
            Header::Compact => {
                let size = packet_size.unwrap_or(MAX_PACKET_SIZE).min(MAX_PACKET_SIZE);
                Finder::Compact(CompactFinder::new(size))
            }
        };
        Self { finder, bytes_heard: 0 }
    }

    /// Takes the link's next bytes: a whole datagram or frame if `framed`, or else any piece.
    pub fn push(&mut self, bytes: &[u8], framed: bool, found: impl FnMut(Found<'_>)) {
        self.bytes_heard += bytes.len() as u64;
        match &mut self.finder {
            Finder::Full(finder) => finder.push(bytes, framed, found),
            Finder::Compact(finder) => finder.push(bytes, framed, found),
        }
    }

    /// Says who sent the next frames. A packet that had to wait comes out only with its own sender's.
    pub fn set_callsign(&mut self, callsign: Option<u64>) {
        if let Finder::Compact(finder) = &mut self.finder {
            finder.witnesses.callsign = callsign;
        }
    }

    /// The bytes so far that are no part of an intact packet. It falls when one is completed.
    pub fn junk_bytes(&self) -> u64 {
        self.bytes_heard.saturating_sub(self.bytes_in_packets())
    }

    /// The part of [`Self::junk_bytes`] that no later bytes can make a packet of.
    pub fn settled_junk_bytes(&self) -> u64 {
        self.junk_bytes().saturating_sub(self.undecided_bytes() as u64)
    }

    /// How many frames gave nothing when they came, and a packet once a later frame confirmed it.
    pub fn frames_confirmed_later(&self) -> u64 {
        match &self.finder {
            Finder::Full(_) => 0,
            Finder::Compact(finder) => finder.witnesses.frames_confirmed_later,
        }
    }

    pub(super) fn bytes_in_packets(&self) -> u64 {
        match &self.finder {
            Finder::Full(finder) => finder.bytes_in_packets,
            Finder::Compact(finder) => finder.bytes_in_packets,
        }
    }

    pub(super) fn undecided_bytes(&self) -> usize {
        match &self.finder {
            Finder::Full(finder) => finder.undecided_bytes(),
            Finder::Compact(finder) => finder.undecided_bytes(),
        }
    }

    /// How far the next packet has come, while one may be following straight after the last.
    pub(super) fn progress(&self) -> Option<Progress> {
        match &self.finder {
            Finder::Full(finder) => finder.progress(),
            Finder::Compact(finder) => finder.progress(),
        }
    }

    /// Stops expecting a packet straight after the last.
    pub(super) fn lose_step(&mut self) {
        match &mut self.finder {
            Finder::Full(finder) => finder.lose_step(),
            Finder::Compact(finder) => finder.lose_step(),
        }
    }

    /// Trades what the two know of the link's compact packets.
    pub(super) fn swap_witnesses(&mut self, other: &mut Self) {
        if let (Finder::Compact(own), Finder::Compact(other)) =
            (&mut self.finder, &mut other.finder)
        {
            std::mem::swap(&mut own.witnesses, &mut other.witnesses);
        }
    }
}
