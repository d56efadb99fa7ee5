//! Finds a transport stream's packets, and any other datagrams, in the bytes that come.

use std::mem;
use std::time::Duration;

use cliffless_media::ts::Aligner;
use cliffless_protocol::stream::{StreamSettings, StreamTransmitter};
use cliffless_protocol::wire::{Framing, Header, Id};

use super::clock::{StreamClock, TimedPackets};
use super::windows::Windows;
use super::{MOST_JUNK, PIECE};
use crate::send::error::{SendSettingsError, StreamInputError};
use crate::send::event::{Outbox, SendEvent};
use crate::send::notice::SendWarning;
use crate::send::report::{StreamSummary, TransportSummary};
use crate::send::settings::{SendSettings, StreamInput};

/// After so many windows, the user is told if they had too few parity packets on average.
const ADVICE_AFTER: u64 = 50;
/// A stream that ends sooner is judged too, if it had this many.
const FEWEST_TO_JUDGE: u64 = 2;
const ENOUGH_PARITY: f64 = 3.0;

/// Datagrams that might be the start of a transport stream, and wait for the proof. They count as
/// having entered their window when they came, so the wait adds no delay.
#[derive(Clone, Copy)]
struct Undecided {
    since: Duration,
    until: Duration,
}

pub struct Transport {
    pub clock: StreamClock,
    id: Id,
    aligner: Aligner,
    undecided: Option<Undecided>,
    window: Duration,
    windows: Windows,
    has_advised: bool,
    has_ended: bool,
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
        let stream_settings = StreamSettings {
            framing,
            packet_size,
            fixed_size: settings.inner.is_some() || needs_boundaries,
            overhead: settings.overhead,
            window: settings.window,
            expected_loss: settings.expected_stream_loss(),
        };
        let transmitter = StreamTransmitter::new(stream_settings, id);
        let transmitter = transmitter.map_err(|error| SendSettingsError::Stream(error.into()))?;
        let carries_datagrams = input == StreamInput::Live || settings.input_is_framed;
        let windows = Windows::new(transmitter, carries_datagrams);
        Ok(Self {
            clock: StreamClock { input, began: Duration::ZERO },
            id,
            aligner: Aligner::default(),
            undecided: None,
            window: settings.window,
            windows,
            has_advised: false,
            has_ended: false,
        })
    }

    pub fn is_open(&self) -> bool {
        !self.has_ended
    }

    /// Whether a closed window waits to be polled.
    pub fn is_behind(&self) -> bool {
        !self.windows.closed.is_empty()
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
        let entered = self.undecided.map_or(now, |undecided| undecided.since);
        let mut has_found = false;
        let mut take = |bytes| {
            self.aligner.push(bytes, is_datagram, |piece| {
                has_found = true;
                self.windows.take(self.clock, entered, piece);
            });
        };
        if is_datagram {
            take(bytes);
        } else {
            bytes.chunks(PIECE).for_each(take);
        }
        let patience = self.aligner.patience().filter(|_| self.windows.carries_datagrams);
        let earlier = self.undecided.filter(|_| !has_found);
        self.undecided = patience.map(|wait| {
            let until = now + wait.min(self.window);
            match earlier {
                Some(earlier) => Undecided { until: until.min(earlier.until), ..earlier },
                None => Undecided { since: now, until },
            }
        });
        self.handle_timeout(now, outbox);
        self.advise_after(ADVICE_AFTER, outbox);
        self.warn_of_junk(outbox);
        if self.windows.junk_bytes > MOST_JUNK && self.windows.is_all_junk() {
            self.finish(now, outbox);
        }
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        if self.has_ended || self.clock.input == StreamInput::Recording {
            return None;
        }
        let decision = self.undecided.map(|undecided| undecided.until);
        self.windows.transmitter.poll_timeout().into_iter().chain(decision).min()
    }

    pub fn handle_timeout(&mut self, now: Duration, outbox: &mut Outbox) {
        // A recording's windows close by its own clock, however long it takes to read.
        if self.clock.input == StreamInput::Recording {
            return;
        }
        if let Some(Undecided { since, .. }) = self.undecided.take_if(|it| it.until <= now) {
            self.aligner.flush(|piece| self.windows.take(self.clock, since, piece));
        }
        self.windows.close_until(now);
        self.advise_after(ADVICE_AFTER, outbox);
    }

    /// When the oldest closed window is due, and its packets.
    pub fn poll_transmit(&mut self) -> Option<TimedPackets> {
        self.windows.closed.pop_front()
    }

    pub fn finish(&mut self, now: Duration, outbox: &mut Outbox) {
        if self.close(now, outbox) {
            self.windows.junk_bytes += self.aligner.unfinished() as u64;
            self.warn_of_junk(outbox);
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
        self.advise_after(FEWEST_TO_JUDGE, outbox);
        self.has_advised = true;
        self.windows.transmitter.close(self.windows.latest);
        self.windows.close_until(self.windows.latest);
        true
    }

    /// An input that is nothing but junk ends in an error instead.
    fn warn_of_junk(&mut self, outbox: &mut Outbox) {
        if self.windows.junk_bytes > 0 && !self.windows.is_all_junk() {
            outbox.warn(SendWarning::BrokenStream(mem::take(&mut self.windows.junk_bytes)));
        }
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
