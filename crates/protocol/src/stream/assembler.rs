//! The receiving end of a stream. It follows one sender at a time.

use std::time::Duration;

use super::format::StreamHeader;
use super::playout::{Datagram, Playout};
use crate::prsb::Governor;
use crate::takeover::{RivalPacket, Takeover};
use crate::wire::{Kind, Packet};

/// Totals since the start. A unit is a transport packet, or a piece of another datagram.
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
    /// Units left out. Each gap counts modulo 4,096.
    pub lost_units: u64,
}

/// Puts a stream's units back in order, repairs it, and says when each datagram is to go out.
#[derive(Debug)]
pub struct StreamAssembler {
    deadline: Duration,
    is_paced: bool,
    governor: Governor,
    playout: Option<Playout>,
    takeover: Takeover<StreamHeader>,
    ended: bool,
    counts: StreamCounts,
}

impl StreamAssembler {
    /// `deadline` is the delay from the transmitter's input to the output, less the link's own.
    pub fn new(deadline: Duration, governor: Governor) -> Self {
        Self {
            deadline,
            is_paced: true,
            governor,
            playout: None,
            takeover: Takeover::new(),
            ended: false,
            counts: StreamCounts::default(),
        }
    }

    /// With `false`, output is given as soon as it is in order, as a replay has no pace to keep.
    #[must_use]
    pub fn paced(self, is_paced: bool) -> Self {
        Self { is_paced, ..self }
    }

    /// Totals since the start.
    pub fn counts(&self) -> StreamCounts {
        StreamCounts { rival_packets: self.takeover.rival_packets, ..self.counts }
    }

    /// Takes an intact packet. `now` is when it arrived.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet) {
        let Some((header, shard)) = StreamHeader::read(packet) else { return };
        self.counts.packets += 1;
        let playout = self
            .playout
            .get_or_insert_with(|| Playout::new(now, header, self.deadline, self.is_paced));
        if playout.owns(header) {
            if playout.add(now, header, shard, true, &mut self.counts) {
                self.takeover.dismiss();
            }
        } else {
            self.takeover.hold(now, header, shard);
        }
    }

    /// Takes a packet that failed its checksum, and says whether its header places it in the stream.
    ///
    /// Such a packet is not authentic, so a receiver with a key must not call this.
    pub fn handle_damaged(&mut self, now: Duration, packet: &Packet) -> bool {
        let read = StreamHeader::read(packet).filter(|_| packet.kind == Kind::Stream);
        let Some((header, shard)) = read else { return false };
        self.counts.damaged_packets += 1;
        let playout = self
            .playout
            .get_or_insert_with(|| Playout::new(now, header, self.deadline, self.is_paced));
        if playout.owns(header) {
            // The damage may all lie in the packet's checksum.
            let intact = header.index < header.k && header.vouches_for(shard);
            playout.add(now, header, shard, intact, &mut self.counts);
        }
        true
    }

    /// Says that no more packets will come, so that nothing waits for them.
    pub fn finish(&mut self) {
        self.ended = true;
    }

    /// When to call [`Self::poll_output`] again, if it gave nothing at `now` and no packet comes.
    pub fn poll_timeout(&self, now: Duration) -> Option<Duration> {
        let playout = self.playout.as_ref()?;
        playout.poll_timeout(now).into_iter().chain(self.takeover.timeout(playout.heard)).min()
    }

    /// Repairs what it can afford, and gives the next datagram, up to a deadline ahead of its time.
    ///
    /// Every packet that arrived by `now` must have been handled. Call it until it gives nothing.
    pub fn poll_output(&mut self, now: Duration) -> Option<Datagram> {
        loop {
            let playout = self.playout.as_mut()?;
            let successor = self.takeover.successor(now, playout.heard, self.ended);
            let ending = self.ended || successor.is_some();
            if let Some(output) = playout.poll_output(now, ending, &self.governor, &mut self.counts)
            {
                return Some(output);
            }
            let playout =
                self.playout.insert(Playout::new(now, successor?, self.deadline, self.is_paced));
            let held = self.takeover.take(|header| playout.has_sender_of(header));
            for RivalPacket { header, payload, heard } in held {
                if playout.owns(header) {
                    playout.add(now, header, &payload, true, &mut self.counts);
                    playout.heard = heard;
                } else {
                    self.takeover.rival_packets += 1;
                }
            }
        }
    }
}
