//! Live streams and progressive video, which go to a player and not to a destination.

mod frames;

use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::prsb::Governor;
use cliffless_protocol::stream::{Datagram, Release, StreamAssembler, StreamCounts};
use cliffless_protocol::wire::{Kind, Packet};
use frames::FramePlayer;
pub(super) use frames::{FrameJob, FrameResult};

use super::event::{OutputKind, ReceiveLog};
use super::settings::USUAL_LIVE_DEADLINE;
use super::{LiveCounts, ReceiveEvent, ReceiveSettings, ReceiveWarning, StreamOutput};

/// Jitter makes a few late packets. This share of them means that the deadline is too short.
const TOO_LATE: f64 = 0.05;
/// That share is taken of so many more packets than have come, so that the first few do not decide.
const GRACE_PACKETS: u64 = 200;
/// A replayed stream is played after each this many packets, however its driver cuts the input.
const REPLAY_STEP: usize = 32;

pub(super) struct Live {
    stream: StreamAssembler,
    /// How many of a sender's streams are played, and the datagrams that the others have had.
    stream_count: usize,
    unwanted_datagrams: u64,
    frames: FramePlayer,
    /// Time stands still in a replay, so that the result does not depend on the machine's load.
    is_replay: bool,
    packets_unplayed: usize,
    has_ended: bool,
    has_advised: bool,
    /// How many packets of other senders had been dropped at the last warning.
    rivals_warned_of: u64,
}

impl Live {
    pub fn new(settings: &ReceiveSettings, governor: &Governor) -> Self {
        let deadline = settings.deadline.unwrap_or(USUAL_LIVE_DEADLINE);
        let release = if settings.replay {
            Release::Replay
        } else if settings.prompt {
            Release::Prompt
        } else {
            Release::Paced
        };
        Self {
            stream: StreamAssembler::new(deadline, governor.clone()).with_release(release),
            stream_count: settings.stream_count,
            unwanted_datagrams: 0,
            frames: FramePlayer::new(deadline, governor, settings),
            is_replay: settings.replay,
            packets_unplayed: 0,
            has_ended: false,
            has_advised: false,
            rivals_warned_of: 0,
        }
    }

    fn clock(&self, now: Duration) -> Duration {
        if self.is_replay { Duration::ZERO } else { now }
    }

    /// Takes an intact packet of a stream or a frame.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet<'_>, log: &mut ReceiveLog) {
        self.has_ended = false;
        let now = self.clock(now);
        match packet.kind {
            Kind::Frame => self.frames.assembler.handle_packet(now, packet),
            _ => self.stream.handle_packet(now, packet),
        }
        if self.is_replay {
            self.packets_unplayed = (self.packets_unplayed + 1) % REPLAY_STEP;
            while self.packets_unplayed == 0
                && (self.play_stream(now, log) || self.frames.step(now, log))
            {}
        }
    }

    /// Takes a stream's packet that failed its checksum.
    pub fn handle_damaged(&mut self, now: Duration, packet: &Packet<'_>) {
        self.stream.handle_damaged(self.clock(now), packet);
    }

    pub fn handle_frame(&mut self, result: FrameResult, log: &mut ReceiveLog) {
        self.frames.handle_result(result, log);
    }

    pub fn handle_unplayed(&mut self, output: &StreamOutput) {
        self.frames.handle_unplayed(output.kind);
    }

    pub fn finish(&mut self) {
        self.has_ended = true;
        self.stream.finish();
        self.frames.assembler.finish();
    }

    pub fn is_idle(&self) -> bool {
        self.frames.is_idle()
    }

    /// A live link cannot be made to wait, so only a replay ever is.
    pub fn is_backlogged(&self) -> bool {
        self.is_replay && self.frames.has_waiting()
    }

    pub fn poll_timeout(&self, now: Duration) -> Option<Duration> {
        if self.is_replay {
            return None;
        }
        self.stream.poll_timeout(now).into_iter().chain(self.frames.poll_timeout()).min()
    }

    /// Gives the next output, job or warning, and says whether there may be more.
    pub fn step(&mut self, now: Duration, log: &mut ReceiveLog) -> bool {
        let is_stream_due = !self.is_replay || self.has_ended;
        let now = self.clock(now);
        if is_stream_due && self.play_stream(now, log) || self.frames.step(now, log) {
            return true;
        }
        // A second sender may never stop, so each warning waits for the count to double.
        let rivals = self.counts().rival_packets;
        if rivals > 2 * self.rivals_warned_of {
            self.rivals_warned_of = rivals;
            log.warn(ReceiveWarning::RivalStream(rivals));
            return true;
        }
        let StreamCounts { packets, late_packets: late, .. } = self.stream.counts();
        let is_due = !self.has_advised && late as f64 > TOO_LATE * (packets + GRACE_PACKETS) as f64;
        if is_due {
            log.warn(ReceiveWarning::LatePackets { late, packets });
            self.has_advised = true;
        }
        is_due
    }

    fn play_stream(&mut self, now: Duration, log: &mut ReceiveLog) -> bool {
        let Some(Datagram { stream, bytes, release, due }) = self.stream.poll_output(now) else {
            return false;
        };
        if stream >= self.stream_count {
            self.unwanted_datagrams += 1;
            if self.unwanted_datagrams.is_power_of_two() {
                let datagrams = self.unwanted_datagrams;
                log.warn(ReceiveWarning::StreamWithoutOutput { stream, datagrams });
            }
            return true;
        }
        let bytes = Arc::new(bytes);
        let output = StreamOutput { bytes, kind: OutputKind::Datagram, stream, release, due };
        log.emit(ReceiveEvent::Stream(output));
        true
    }

    pub fn counts(&self) -> LiveCounts {
        let stream = self.stream.counts();
        LiveCounts {
            units: stream.units,
            rebuilt_units: stream.rebuilt_units,
            corrected_units: stream.corrected_units,
            lost_units: stream.lost_units,
            damaged_packets: stream.damaged_packets,
            late_packets: stream.late_packets,
            rival_packets: stream.rival_packets + self.frames.assembler.rival_packets(),
            frames: self.frames.played,
            repeated_frames: self.frames.repeated,
        }
    }
}
