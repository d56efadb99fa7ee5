//! The receiving end of a stream. It follows one sender at a time.

use std::time::Duration;

use super::format::StreamHeader;
use super::playout::{Output, Playout};
use crate::prsb::Governor;
use crate::wire::{Kind, Packet};

/// Another sender takes over once this one has been silent for so long...
const SILENCE: Duration = Duration::from_millis(500);
/// ...or the other has sent this much in the meantime.
const MOST_WAITING: usize = 4 << 20;

/// Totals since the start. A unit is a transport packet, or a piece of another datagram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub packets: u64,
    /// Packets that failed their checksum, and whose header still told their place.
    pub damaged_packets: u64,
    /// Data packets that came after their place in the output had passed.
    pub late_packets: u64,
    /// Packets of a second sender, while the first was still heard.
    pub rival_packets: u64,
    pub units: u64,
    /// Of those, the ones that came from erasure decoding and from error decoding.
    pub rebuilt_units: u64,
    pub corrected_units: u64,
    /// Each gap counts modulo 4,096.
    pub lost_units: u64,
}

#[derive(Debug)]
pub struct Receiver {
    deadline: Duration,
    governor: Governor,
    playout: Option<Playout>,
    /// What a restarted sender has sent, so that its stream loses no start.
    waiting: Vec<(StreamHeader, Vec<u8>)>,
    waiting_bytes: usize,
    ended: bool,
    counts: Counts,
}

impl Receiver {
    /// `deadline` is the delay from the transmitter's input to the output, less the link's own.
    pub fn new(deadline: Duration, governor: Governor) -> Self {
        let (playout, waiting, counts) = Default::default();
        Self { deadline, governor, playout, waiting, waiting_bytes: 0, ended: false, counts }
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Takes an intact packet. `now` is when it arrived.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet) {
        let Some((header, shard)) = StreamHeader::read(packet) else { return };
        self.counts.packets += 1;
        let playout = self.playout.get_or_insert_with(|| Playout::new(now, header, self.deadline));
        if playout.owns(header) {
            playout.add(now, header, shard, true, &mut self.counts);
            if playout.heard == now {
                self.counts.rival_packets += std::mem::take(&mut self.waiting).len() as u64;
                self.waiting_bytes = 0;
            }
        } else {
            self.waiting_bytes += shard.len() + size_of::<(StreamHeader, Vec<u8>)>();
            self.waiting.push((header, shard.to_vec()));
        }
    }

    /// Takes a packet that failed its checksum, and says whether its header places it in the stream.
    ///
    /// Such a packet is not authentic, so a receiver with a key must not call this.
    pub fn handle_damaged(&mut self, now: Duration, packet: &Packet) -> bool {
        let read = StreamHeader::read(packet).filter(|_| packet.kind == Kind::Stream);
        let Some((header, shard)) = read else { return false };
        self.counts.damaged_packets += 1;
        let playout = self.playout.get_or_insert_with(|| Playout::new(now, header, self.deadline));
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
        let takeover = (!self.waiting.is_empty()).then_some(playout.heard + SILENCE);
        playout.poll_timeout(now).into_iter().chain(takeover).min()
    }

    /// Repairs what it can afford, and gives the next datagram, which may be ahead of its time.
    ///
    /// Every packet that arrived by `now` must have been handled. Call it until it gives nothing.
    pub fn poll_output(&mut self, now: Duration) -> Option<Output> {
        loop {
            let playout = self.playout.as_mut()?;
            let is_over =
                self.ended || playout.heard + SILENCE <= now || self.waiting_bytes > MOST_WAITING;
            let successor = self.waiting.last().map(|(header, _)| *header).filter(|_| is_over);
            let ending = self.ended || successor.is_some();
            if let Some(output) = playout.poll_output(now, ending, &self.governor, &mut self.counts)
            {
                return Some(output);
            }
            let playout = self.playout.insert(Playout::new(now, successor?, self.deadline));
            self.waiting_bytes = 0;
            for (header, shard) in self.waiting.drain(..) {
                match playout.owns(header) {
                    true => playout.add(now, header, &shard, true, &mut self.counts),
                    false => self.counts.rival_packets += 1,
                }
            }
        }
    }
}
