//! Gathers each frame's packets, and gives the frames in order and on time.

use std::collections::BTreeMap;
use std::time::Duration;

use cliffless_wire::frame::FrameHeader;

use crate::group::{Assembly, Body, GroupPacket};
use crate::prsb::{Allowance, Governor};
use crate::takeover::{MOST_UNPOLLED, RivalPacket, Takeover};
use crate::wire::{Id, Packet};
use crate::{Content, Verdict};

/// A frame stops waiting when so many follow it, or when those that wait hold this many bytes.
const MOST_FRAMES: usize = 64;
const MOST_MEMORY: usize = 64 << 20;
/// A frame further back than this is no straggler: the stream has started over.
const LONG_AGO: i64 = 64;

/// A frame that is to be decoded now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// How many frames before it were not heard at all, or found no room.
    pub skipped: u64,
    /// As much of its start as could be recovered, which may be nothing.
    pub bytes: Vec<u8>,
    /// The payload bytes that arrived for it.
    pub heard: u64,
    /// When to show it.
    pub release: Duration,
    /// Any later is a missed deadline.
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

/// What a frame's packet says of its place.
#[derive(Clone, Copy, Debug)]
struct Place {
    sender: Id,
    /// The frame's number, modulo 2^15.
    field: u16,
    body: Body,
    several_groups: bool,
}

/// Gives the frames of one sender at a time, in order and on time.
pub struct FrameAssembler {
    deadline: Duration,
    governor: Governor,
    sender: Option<Id>,
    last_heard: Duration,
    takeover: Takeover<Place>,
    frames: BTreeMap<i64, Arriving>,
    /// The number of the newest frame heard.
    newest: i64,
    /// The number of the last frame given.
    given: Option<i64>,
    ended: bool,
}

impl FrameAssembler {
    /// `deadline` runs from a frame's first packet, unless a slow link is still bringing the rest.
    pub fn new(deadline: Duration, governor: Governor) -> Self {
        Self {
            deadline,
            governor,
            sender: None,
            last_heard: Duration::ZERO,
            takeover: Takeover::new(),
            frames: BTreeMap::new(),
            newest: 0,
            given: None,
            ended: false,
        }
    }

    /// Takes an intact packet of kind [`Frame`](crate::wire::Kind::Frame). `now` is when it arrived.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet) {
        self.ended = false;
        let Some((frame, shard)) = FrameHeader::read(packet) else { return };
        let GroupPacket { body, payload, several_groups } = shard;
        let place = Place { sender: packet.id, field: frame.number, body, several_groups };
        if self.sender.is_none() {
            self.follow(place);
        }
        if self.is_followed(place) {
            self.takeover.dismiss();
            self.insert(now, place, payload);
        } else {
            self.takeover.hold(now, place, payload);
        }
    }

    /// The packets of other senders that were dropped, as the followed one was still heard.
    pub fn rival_packets(&self) -> u64 {
        self.takeover.rival_packets
    }

    /// Whether so much waits that [`Self::poll_output`] must be called, even if nothing can be
    /// decoded yet.
    pub fn is_full(&self) -> bool {
        let memory = || self.frames.values().map(|frame| frame.assembly.memory()).sum::<usize>();
        self.frames.len() > MOST_FRAMES || memory() > MOST_MEMORY || self.takeover.is_full()
    }

    /// Says that no more packets will come, so that nothing waits for them, until one does.
    pub fn finish(&mut self) {
        self.ended = true;
    }

    /// When the next frame stops waiting for packets, if decoding it will take `lead`.
    pub fn poll_timeout(&self, lead: Duration) -> Option<Duration> {
        let start = self.frames.values().next().map(|frame| self.start(frame, lead));
        start.into_iter().chain(self.takeover.timeout(self.last_heard)).min()
    }

    /// The next frame, once it is whole or can wait no longer.
    pub fn poll_output(&mut self, now: Duration, lead: Duration) -> Option<Frame> {
        let mut successor = self.takeover.successor(now, self.last_heard, self.ended);
        if let Some(successor) = successor.take_if(|_| self.frames.is_empty()) {
            self.take_over(now, successor);
        }
        let (&number, frame) = self.frames.first_key_value()?;
        let is_followed = self.frames.len() > 1 && frame.last_heard + self.deadline / 10 <= now;
        let must_go = self.ended || successor.is_some() || self.is_full();
        let has_waited = must_go || is_followed || self.start(frame, lead) <= now;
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

    fn follow(&mut self, place: Place) {
        self.sender = Some(place.sender);
        self.newest = place.field.into();
        self.given = None;
    }

    fn take_over(&mut self, now: Duration, successor: Place) {
        self.follow(successor);
        let held = self.takeover.take(|place| place.sender == successor.sender);
        for RivalPacket { header, payload, heard } in held {
            if self.is_followed(header) {
                self.insert(now, header, &payload);
                self.last_heard = heard;
            } else {
                self.takeover.rival_packets += 1;
            }
        }
    }

    fn is_followed(&self, place: Place) -> bool {
        let oldest = self.given.unwrap_or(self.newest) - LONG_AGO;
        self.sender == Some(place.sender) && self.number(place) >= oldest
    }

    /// The frame's place in the output: the nearest to the newest that has the same low 15 bits.
    fn number(&self, place: Place) -> i64 {
        let ahead = (place.field.wrapping_sub(self.newest as u16) << 1).cast_signed() >> 1;
        self.newest + i64::from(ahead)
    }

    fn insert(&mut self, now: Duration, place: Place, payload: &[u8]) {
        let Place { body, several_groups, .. } = place;
        let number = self.number(place);
        self.last_heard = now;
        self.newest = self.newest.max(number);
        if self.given.is_some_and(|given| number <= given) {
            return;
        }
        let frame = self.frames.entry(number).or_insert_with(|| Arriving {
            assembly: Assembly::new(payload.len(), several_groups),
            several_groups,
            bypassed: false,
            first_heard: now,
            last_heard: now,
        });
        let fits =
            frame.assembly.map().rows == payload.len() && frame.several_groups == several_groups;
        if fits && frame.assembly.insert(body, payload) == Verdict::Used {
            frame.last_heard = now;
        }
        if self.frames.len() > MOST_UNPOLLED
            && let Some((dropped, _)) = self.frames.pop_first()
        {
            // The next frame then counts it as skipped, even if none has been given yet.
            self.given.get_or_insert(dropped - 1);
        }
    }
}
