//! Ranks a transport stream's packets, and protects them and any other datagrams window by window.

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use cliffless_media::ts::{self, Aligner, Classifier, Pace, Piece};
use cliffless_plan::median_loss;
use cliffless_protocol::stream::{CLASSES, MAX_DATAGRAM, StreamSettings, StreamTransmitter};
use cliffless_protocol::wire::{Framing, Header, Id};

use super::clock::StreamClock;
use crate::send::error::{SendSettingsError, StreamInputError};
use crate::send::event::{Outbox, SendEvent};
use crate::send::notice::SendWarning;
use crate::send::report::{StreamSummary, TransportSummary};
use crate::send::settings::{SendSettings, StreamInput};

/// Bytes that are not datagrams are taken in pieces of this size.
const PIECE: usize = 7 * ts::PACKET;
/// A file or pipe with so many bytes before its first transport packet is something else.
const MOST_JUNK: u64 = 1 << 20;
/// After so many windows, the user is told if they had too few parity packets on average.
const ADVICE_AFTER: u64 = 50;
const ENOUGH_PARITY: f64 = 3.0;

pub struct Transport {
    pub clock: StreamClock,
    id: Id,
    aligner: Aligner,
    /// When datagrams that might be the start of a transport stream stop waiting for the proof.
    undecided_until: Option<Duration>,
    windows: Windows,
    has_advised: bool,
    has_ended: bool,
}

/// Takes the pieces that the aligner finds.
struct Windows {
    classifier: Classifier,
    pace: Pace,
    transmitter: StreamTransmitter,
    /// A plain file or pipe has no boundaries to keep, so what is not MPEG-TS in it is junk.
    carries_datagrams: bool,
    /// When each closed window closed, and its packets.
    closed: VecDeque<(Duration, Vec<Vec<u8>>)>,
    /// When the last piece entered the stream.
    latest: Duration,
    transport_packets: [u64; CLASSES],
    datagrams: u64,
    junk_bytes: u64,
}

impl Transport {
    pub fn new(
        settings: &SendSettings,
        framing: Framing,
        input: StreamInput,
        id: Id,
    ) -> Result<Self, SendSettingsError> {
        let packet_size = settings.packet_size;
        // Compact packets do not say how long they are.
        let needs_boundaries = framing.header() == Header::Compact && settings.link_is_unframed;
        let median = || median_loss(&settings.expect, packet_size);
        let stream_settings = StreamSettings {
            framing,
            packet_size,
            fixed_size: settings.inner.is_some() || needs_boundaries,
            overhead: settings.overhead,
            window: settings.window,
            expected_loss: settings.stream_loss.unwrap_or_else(median),
        };
        let transmitter = StreamTransmitter::new(stream_settings, id);
        let windows = Windows {
            classifier: Classifier::default(),
            pace: Pace::default(),
            transmitter: transmitter.map_err(|error| SendSettingsError::Stream(error.into()))?,
            carries_datagrams: input == StreamInput::Live || settings.input_is_framed,
            closed: VecDeque::new(),
            latest: Duration::ZERO,
            transport_packets: [0; CLASSES],
            datagrams: 0,
            junk_bytes: 0,
        };
        Ok(Self {
            clock: StreamClock { input, began: Duration::ZERO },
            id,
            aligner: Aligner::default(),
            undecided_until: None,
            windows,
            has_advised: false,
            has_ended: false,
        })
    }

    pub fn is_open(&self) -> bool {
        !self.has_ended
    }

    pub fn is_done(&self) -> bool {
        self.has_ended && self.windows.closed.is_empty()
    }

    pub fn handle_bytes(
        &mut self,
        now: Duration,
        bytes: &[u8],
        is_datagram: bool,
        outbox: &mut Outbox,
    ) {
        self.windows.carries_datagrams |= is_datagram;
        let mut take =
            |bytes| self.aligner.push(bytes, |piece| self.windows.take(self.clock, now, piece));
        if is_datagram {
            take(bytes);
        } else {
            bytes.chunks(PIECE).for_each(take);
        }
        let patience = self.aligner.patience().filter(|_| self.windows.carries_datagrams);
        self.undecided_until = patience.map(|wait| self.undecided_until.unwrap_or(now + wait));
        // A recording's windows close by its own clock, however long it takes to read.
        if self.clock.input != StreamInput::Recording {
            self.handle_timeout(now, outbox);
        }
        self.advise_after(ADVICE_AFTER, outbox);
        if self.windows.junk_bytes > MOST_JUNK && self.windows.is_all_junk() {
            self.finish(now, outbox);
        }
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        if self.has_ended || self.clock.input == StreamInput::Recording {
            return None;
        }
        self.windows.transmitter.poll_timeout().into_iter().chain(self.undecided_until).min()
    }

    pub fn handle_timeout(&mut self, now: Duration, outbox: &mut Outbox) {
        if self.undecided_until.take_if(|until| *until <= now).is_some() {
            self.aligner.flush(|piece| self.windows.take(self.clock, now, piece));
        }
        self.windows.close_until(now);
        self.advise_after(ADVICE_AFTER, outbox);
    }

    /// When the oldest closed window is due, and its packets.
    pub fn poll_transmit(&mut self) -> Option<(Duration, Vec<Vec<u8>>)> {
        self.windows.closed.pop_front()
    }

    pub fn finish(&mut self, now: Duration, outbox: &mut Outbox) {
        if self.close(now, outbox) {
            let is_junk = self.windows.is_all_junk();
            let outcome =
                if is_junk { Err(StreamInputError::UnknownFormat) } else { Ok(self.summary()) };
            outbox.push(SendEvent::StreamEnded(outcome));
        }
    }

    pub fn stop(&mut self, now: Duration, outbox: &mut Outbox) {
        if self.close(now, outbox) {
            outbox.push(SendEvent::StreamEnded(Ok(self.summary())));
        }
    }

    /// Closes the last window early, and says whether the stream was still open.
    fn close(&mut self, now: Duration, outbox: &mut Outbox) -> bool {
        if mem::replace(&mut self.has_ended, true) {
            return false;
        }
        self.aligner.flush(|piece| self.windows.take(self.clock, now, piece));
        // One window says too little.
        self.advise_after(2, outbox);
        self.has_advised = true;
        self.windows.transmitter.close(self.windows.latest);
        self.windows.close_until(self.windows.latest);
        true
    }

    /// Warns once, if there have been so many windows and they had little parity.
    fn advise_after(&mut self, windows: u64, outbox: &mut Outbox) {
        let totals = self.windows.transmitter.sent();
        if totals.windows < windows || mem::replace(&mut self.has_advised, true) {
            return;
        }
        let parity_packets =
            totals.parity_packets.iter().sum::<u64>() as f64 / totals.windows as f64;
        if parity_packets < ENOUGH_PARITY {
            let window_bytes = totals.source_bytes / totals.windows;
            outbox.warn(SendWarning::LittleParity { window_bytes, parity_packets });
        }
    }

    fn summary(&self) -> StreamSummary {
        let totals = self.windows.transmitter.sent();
        let transport = TransportSummary {
            bytes: totals.source_bytes,
            windows: totals.windows,
            transport_packets: self.windows.transport_packets,
            datagrams: self.windows.datagrams,
            data_packets: totals.data_packets,
            parity_packets: totals.parity_packets,
        };
        StreamSummary { id: self.id, frames: None, transport: Some(transport) }
    }
}

impl Windows {
    fn is_all_junk(&self) -> bool {
        self.junk_bytes > 0 && self.transport_packets == [0; CLASSES]
    }

    fn take(&mut self, clock: StreamClock, now: Duration, piece: Piece<'_>) {
        let stream_time = match piece {
            Piece::Packet(packet) if clock.input != StreamInput::Live => {
                let smooth = self.pace.time(ts::TsPacket(packet));
                let is_recording = clock.input == StreamInput::Recording;
                if is_recording { smooth } else { self.pace.reference_time() }
            }
            _ => Duration::ZERO,
        };
        self.latest = self.latest.max(clock.entry_time(now, stream_time));
        self.close_until(self.latest);
        match piece {
            Piece::Packet(packet) => {
                let class = self.classifier.classify(packet) as usize;
                self.transmitter.push_cell(self.latest, packet, class);
                self.transport_packets[class] += 1;
            }
            Piece::Other(bytes) if self.carries_datagrams && bytes.len() <= MAX_DATAGRAM => {
                self.transmitter.push_datagram(self.latest, bytes);
                self.datagrams += 1;
            }
            Piece::Other(bytes) => self.junk_bytes += bytes.len() as u64,
        }
        self.close_until(self.latest);
    }

    /// Collects the packets of the windows that are full, or whose time is up by `now`.
    fn close_until(&mut self, now: Duration) {
        let due = self.transmitter.poll_timeout().map_or(now, |closes| closes.min(now));
        let packets = self.transmitter.poll_transmit(now);
        if !packets.is_empty() {
            self.closed.push_back((due, packets));
        }
    }
}
