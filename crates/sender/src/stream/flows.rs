//! The streams under `--delay`, as the driver sees them: their input, their time and their reports.

use std::time::{Duration, Instant};

use cliffless_core::send::{FlowTotals, Sender, StreamInput, StreamInputError, StreamSummary};
use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Counter, Events, Failure, Gauge, catch_up};
use serde_json::{Value, json};

use super::reading::{Reading, StreamBatch};
use super::{control, failure_of};
use crate::args::Args;
use crate::mailbox::Mailbox;

pub(crate) struct Flows {
    readings: Vec<Reading>,
    start: Instant,
    /// From recordings to a file nobody waits, so the time is ours to set.
    simulated_time: Option<Duration>,
    events: Events,
    dropped_datagrams: Counter,
    dropped_parity: Counter,
    bit_rate: Gauge,
    /// The id in the streams' packets, which the sender tells at their end.
    id: Option<String>,
}

impl Flows {
    pub async fn open(args: &Args, context: &Context, mailbox: &Mailbox) -> Result<Self, Failure> {
        let mut readings = Vec::new();
        for (stream, link) in args.stream.stream.iter().enumerate() {
            readings.push(Reading::open(stream, link, context, mailbox.clone()).await?);
        }
        let metrics = &context.metrics;
        Ok(Self {
            readings,
            start: Instant::now(),
            simulated_time: None,
            events: context.events.clone(),
            dropped_datagrams: metrics
                .counter("send_dropped_datagrams", "Datagrams that the link had no time for"),
            dropped_parity: metrics
                .counter("send_dropped_parity", "Parity packets that the link had no time for"),
            bit_rate: metrics.gauge("send_bitrate", "Bits a second for the encoder to aim for"),
            id: None,
        })
    }

    /// Says where it listens, now that `--to` is open, and gives the routes to serve.
    pub fn start(&mut self, args: &Args, mailbox: &Mailbox) -> Router {
        let is_recording = |reading: &Reading| reading.kind == StreamInput::Recording;
        if args.to.is_regular_file()
            && self.readings.iter().all(is_recording)
            && !args.has_items()
            && !args.is_endless()
        {
            self.simulated_time = Some(Duration::ZERO);
        }
        for address in self.readings.iter().filter_map(|reading| reading.address) {
            self.events.listening(address);
        }
        control::routes(mailbox.clone())
    }

    /// The sender's time.
    pub fn now(&self) -> Duration {
        self.time_of(Instant::now())
    }

    /// How long to wait for the sender's time-out. Simulated time jumps there, unless a recording
    /// has yet to answer.
    pub fn time_until(&mut self, timeout: Duration) -> Option<Duration> {
        let now = self.now();
        let Some(time) = &mut self.simulated_time else { return Some(timeout.saturating_sub(now)) };
        if self.readings.iter().any(|reading| reading.allowance.awaits_answer()) {
            return None;
        }
        *time = timeout.max(now);
        Some(Duration::ZERO)
    }

    pub fn have_ended(&self) -> bool {
        self.readings.iter().all(|reading| reading.has_ended)
    }

    /// Lets the streams be read on, and updates the metrics.
    pub fn poll(&mut self, sender: &Sender) {
        for (stream, reading) in self.readings.iter_mut().enumerate() {
            reading.ask(sender.wants_stream(stream));
        }
        let totals = sender.stream_totals();
        let sum = |count: fn(&FlowTotals) -> u64| totals.iter().map(count).sum();
        catch_up(&self.dropped_datagrams, sum(|totals| totals.dropped_datagrams));
        catch_up(&self.dropped_parity, sum(|totals| totals.dropped_parity));
    }

    /// An input that fails leaves the others running, and is given back.
    pub fn handle_batch(&mut self, batch: StreamBatch, sender: &mut Sender) -> Result<(), Failure> {
        let StreamBatch { stream, chunks, heard_at } = batch;
        let now = self.time_of(heard_at);
        let reading = &mut self.readings[stream];
        reading.allowance.note_answer();
        let Ok(Some(chunks)) = chunks else {
            reading.has_ended = true;
            sender.finish_stream(now, stream);
            return chunks.map(|_| ());
        };
        for chunk in chunks {
            sender.handle_nth_stream(now, stream, &chunk.bytes, chunk.framed);
        }
        Ok(())
    }

    pub fn handle_bit_rate(&self, bits_per_second: f64) {
        let bits_per_second = bits_per_second.round();
        self.bit_rate.set(bits_per_second);
        self.events.emit(&json!({"event": "bitrate", "bits_per_second": bits_per_second as u64}));
    }

    /// Takes note of the streams' end, and fails if they have.
    pub fn handle_end(
        &mut self,
        outcome: Result<StreamSummary, StreamInputError>,
    ) -> Result<(), Failure> {
        let summary = outcome.map_err(|error| match error {
            StreamInputError::OfStream { stream, error, .. } => {
                failure_of(*error, &self.readings[stream].link)
            }
            error => failure_of(error, &self.readings[0].link),
        })?;
        self.id = Some(summary.id.to_string());
        Ok(())
    }

    /// What the streams add to the `summary` event.
    pub fn summary(&self, sender: &Sender) -> Value {
        json!({"id": self.id, "streams": sender.stream_totals()})
    }

    fn time_of(&self, moment: Instant) -> Duration {
        self.simulated_time.unwrap_or(moment.saturating_duration_since(self.start))
    }
}
