//! When a live receiver, which follows one sender at a time, turns to another.

use std::time::Duration;

/// Another sender takes over once the followed one has been silent for so long...
const SILENCE: Duration = Duration::from_millis(500);
/// ...or the other has sent this much in the meantime.
const MOST_BYTES: usize = 4 << 20;
pub(crate) const MOST_PACKETS: usize = 4096;

/// A packet of a sender that is not followed.
#[derive(Debug)]
pub(crate) struct RivalPacket<H> {
    pub header: H,
    pub payload: Vec<u8>,
}

/// Holds what other senders have sent since the followed one was last heard, so that a sender that
/// was restarted loses no start.
#[derive(Debug)]
pub(crate) struct Takeover<H> {
    held: Vec<RivalPacket<H>>,
    held_bytes: usize,
    /// The packets that were dropped, as their sender did not take over.
    pub rival_packets: u64,
}

impl<H: Copy> Takeover<H> {
    pub fn new() -> Self {
        Self { held: Vec::new(), held_bytes: 0, rival_packets: 0 }
    }

    pub fn hold(&mut self, header: H, payload: &[u8]) {
        self.held_bytes += payload.len() + size_of::<RivalPacket<H>>();
        self.held.push(RivalPacket { header, payload: payload.to_vec() });
    }

    /// Drops what is held, as the followed sender has been heard again.
    pub fn dismiss(&mut self) {
        self.rival_packets += self.take().len() as u64;
    }

    /// When another sender takes over, unless the followed one is heard first.
    pub fn timeout(&self, last_heard: Duration) -> Option<Duration> {
        (!self.held.is_empty()).then_some(last_heard + SILENCE)
    }

    pub fn is_full(&self) -> bool {
        self.held_bytes > MOST_BYTES || self.held.len() >= MOST_PACKETS
    }

    /// The latest header of the sender that is to take over now, if one is.
    pub fn successor(&self, now: Duration, last_heard: Duration, has_ended: bool) -> Option<H> {
        let is_over = has_ended || self.is_full() || last_heard + SILENCE <= now;
        self.held.last().filter(|_| is_over).map(|packet| packet.header)
    }

    /// Gives up what is held, oldest first.
    pub fn take(&mut self) -> Vec<RivalPacket<H>> {
        self.held_bytes = 0;
        std::mem::take(&mut self.held)
    }
}
