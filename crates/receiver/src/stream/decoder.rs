//! Drives the receivers of streams and of frames, and keeps their time.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cliffless_daemon::{Context, Counter, Failure, catch_up};
use cliffless_protocol::prsb::Governor;
use cliffless_protocol::stream;
use cliffless_protocol::wire::{Kind, Packet};
use serde_json::{Map, Value};

use super::frames::Frames;
use super::player::Player;
use super::{Heard, QUEUE, USUAL_DEADLINE};
use crate::Args;
use crate::deadline::is_replay;

/// Each is a field of the summary, and a metric after `recv_stream_`.
const COUNTS: [(&str, &str); 9] = [
    ("units", "Transport packets and pieces of datagrams passed on"),
    ("rebuilt_units", "Units recovered from erasures"),
    ("corrected_units", "Units recovered with the help of damaged packets"),
    ("lost_units", "Units left out"),
    ("damaged_packets", "Damaged packets whose header still told their place"),
    ("late_packets", "Packets that came after their place in the output had passed"),
    ("rival_packets", "Packets of a second sender, while the first was still heard"),
    ("frames", "Frames of progressive video written"),
    ("repeated_frames", "Frames written again, in place of one that could not be shown"),
];
/// If we wake this late, packets may be waiting to be read, and get as long again to show up.
const STALL: Duration = Duration::from_millis(3);
/// Jitter makes a few late packets. This share of them means that the deadline is too short.
const TOO_LATE: f64 = 0.05;

pub(super) struct Decoder {
    governor: Governor,
    /// Time stands still in a replay, so that the result does not depend on the machine's load.
    is_replay: bool,
    stream: stream::Receiver,
    frames: Frames,
    player: Player,
    counters: [Counter; COUNTS.len()],
    has_advised: bool,
}

impl Decoder {
    pub fn new(args: &Args, context: &Context, governor: &Governor, player: Player) -> Self {
        let deadline = args.deadline.unwrap_or(USUAL_DEADLINE);
        let counter = |(name, help)| context.metrics.counter(&format!("recv_stream_{name}"), help);
        Self {
            governor: governor.clone(),
            is_replay: is_replay(args),
            stream: stream::Receiver::new(deadline, governor.clone()),
            frames: Frames::new(deadline, governor, args.max_samples),
            player,
            counters: COUNTS.map(counter),
            has_advised: false,
        }
    }

    pub fn run(
        mut self,
        batches: mpsc::Receiver<(Duration, Vec<Heard>)>,
    ) -> Result<Value, Failure> {
        let mut now = Duration::ZERO;
        loop {
            let wake =
                self.stream.poll_timeout(now).into_iter().chain(self.frames.poll_timeout()).min();
            let wait =
                wake.filter(|_| !self.is_replay).map(|at| at.saturating_sub(self.governor.now()));
            let mut first = batches.recv_timeout(wait.unwrap_or(Duration::MAX));
            if first.is_err() && wake.is_some_and(|at| at + STALL < self.governor.now()) {
                first = batches.recv_timeout(STALL);
            }
            let first = match first {
                Err(RecvTimeoutError::Disconnected) => return self.finish(now),
                received => received.ok(),
            };
            if !self.is_replay {
                now = self.governor.now();
            }
            let waiting = batches.try_iter().take(if self.is_replay { 0 } else { QUEUE });
            for (at, batch) in first.into_iter().chain(waiting) {
                batch.iter().for_each(|heard| self.hear(at.min(now), heard));
            }
            self.poll(now);
        }
    }

    fn hear(&mut self, at: Duration, Heard { kind, id, body, intact }: &Heard) {
        let packet = Packet { kind: *kind, id: *id, body, size: body.len() };
        match (kind, intact) {
            (Kind::Stream, true) => self.stream.handle_packet(at, &packet),
            (Kind::Stream, false) => _ = self.stream.handle_damaged(at, &packet),
            (_, true) => self.frames.receiver.handle_packet(at, &packet),
            (_, false) => {}
        }
    }

    fn poll(&mut self, now: Duration) {
        while let Some(output) = self.stream.poll_output(now) {
            self.player.play(output);
        }
        self.frames.poll(now, &self.player);
        for (counter, total) in self.counters.iter().zip(self.totals()) {
            catch_up(counter, total);
        }
        let stream::Counts { packets, late_packets, .. } = self.stream.counts();
        if !self.has_advised && late_packets as f64 > TOO_LATE * (packets + 200) as f64 {
            tracing::warn!(
                "{late_packets} of {packets} packets came too late; try a longer --deadline"
            );
            self.has_advised = true;
        }
    }

    fn totals(&self) -> [u64; COUNTS.len()] {
        let counts = self.stream.counts();
        [
            counts.units,
            counts.rebuilt_units,
            counts.corrected_units,
            counts.lost_units,
            counts.damaged_packets,
            counts.late_packets,
            counts.rival_packets,
            self.frames.written,
            self.frames.repeated,
        ]
    }

    fn finish(mut self, now: Duration) -> Result<Value, Failure> {
        self.stream.finish();
        self.frames.receiver.finish();
        self.poll(now);
        let totals = self.totals();
        self.player.finish()?;
        let [units, rebuilt, corrected, lost, .., frames, repeated] = totals;
        if units > 0 {
            tracing::info!(
                "stream: {units} units out ({rebuilt} rebuilt, {corrected} corrected), {lost} lost"
            );
        }
        if frames > 0 {
            tracing::info!("video: {frames} frames out, of which {repeated} are repeats");
        }
        let fields =
            COUNTS.iter().zip(totals).map(|(&(name, _), total)| (name.into(), total.into()));
        Ok(fields.collect::<Map<_, _>>().into())
    }
}
