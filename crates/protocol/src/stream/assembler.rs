//! The receiving end of a stream, under either code. It follows one sender at a time.

use std::time::Duration;

use super::followed::{Followed, Place};
use super::format::StreamHeader;
use super::playout::Datagram;
use crate::prsb::Governor;
use crate::takeover::{RivalPacket, Takeover};
use crate::wire::{Kind, Packet};

/// Totals since the start. A unit is a transport packet, a piece of another datagram, or a symbol
/// of the sliding-window code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StreamCounts {
    /// Intact packets.
    pub packets: u64,
    /// Packets that failed their checksum, and whose header still told their place.
    pub damaged_packets: u64,
    /// Data packets that came after their place in the output had passed.
    pub late_packets: u64,
    /// Packets of a second sender, while the first was still heard.
    pub rival_packets: u64,
    /// Units passed on.
    pub units: u64,
    /// Of those, the ones that came from erasure decoding.
    pub rebuilt_units: u64,
    /// The ones that came from error decoding.
    pub corrected_units: u64,
    /// Units left out. Under the block code, each gap counts modulo 4,096.
    pub lost_units: u64,
}

/// When output that is in order is passed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// The block code's is held until it is nearly due, which keeps the source's pace.
    Paced,
    /// At once.
    Prompt,
    /// At once, and nothing is ever too late, as the input is a recording.
    Replay,
}

/// Puts a stream's units back in order, repairs it, and says when each datagram is to go out.
#[derive(Debug)]
pub struct StreamAssembler {
    deadline: Duration,
    release: Release,
    governor: Governor,
    followed: Option<Followed>,
    takeover: Takeover<Place>,
    ended: bool,
    counts: StreamCounts,
}

impl StreamAssembler {
    /// `deadline` is the delay from the transmitter's input to the output, less the link's own.
    /// The sliding-window code brings its own.
    pub fn new(deadline: Duration, governor: Governor) -> Self {
        Self {
            deadline,
            release: Release::Paced,
            governor,
            followed: None,
            takeover: Takeover::new(),
            ended: false,
            counts: StreamCounts::default(),
        }
    }

    /// Changes when output is passed on, from [`Release::Paced`].
    #[must_use]
    pub fn with_release(self, release: Release) -> Self {
        Self { release, ..self }
    }

    /// Totals since the start.
    pub fn counts(&self) -> StreamCounts {
        StreamCounts { rival_packets: self.takeover.rival_packets, ..self.counts }
    }

    /// Takes an intact packet. `now` is when it arrived.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet) {
        self.ended = false;
        let Some((place, payload)) = Place::read(packet) else { return };
        self.counts.packets += 1;
        let first = || Followed::new(now, place, self.deadline, self.release);
        let followed = self.followed.get_or_insert_with(first);
        match followed.add(now, now, (place, payload), &self.governor, &mut self.counts) {
            Some(true) => self.takeover.dismiss(),
            Some(false) => {}
            None => self.takeover.hold(now, place, payload),
        }
    }

    /// Takes a packet that failed its checksum, and says whether its header places it in the stream.
    ///
    /// Such a packet is not authentic, so a receiver with a key must not call this.
    pub fn handle_damaged(&mut self, now: Duration, packet: &Packet) -> bool {
        let read = StreamHeader::read(packet).filter(|_| packet.kind == Kind::Stream);
        let Some((header, shard)) = read else { return false };
        self.counts.damaged_packets += 1;
        let first = || Followed::new(now, Place::Block(header), self.deadline, self.release);
        if let Followed::Block(playout) = self.followed.get_or_insert_with(first)
            && playout.owns(header)
        {
            // The damage may all lie in the packet's checksum.
            let intact = header.index < header.k && header.vouches_for(shard);
            playout.add(now, header, shard, intact, &mut self.counts);
        }
        true
    }

    /// Says that no more packets will come, so that nothing waits for them, until one does.
    pub fn finish(&mut self) {
        self.ended = true;
    }

    /// When to call [`Self::poll_output`] again, if it gave nothing at `now` and no packet comes.
    pub fn poll_timeout(&self, now: Duration) -> Option<Duration> {
        let followed = self.followed.as_ref()?;
        followed.poll_timeout(now).into_iter().chain(self.takeover.timeout(followed.heard())).min()
    }

    /// Repairs what it can afford, and gives the next datagram, up to a deadline ahead of its time.
    ///
    /// Every packet that arrived by `now` must have been handled. Call it until it gives nothing.
    pub fn poll_output(&mut self, now: Duration) -> Option<Datagram> {
        loop {
            let followed = self.followed.as_mut()?;
            let successor = self.takeover.successor(now, followed.heard(), self.ended);
            let ending = self.ended || successor.is_some();
            let output = followed.poll_output(now, ending, &self.governor, &mut self.counts);
            if output.is_some() {
                return output;
            }
            let next = Followed::new(now, successor?, self.deadline, self.release);
            let followed = self.followed.insert(next);
            let held = self.takeover.take(|place| followed.is_sender_of(place));
            for RivalPacket { header, payload, heard } in held {
                let packet = (header, &payload[..]);
                let taken = followed.add(now, heard, packet, &self.governor, &mut self.counts);
                self.takeover.rival_packets += u64::from(taken.is_none());
            }
        }
    }
}
