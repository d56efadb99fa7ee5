//! Feeds the protocol's receiver, keeps its time, and hands on what it gives.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use cliffless_core::source::independent;
use cliffless_daemon::{Context, Events, Failure};
use cliffless_protocol::loss::Loss;
use cliffless_protocol::wire::{Found, Header};
use cliffless_protocol::{Output, Reason, Receiver, Settings, Store, Verdict};
use serde_json::json;

use crate::Args;
use crate::deadline::Timing;
use crate::feedback::Reporter;
use crate::input::Batch;
use crate::save::{Fate, Job, Saver};
use crate::spool::Spool;
use crate::station::Station;
use crate::stream::{Feed, is_live_kind};
use crate::tally::Tally;
use crate::view::Follower;

/// Batches that wait are taken together, up to this many, before anything is decoded.
const BATCHES_AT_ONCE: usize = 16;

pub(crate) struct Worker {
    start: Instant,
    timing: Timing,
    feed: Option<Feed>,
    /// Only a checksum of 32 bits proves a correction, and with a key not even that.
    corrects_packets: bool,
    receiver: Receiver<Spool>,
    stations: Vec<Station>,
    saver: Saver,
    feedback: Option<Reporter>,
    follower: Option<Follower>,
    events: Events,
    tally: Tally,
}

/// What a worker reads from and hands on to.
pub(crate) struct Parts {
    pub stations: Vec<Station>,
    pub timing: Timing,
    pub feed: Option<Feed>,
    pub spool: Spool,
    pub saver: Saver,
    pub feedback: Option<Reporter>,
    pub follower: Option<Follower>,
    pub tally: Tally,
}

impl Worker {
    pub fn new(args: &Args, context: &Context, parts: Parts) -> Self {
        let Parts { stations, timing, feed, spool, saver, feedback, follower, tally } = parts;
        let settings = Settings {
            quiet: args.quiet,
            deadline: args.deadline,
            governor: Some(timing.governor.clone()),
            memory: args.memory.as_usize(),
            short_ids: (args.framing.header == Header::Compact).then(rand::random),
            locate: Some(independent::locate),
            ..Settings::default()
        };
        Self {
            start: timing.clock.start,
            timing,
            feed,
            corrects_packets: args.framing.header == Header::Full
                && args.framing.key_file.is_none(),
            receiver: Receiver::with_store(settings, spool),
            stations,
            saver,
            feedback,
            follower,
            events: context.events.clone(),
            tally,
        }
    }

    /// Works until the queue closes. It fails if something received could not be written.
    pub fn run(mut self, batches: mpsc::Receiver<Batch>) -> Result<(), Failure> {
        for key in self.receiver.store().interrupted() {
            self.receiver.recall(Duration::ZERO, key);
            self.poll(Duration::ZERO);
        }
        loop {
            let wait = self.next_wake().map(|wake| wake.saturating_sub(self.start.elapsed()));
            // Time is that of the packets, so that a backlog is not mistaken for silence.
            let now = match batches.recv_timeout(wait.unwrap_or(Duration::MAX)) {
                Ok(first) => {
                    let waiting = batches.try_iter().take(BATCHES_AT_ONCE - 1);
                    [first]
                        .into_iter()
                        .chain(waiting)
                        .fold(Duration::ZERO, |_, next| self.hear(&next))
                }
                Err(RecvTimeoutError::Timeout) => self.start.elapsed(),
                Err(RecvTimeoutError::Disconnected) => return self.finish(),
            };
            self.poll(now);
        }
    }

    fn loss(&self) -> Loss {
        self.stations.iter().fold(Loss::default(), |sum, station| sum + station.loss())
    }

    fn next_wake(&self) -> Option<Duration> {
        let report = self.feedback.as_ref().and_then(|feedback| feedback.next_wake(self.loss()));
        let copy = self.follower.as_ref().and_then(Follower::next_wake);
        [self.receiver.next_wake(), copy, report].into_iter().flatten().min()
    }

    /// Takes a batch, and gives its time.
    fn hear(&mut self, batch: &Batch) -> Duration {
        let now = batch.heard_at.saturating_duration_since(self.start);
        self.receiver.set_lead(self.timing.lead());
        self.stations[batch.link].hear(batch, &self.tally, |found| {
            if let Some(follower) = &mut self.follower {
                follower.hear(&found);
            }
            let is_streamed = self.feed.as_mut().is_some_and(|feed| feed.take(now, &found));
            let packet = match found {
                Found::Packet(_) if is_streamed => return self.tally.count(Verdict::Used),
                Found::Packet(packet) => packet,
                Found::Damaged(bytes) if self.corrects_packets => {
                    return self.receiver.handle_damaged(now, bytes);
                }
                _ => return,
            };
            let verdict = self.receiver.handle_packet(now, &packet);
            self.tally.count(verdict);
            match (verdict, &mut self.feedback) {
                (Verdict::Late, Some(feedback)) if !self.saver.is_saving(packet.id) => {
                    feedback.finished(packet.id, false)
                }
                (Verdict::TooLarge, _) => {
                    tracing::warn!("{} is larger than --memory or --spool-size allows", packet.id);
                }
                (Verdict::OtherKind, _) if is_live_kind(packet.kind) => {
                    tracing::warn!("a live stream is arriving; give --stream-to to play it");
                }
                _ => {}
            }
        });
        self.feed.iter_mut().for_each(|feed| feed.flush(now));
        now
    }

    fn poll(&mut self, now: Duration) {
        while let Some((key, fate)) = self.saver.next_fate() {
            match fate {
                Fate::Settled => {
                    self.feedback.iter_mut().for_each(|feedback| feedback.finished(key.id, true))
                }
                Fate::Wanted => self.receiver.forget(key),
            }
        }
        while let Some(output) = self.receiver.poll(now) {
            if let Err(failure) = self.hand_on(output) {
                tracing::warn!("{failure}; trying again");
            }
        }
        let loss = self.loss();
        if let Some(feedback) = &mut self.feedback {
            feedback.poll(now, loss);
        }
        if let Some(follower) = &mut self.follower {
            follower.poll(now, &self.receiver);
        }
        let (objects, bytes) = self.receiver.load();
        self.tally.open_objects.set(objects as f64);
        self.tally.held_bytes.set(bytes as f64);
    }

    fn hand_on(&mut self, output: Output) -> Result<(), Failure> {
        if let (Some(follower), Output::Delivery(delivery)) = (&mut self.follower, &output) {
            follower.delivered(delivery);
        }
        let job = match output {
            Output::Delivery(delivery) => Job::Embedded(delivery),
            Output::File { key, packets } => Job::File { key, packets },
            Output::Incomplete { key, reason, packets, missing } => {
                if let (Some(missing), Reason::End) = (missing, reason) {
                    let kept = self.receiver.store().is_durable();
                    let fate = if kept { "it stays in the spool" } else { "--spool would keep it" };
                    tracing::warn!("file {} needs {missing} or more packets; {fate}", key.id);
                }
                self.events.emit(&json!({
                    "event": "incomplete", "id": key.id.to_string(), "reason": reason.as_str(),
                    "packets": packets, "missing": missing,
                }));
                return Ok(());
            }
            Output::StoreFailed { key, error } => {
                self.tally.write_failures.inc();
                let message = error.to_string();
                self.events
                    .emit(&json!({"event": "error", "id": key.id.to_string(), "message": message}));
                return Err(Failure::new(message));
            }
        };
        self.saver.push(job);
        Ok(())
    }

    fn finish(mut self) -> Result<(), Failure> {
        let mut stored = Ok(());
        let played = self.feed.take().map(Feed::finish).transpose();
        for output in self.receiver.finish(self.start.elapsed()) {
            stored = stored.and(self.hand_on(output));
        }
        let saved = self.saver.finish();
        let links: Vec<_> =
            self.stations.iter_mut().map(|link| link.summarise(&self.tally)).collect();
        let mut summary = self.tally.to_json();
        summary.extend([("event".into(), "summary".into()), ("links".into(), links.into())]);
        summary.extend(self.timing.summarise());
        summary.extend(played.iter().flatten().map(|counts| ("stream".into(), counts.clone())));
        self.events.emit(&summary);
        let has_played = |name| summary.get("stream").is_some_and(|counts| counts[name] != 0);
        let Tally { delivered, unauthenticated, packets, junk_bytes, .. } = &self.tally;
        match (delivered.get(), unauthenticated.get()) {
            (0, _) if has_played("units") || has_played("frames") => {}
            (0, 0) => tracing::info!(
                "nothing decodable in {} packets and {} bytes of other traffic",
                packets.get(),
                junk_bytes.get()
            ),
            (0, refused) => {
                tracing::info!("nothing delivered: {refused} packets had the wrong key or none")
            }
            (count, _) => tracing::info!("deliveries: {count}"),
        }
        saved.and(stored).and(played.map(drop))
    }
}
