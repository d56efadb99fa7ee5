//! The streams under `--delay`: a task reads each, and the driver's thread gives them to the sender.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_core::send::{FlowTotals, Sender, StreamInput, StreamInputError, StreamSummary};
use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Counter, Events, Failure, Gauge, catch_up};
use cliffless_link::{Chunk, Link};
use serde_json::{Value, json};
use tokio::sync::Semaphore;
use tokio::time::sleep;

use super::input::Input;
use super::{control, failure_of};
use crate::args::Args;
use crate::mailbox::{Mailbox, SendMessage};

/// The most batches of a live stream that may be read and not yet handled.
const MOST_UNHANDLED: usize = 64;
/// Past this many datagrams in this time, some 30 Mbit/s, a reader pauses after a small batch so
/// that more gather. That saves processor time, and adds up to a millisecond or two.
const BUSY_DATAGRAMS: usize = 750;
const BUSY_TIME: Duration = Duration::from_millis(250);
const SMALL_BATCH: usize = 16;
const PAUSE: Duration = Duration::from_micros(100);

/// What one stream gave in one read, or nothing at its end.
pub(crate) struct StreamBatch {
    stream: usize,
    chunks: Result<Option<Vec<Chunk>>, Failure>,
    heard_at: Instant,
}

struct Reading {
    link: Link,
    kind: StreamInput,
    /// Its task takes one for each read.
    permits: Arc<Semaphore>,
    /// Whether a file or pipe has been allowed a read, and has not answered.
    is_asked: bool,
    has_ended: bool,
}

pub(crate) struct Flows {
    readings: Vec<Reading>,
    /// They wait here until the link is open.
    inputs: Vec<Input>,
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
    pub async fn open(args: &Args, context: &Context) -> Result<Self, Failure> {
        let (mut inputs, mut readings) = (Vec::new(), Vec::new());
        for link in &args.stream.stream {
            let input = Input::open(link, context).await?;
            let permits = if input.kind == StreamInput::Live { MOST_UNHANDLED } else { 0 };
            readings.push(Reading {
                link: link.clone(),
                kind: input.kind,
                permits: Arc::new(Semaphore::new(permits)),
                is_asked: false,
                has_ended: false,
            });
            inputs.push(input);
        }
        let metrics = &context.metrics;
        Ok(Self {
            readings,
            inputs,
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

    /// Starts reading, now that `--to` is open, and gives the routes to serve.
    pub fn start(&mut self, args: &Args, context: &Context, mailbox: &Mailbox) -> Router {
        let is_recording = |reading: &Reading| reading.kind == StreamInput::Recording;
        let is_to_file = args.to.path().is_some_and(|path| path.is_file());
        if is_to_file && self.readings.iter().all(is_recording) && !args.has_items() {
            self.simulated_time = Some(Duration::ZERO);
        }
        for (stream, input) in self.inputs.drain(..).enumerate() {
            input.announce(context);
            let permits = self.readings[stream].permits.clone();
            tokio::spawn(read(stream, input, permits, mailbox.clone()));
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
        if self.readings.iter().any(|reading| reading.is_asked) {
            return None;
        }
        *time = timeout.max(now);
        Some(Duration::ZERO)
    }

    pub fn have_ended(&self) -> bool {
        self.readings.iter().all(|reading| reading.has_ended)
    }

    /// Lets each file or pipe be read on if the sender wants that, and updates the metrics.
    pub fn poll(&mut self, sender: &Sender) {
        for (stream, reading) in self.readings.iter_mut().enumerate() {
            let can_be_asked = reading.kind != StreamInput::Live && !reading.is_asked;
            if can_be_asked && sender.wants_stream(stream) {
                reading.is_asked = true;
                reading.permits.add_permits(1);
            }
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
        reading.is_asked = false;
        let Ok(Some(chunks)) = chunks else {
            reading.has_ended = true;
            sender.finish_stream(now, stream);
            return chunks.map(|_| ());
        };
        if reading.kind == StreamInput::Live {
            reading.permits.add_permits(1);
        }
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

async fn read(stream: usize, mut input: Input, permits: Arc<Semaphore>, mailbox: Mailbox) {
    let (mut counted_from, mut datagrams, mut is_busy) = (Instant::now(), 0, false);
    while let Ok(permit) = permits.acquire().await {
        permit.forget();
        let chunks = input.read().await;
        // After a signal the sender is stopped, which is not the same as an end of its input.
        if input.is_stopped() {
            return;
        }
        let count = chunks.as_ref().ok().and_then(|chunks| chunks.as_ref().map(Vec::len));
        let heard_at = Instant::now();
        let passed = mailbox.send(SendMessage::Stream(StreamBatch { stream, chunks, heard_at }));
        let Some(count) = count.filter(|_| passed.is_ok()) else { return };
        datagrams += count;
        if heard_at - counted_from >= BUSY_TIME {
            is_busy = datagrams > BUSY_DATAGRAMS;
            (counted_from, datagrams) = (heard_at, 0);
        }
        if is_busy && count < SMALL_BATCH && input.kind == StreamInput::Live {
            sleep(PAUSE).await;
        }
    }
}
