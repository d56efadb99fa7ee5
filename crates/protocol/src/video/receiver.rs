//! Gathers each frame's packets, and gives the frames in order and on time.

use std::collections::BTreeMap;
use std::time::Duration;

use super::read;
use crate::group::Assembly;
use crate::prsb::{Allowance, Governor};
use crate::wire::{Id, Packet};
use crate::{Content, Verdict};

/// A frame stops waiting when so many follow it, or when those that wait hold this many bytes.
const MOST_FRAMES: usize = 64;
const MOST_MEMORY: usize = 64 << 20;
/// Frames that pile up between two polls push out the oldest past this many.
const MOST_UNPOLLED: usize = 1024;
/// Another sender takes over after this one's silence for so long, or for so many of its packets.
const SILENCE: Duration = Duration::from_millis(200);
const RIVAL_PACKETS: usize = 256;
/// A frame further back than this is no straggler: the stream has started over.
const LONG_AGO: i64 = 64;

/// A frame that is to be decoded now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// How many frames before it were not heard at all.
    pub skipped: u64,
    /// As much of its start as could be recovered, which may be nothing.
    pub bytes: Vec<u8>,
    /// The payload bytes that arrived for it.
    pub heard: u64,
    /// When to show it, and when that is late.
    pub release: Duration,
    pub due: Duration,
    /// Whether the next frame is already due to be decoded too.
    pub is_overtaken: bool,
}

struct Arriving {
    assembly: Assembly,
    several_groups: bool,
    bypassed: bool,
    first_heard: Duration,
    last_heard: Duration,
}

/// The receiving end. It follows one sender at a time.
pub struct Receiver {
    deadline: Duration,
    governor: Governor,
    /// The sender's id, and when it was last heard.
    sender: Option<(Id, Duration)>,
    rival_packets: usize,
    frames: BTreeMap<i64, Arriving>,
    /// The number of the newest frame heard, and of the last one given.
    newest: i64,
    given: Option<i64>,
    ended: bool,
}

impl Receiver {
    /// `deadline` runs from a frame's first packet, unless a slow link is still bringing the rest.
    pub fn new(deadline: Duration, governor: Governor) -> Self {
        let (sender, rival_packets, frames, newest, given, ended) = Default::default();
        Self { deadline, governor, sender, rival_packets, frames, newest, given, ended }
    }

    /// Takes an intact packet of kind [`Frame`](crate::wire::Kind::Frame). `now` is when it arrived.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet) {
        let Some((field, body, payload, several_groups)) = read(packet) else { return };
        let Some(number) = self.number(now, packet.id, field) else { return };
        let frame = self.frames.entry(number).or_insert_with(|| {
            let assembly = Assembly::new(payload.len(), several_groups);
            Arriving {
                assembly,
                several_groups,
                bypassed: false,
                first_heard: now,
                last_heard: now,
            }
        });
        if (frame.assembly.map().rows, frame.several_groups) == (payload.len(), several_groups)
            && frame.assembly.insert(body, payload) == Verdict::Used
        {
            frame.last_heard = now;
        }
        if self.frames.len() > MOST_UNPOLLED {
            self.frames.pop_first();
        }
    }

    /// Says that no more packets will come, so that nothing waits for them.
    pub fn finish(&mut self) {
        self.ended = true;
    }

    /// When the next frame stops waiting for packets, if decoding it will take `lead`.
    pub fn poll_timeout(&self, lead: Duration) -> Option<Duration> {
        self.frames.values().next().map(|frame| self.start(frame, lead))
    }

    /// The next frame, once it is whole or can wait no longer.
    pub fn poll_frame(&mut self, now: Duration, lead: Duration) -> Option<Frame> {
        let memory: usize = self.frames.values().map(|frame| frame.assembly.memory()).sum();
        let is_full = self.frames.len() > MOST_FRAMES || memory > MOST_MEMORY;
        let (&number, frame) = self.frames.first_key_value()?;
        let is_followed = self.frames.len() > 1 && frame.last_heard + self.deadline / 10 <= now;
        let has_waited = self.ended || is_full || is_followed || self.start(frame, lead) <= now;
        let release = frame.first_heard + (self.deadline - self.margin());
        let due = (frame.first_heard + self.deadline).max(frame.last_heard + self.deadline / 2);

        let mut entry = self.frames.first_entry()?;
        let Arriving { assembly, bypassed, .. } = entry.get_mut();
        if !*bypassed {
            let allowance = Allowance::new(Some(&self.governor), Some(due));
            assembly.advance(has_waited, &allowance);
            *bypassed = allowance.has_bypassed();
        }
        let is_next = self.given.is_none_or(|given| given + 1 == number);
        if !(has_waited || is_next && assembly.is_complete()) {
            return None;
        }
        let assembly = entry.remove().assembly;
        let prefix = assembly.prefix().filter(|prefix| prefix.content == Content::Frame);
        let bytes = prefix.map(|prefix| prefix.bytes).unwrap_or_default();
        let heard = assembly.map().bytes_heard();
        let skipped = self.given.replace(number).map_or(0, |given| (number - given - 1) as u64);
        let is_overtaken =
            self.poll_timeout(lead).is_some_and(|start| start <= self.governor.now());
        Some(Frame { skipped, bytes, heard, release, due, is_overtaken })
    }

    fn margin(&self) -> Duration {
        self.deadline / 5
    }

    fn start(&self, frame: &Arriving, lead: Duration) -> Duration {
        let wait = (self.deadline - self.margin()).saturating_sub(lead);
        (frame.first_heard + wait).max(frame.last_heard + self.deadline / 10)
    }

    /// The frame's place in the output, unless that has passed or it is a rival's.
    fn number(&mut self, now: Duration, id: Id, field: u16) -> Option<i64> {
        let ahead = (field.wrapping_sub(self.newest as u16) << 1).cast_signed() >> 1;
        let mut number = self.newest + i64::from(ahead);
        let oldest = self.given.unwrap_or(self.newest) - LONG_AGO;
        if self.sender.is_none_or(|(followed, _)| followed != id || number < oldest) {
            self.rival_packets += 1;
            let is_silent = self.sender.is_none_or(|(_, heard)| heard + SILENCE <= now);
            if !is_silent && self.rival_packets <= RIVAL_PACKETS {
                return None;
            }
            (number, self.newest, self.given) = (field.into(), field.into(), None);
            self.frames.clear();
        }
        (self.sender, self.rival_packets) = (Some((id, now)), 0);
        self.newest = self.newest.max(number);
        self.given.is_none_or(|given| number > given).then_some(number)
    }
}
