//! Streams under the sliding-window code, and the time that they leave on the link for items.

use std::iter;
use std::time::Duration;

use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::sliding::{FlowTotals, LinkLoss, SlidingSettings, SlidingTransmitter};
use cliffless_protocol::wire::Id;

use super::feed::Feed;
use super::flow_warnings::FlowWarnings;
use super::inner::within_inner_code;
use super::tuning::Tuning;
use crate::send::batch::PacketBatch;
use crate::send::error::{SendSettingsError, StreamInputError};
use crate::send::event::{Outbox, SendEvent};
use crate::send::notice::SendWarning;
use crate::send::report::StreamSummary;
use crate::send::settings::{SendSettings, StreamInput};

/// The user is told of drops, and the encoder of its rate, at most this often.
const REVIEW_TIME: Duration = Duration::from_millis(500);
/// A new bit rate is advised when it is this factor away from the last.
const ADVICE_STEP: f64 = 1.05;
/// Items that are served late on a link without a rate catch up by this much at most.
const ITEM_CATCH_UP: Duration = Duration::from_millis(4);

struct Flow {
    feed: Feed,
    warnings: FlowWarnings,
}

pub struct Flows {
    id: Id,
    inner: Option<InnerCode>,
    flows: Vec<Flow>,
    transmitter: SlidingTransmitter,
    tuning: Tuning,
    /// The rate of items on a link that has none, and when that allows their next packet.
    item_rate: f64,
    next_item: Duration,
    /// The latest time that it has been given.
    now: Duration,
    next_review: Duration,
    advised_rate: Option<f64>,
    has_ended: bool,
}

impl Flows {
    pub fn new(
        settings: &SendSettings,
        first: StreamInput,
        delay: Duration,
        id: Id,
    ) -> Result<Self, SendSettingsError> {
        let (within, inner) = within_inner_code(settings)?;
        let tuning = Tuning::new(&within)?;
        let inputs = iter::once(first).chain(settings.more_streams.iter().copied());
        let flow = |(stream, input)| Flow {
            feed: Feed::new(input),
            warnings: FlowWarnings::new(stream, delay),
        };
        let flows: Vec<_> = inputs.enumerate().map(flow).collect();
        let sliding = SlidingSettings {
            framing: within.protection()?.framing,
            packet_size: within.packet_size,
            fixed_size: inner.is_some(),
            delay,
            flows: flows.len(),
        };
        let transmitter = SlidingTransmitter::new(sliding, id, tuning.airtime, tuning.policy());
        Ok(Self {
            id,
            inner,
            flows,
            transmitter: transmitter.map_err(|error| SendSettingsError::Stream(error.into()))?,
            tuning,
            item_rate: settings.usual_rate.unwrap_or(f64::INFINITY),
            next_item: Duration::ZERO,
            now: Duration::ZERO,
            next_review: Duration::ZERO,
            advised_rate: None,
            has_ended: false,
        })
    }

    pub fn is_open(&self, stream: usize) -> bool {
        self.flows.get(stream).is_some_and(|flow| flow.feed.is_open)
    }

    pub fn wants_bytes(&self, stream: usize) -> bool {
        self.flows.get(stream).is_some_and(|flow| flow.feed.wants_bytes())
    }

    /// Whether all its streams have ended, and all their packets have been polled.
    pub fn is_done(&self) -> bool {
        self.has_ended
    }

    pub fn totals(&self) -> Vec<FlowTotals> {
        self.transmitter.totals().collect()
    }

    /// The stream must be open.
    pub fn handle_bytes(
        &mut self,
        now: Duration,
        stream: usize,
        bytes: &[u8],
        is_datagram: bool,
        outbox: &mut Outbox,
    ) {
        let taken = self.flows[stream].feed.handle_bytes(now, bytes, is_datagram);
        self.after_input(now, stream, taken, outbox);
    }

    /// One stream's input has ended.
    pub fn finish_stream(&mut self, now: Duration, stream: usize, outbox: &mut Outbox) {
        if self.is_open(stream) {
            let finished = self.flows[stream].feed.finish(now);
            self.after_input(now, stream, finished, outbox);
        }
    }

    pub fn finish(&mut self, now: Duration, outbox: &mut Outbox) {
        (0..self.flows.len()).for_each(|stream| self.finish_stream(now, stream, outbox));
    }

    /// The link has stopped, so what still waits for it is dropped.
    pub fn stop(&mut self, outbox: &mut Outbox) {
        self.end(Ok(()), outbox);
    }

    pub fn handle_report(&mut self, loss: LinkLoss, outbox: &mut Outbox) {
        self.tuning.hear(self.now, loss);
        self.retune(outbox);
    }

    pub fn change(
        &mut self,
        settings: &SendSettings,
        outbox: &mut Outbox,
    ) -> Result<(), SendSettingsError> {
        self.tuning.change(settings)?;
        self.retune(outbox);
        Ok(())
    }

    /// All the data, and the parity allotted to it, that the link has time for by `now`.
    pub fn poll_transmit(&mut self, now: Duration, outbox: &mut Outbox) -> Option<PacketBatch> {
        self.handle_timeout(now, outbox);
        if self.has_ended {
            return None;
        }
        let mut batch = PacketBatch::new(now, 0, 0);
        while self.transmitter.poll_transmit(now, batch.buffer()) {
            batch.end_packet(self.inner.as_ref());
        }
        if self.transmitter.is_done() {
            self.end(Ok(()), outbox);
        }
        Some(batch).filter(|batch| batch.len() > 0)
    }

    /// Lets `poll` give an item's packets if the link is free, and counts their time.
    pub fn poll_item(
        &mut self,
        now: Duration,
        poll: impl FnOnce() -> Option<PacketBatch>,
    ) -> Option<PacketBatch> {
        if now < self.free_for_item() {
            return None;
        }
        let batch = poll()?;
        // The transmitter adds the inner code's bytes itself.
        let size = |packet: &[u8]| self.inner.as_ref().map_or(packet.len(), InnerCode::packet_size);
        for packet in batch.packets() {
            self.transmitter.occupy(now, size(packet));
            let on_link = self.inner.as_ref().map_or(packet.len(), InnerCode::frame_size);
            let time = Duration::from_secs_f64(8.0 * on_link as f64 / self.item_rate);
            self.next_item = self.next_item.max(now.saturating_sub(ITEM_CATCH_UP)) + time;
        }
        Some(batch)
    }

    /// Parity for the time that nothing else wants.
    pub fn poll_spare(&mut self, now: Duration) -> Option<PacketBatch> {
        let mut batch = PacketBatch::new(now, 0, 0);
        if self.has_ended || !self.transmitter.poll_spare(now, batch.buffer()) {
            return None;
        }
        batch.end_packet(self.inner.as_ref());
        Some(batch)
    }

    /// `has_items` says that an item may be waiting for the link.
    pub fn poll_timeout(&self, has_items: bool) -> Option<Duration> {
        let item = Some(self.free_for_item()).filter(|&free| has_items && free > self.now);
        if self.has_ended {
            return item;
        }
        let entry =
            |stream: usize| self.flows[stream].feed.poll_timeout(self.transmitter.has_room(stream));
        let entries = (0..self.flows.len()).filter_map(entry);
        let end = self.transmitter.is_done().then_some(self.now);
        entries.chain(self.transmitter.poll_timeout()).chain(item).chain(end).min()
    }

    pub fn handle_timeout(&mut self, now: Duration, outbox: &mut Outbox) {
        self.now = self.now.max(now);
        if self.has_ended {
            return;
        }
        (0..self.flows.len()).for_each(|stream| self.admit(now, stream, outbox));
        if self.flows.iter().all(|flow| flow.feed.is_done()) {
            self.transmitter.close();
        }
        if self.tuning.forget_report(now) {
            self.retune(outbox);
        }
        if self.next_review <= now {
            self.next_review = now + REVIEW_TIME;
            self.warn(outbox);
            self.advise(outbox);
        }
    }

    /// When the link next has time for anything but the streams.
    pub fn free_for_item(&self) -> Duration {
        if self.tuning.airtime.is_limited() { self.transmitter.free_at() } else { self.next_item }
    }

    fn after_input(
        &mut self,
        now: Duration,
        stream: usize,
        outcome: Result<(), StreamInputError>,
        outbox: &mut Outbox,
    ) {
        if let bytes @ 1.. = self.flows[stream].feed.take_junk() {
            outbox.warn(SendWarning::BrokenStream(bytes));
        }
        match outcome {
            Ok(()) => self.handle_timeout(now, outbox),
            Err(error) if self.flows.len() == 1 => self.end(Err(error), outbox),
            Err(error) => {
                self.end(Err(StreamInputError::OfStream { stream, error: error.into() }), outbox);
            }
        }
    }

    /// Gives the transmitter a stream's datagrams whose time has come.
    fn admit(&mut self, now: Duration, stream: usize, outbox: &mut Outbox) {
        let Flow { feed, warnings } = &mut self.flows[stream];
        while let Some(entry) = feed.poll_entry(now, self.transmitter.has_room(stream)) {
            warnings.note_entry(&entry, &self.tuning.airtime, outbox);
            self.transmitter.push(now, stream, entry.bytes, entry.marks);
        }
    }

    fn retune(&mut self, outbox: &mut Outbox) {
        self.transmitter.retune(self.tuning.airtime, self.tuning.policy());
        self.advise(outbox);
    }

    fn advise(&mut self, outbox: &mut Outbox) {
        let rate = self.transmitter.advised_rate(self.now, self.tuning.expected);
        let Some(rate) = rate.filter(|_| !self.has_ended) else { return };
        let is_near = |last: f64| (last / ADVICE_STEP..=last * ADVICE_STEP).contains(&rate);
        if !self.advised_rate.is_some_and(is_near) {
            self.advised_rate = Some(rate);
            outbox.push(SendEvent::BitRate { bits_per_second: rate });
        }
    }

    fn warn(&mut self, outbox: &mut Outbox) {
        for (flow, totals) in self.flows.iter_mut().zip(self.transmitter.totals()) {
            flow.warnings.review(totals, self.tuning.policy(), outbox);
        }
    }

    fn end(&mut self, outcome: Result<(), StreamInputError>, outbox: &mut Outbox) {
        if std::mem::replace(&mut self.has_ended, true) {
            return;
        }
        self.warn(outbox);
        self.flows.iter_mut().for_each(|flow| flow.feed.stop());
        self.transmitter.abandon();
        let summary = StreamSummary { id: self.id, frames: None, transport: None };
        outbox.push(SendEvent::StreamEnded(outcome.map(|()| summary)));
    }
}
