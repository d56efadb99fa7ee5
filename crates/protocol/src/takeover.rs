//! When a live receiver, which follows one sender at a time, turns to another.

use std::collections::VecDeque;
use std::time::Duration;

/// Another sender takes over once the followed one has been silent for so long...
const SILENCE: Duration = Duration::from_millis(500);
/// ...or others have sent this much in the meantime.
const MOST_BYTES: usize = 4 << 20;
const MOST_PACKETS: usize = 4096;
/// Windows or frames that pile up between two polls push out the oldest past this many. It leaves
/// room for all that a sender brings when it takes over, and for as much again until the poll.
pub(crate) const MOST_UNPOLLED: usize = 2 * MOST_PACKETS;

/// A packet of a sender that is not followed.
#[derive(Debug)]
pub(crate) struct RivalPacket<H> {
    pub header: H,
    pub payload: Vec<u8>,
    pub heard: Duration,
}

impl<H> RivalPacket<H> {
    fn memory(&self) -> usize {
        self.payload.len() + size_of::<Self>()
    }
}

/// Holds what other senders have sent since the followed one was last heard, so that a sender that
/// was restarted loses no start. They take over in the order in which they began.
#[derive(Debug)]
pub(crate) struct Takeover<H> {
    held: VecDeque<RivalPacket<H>>,
    held_bytes: usize,
    /// The packets that were dropped, as their sender did not take over.
    pub rival_packets: u64,
}

impl<H: Copy> Takeover<H> {
    pub fn new() -> Self {
        Self { held: VecDeque::new(), held_bytes: 0, rival_packets: 0 }
    }

    pub fn hold(&mut self, now: Duration, header: H, payload: &[u8]) {
        let packet = RivalPacket { header, payload: payload.to_vec(), heard: now };
        self.held_bytes += packet.memory();
        self.held.push_back(packet);
    }

    /// Drops what is held, as the followed sender has been heard again.
    pub fn dismiss(&mut self) {
        self.rival_packets += self.held.len() as u64;
        self.held.clear();
        self.held_bytes = 0;
    }

    /// When another sender takes over, unless the followed one is heard first.
    pub fn timeout(&self, last_heard: Duration) -> Option<Duration> {
        (!self.held.is_empty()).then_some(last_heard + SILENCE)
    }

    pub fn is_full(&self) -> bool {
        self.held_bytes > MOST_BYTES || self.held.len() >= MOST_PACKETS
    }

    /// The first header of the sender that is to take over now, if one is.
    pub fn successor(&self, now: Duration, last_heard: Duration, has_ended: bool) -> Option<H> {
        let is_over = has_ended || self.is_full() || last_heard + SILENCE <= now;
        self.held.front().filter(|_| is_over).map(|packet| packet.header)
    }

    /// Gives up what is held, oldest first, as far as the successor's last packet. What came after
    /// that stays, as its sender may be the next.
    pub fn take(&mut self, is_successor: impl Fn(H) -> bool) -> Vec<RivalPacket<H>> {
        let last = self.held.iter().rposition(|packet| is_successor(packet.header));
        let taken: Vec<_> = self.held.drain(..last.map_or(0, |last| last + 1)).collect();
        self.held_bytes -= taken.iter().map(RivalPacket::memory).sum::<usize>();
        taken
    }
}
