//! Ranks a transport stream's packets, and protects them and any other datagrams window by window.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_media::ts::{self, Classifier, Pace, Piece};
use cliffless_protocol::stream::{CLASSES, MAX_DATAGRAM, StreamTransmitter};

use super::clock::{StreamClock, TimedPackets, packet_time};
use crate::send::settings::StreamInput;

/// Takes the pieces that the aligner finds.
pub struct Windows {
    classifier: Classifier,
    pace: Pace,
    pub transmitter: StreamTransmitter,
    /// A plain file or pipe has no boundaries to keep, so what is not MPEG-TS in it is junk.
    pub carries_datagrams: bool,
    /// When each closed window closed, and its packets.
    pub closed: VecDeque<TimedPackets>,
    /// When the last piece entered the stream.
    pub latest: Duration,
    pub transport_packets: [u64; CLASSES],
    pub datagrams: u64,
    /// Bytes that were dropped, and have not been warned of.
    pub junk_bytes: u64,
}

impl Windows {
    pub fn new(transmitter: StreamTransmitter, carries_datagrams: bool) -> Self {
        Self {
            classifier: Classifier::default(),
            pace: Pace::default(),
            transmitter,
            carries_datagrams,
            closed: VecDeque::new(),
            latest: Duration::ZERO,
            transport_packets: [0; CLASSES],
            datagrams: 0,
            junk_bytes: 0,
        }
    }

    pub fn is_all_junk(&self) -> bool {
        self.junk_bytes > 0 && self.transport_packets == [0; CLASSES] && self.datagrams == 0
    }

    pub fn take(&mut self, clock: StreamClock, now: Duration, piece: Piece<'_>) {
        let stream_time = match piece {
            Piece::Packet(packet) if clock.input != StreamInput::Live => {
                packet_time(clock.input, &mut self.pace, ts::TsPacket(packet))
            }
            _ => Duration::ZERO,
        };
        self.latest = self.latest.max(clock.entry_time(now, stream_time));
        self.close_until(self.latest);
        match piece {
            Piece::Packet(packet) => {
                // The last class takes all that is less important than key frames.
                let class = (self.classifier.classify(packet) as usize).min(CLASSES - 1);
                self.transmitter.push_cell(self.latest, packet, class);
                self.transport_packets[class] += 1;
            }
            Piece::Other(bytes) if self.carries_datagrams && bytes.len() <= MAX_DATAGRAM => {
                self.transmitter.push_datagram(self.latest, bytes);
                self.datagrams += 1;
            }
            Piece::Other(bytes) | Piece::Broken(bytes) => self.junk_bytes += bytes.len() as u64,
        }
        self.close_until(self.latest);
    }

    /// Collects the packets of the windows that are full, or whose time is up by `now`.
    pub fn close_until(&mut self, now: Duration) {
        let due = self.transmitter.poll_timeout().map_or(now, |closes| closes.min(now));
        let packets = self.transmitter.poll_transmit(now);
        if !packets.is_empty() {
            self.closed.push_back(TimedPackets { time: due, packets });
        }
    }
}
