//! The order and the times in which one origin's packets come.
//!
//! A sender counts its ids up, and sends each object's packets in a row. So a packet is taken to
//! follow the last one with its outline, unless the ids have moved meanwhile, or there was time for
//! them to come round. A capture that lists the newest packet first has all that in reverse.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;
use std::time::Duration;

use cliffless_protocol::wire::{COMPACT_IDS, Id};

use super::sighting::Outline;

/// Ids within this distance are taken for the same sender's. Further ones may be a second sender's,
/// whose packets must not break up the first's objects.
const NEAR_IDS: u32 = 8;
const MOST_RUNS: usize = 16;
/// After a conflict, order alone is not trusted for so many objects.
const CROWDED_OBJECTS: u32 = 8;
/// The usual gap between packets is the mean of so many, less the longest few, which are outages.
const GAPS_KEPT: usize = 32;
const GAPS_LEFT_OUT: usize = 2;
/// A shorter gap may be the host's own doing.
const SHORTEST_BREAK: Duration = Duration::from_millis(250);
/// So many new packets in a row, each before the last, show that a capture is reversed.
const STEPS_BACK: u32 = 4;

/// How a new packet stands to those before it in its run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// It lies after the last.
    Forward,
    /// The whole run has come from last to first.
    Reversed,
    Neither,
}

/// Packets with one outline that came with no break between them.
pub(super) struct Run {
    outline: Outline,
    /// Higher for runs that began later, from any origin.
    pub number: u64,
    /// Their object. There is none while all were copies of packets heard before.
    pub object: Option<Id>,
    /// The places of its last packet.
    last_places: Range<usize>,
    /// Where its last new packet began.
    last_new_start: Option<usize>,
    /// Whether each of its new packets lay before the last, with no sign of a second sender.
    only_falls: bool,
    /// Whether it has been trusted as reversed, after which a step forward is out of order.
    was_reversed: bool,
    /// The object of which the last copy was.
    pub last_copied: Option<Id>,
    last_heard: Duration,
    is_broken: bool,
}

#[derive(Default)]
pub(super) struct Trail {
    /// The latest first.
    runs: VecDeque<Run>,
    gaps: VecDeque<Duration>,
    /// How many more objects must begin before order is trusted again.
    crowded_for: u32,
    /// How many new packets in a row lay before the last of their run.
    steps_back: u32,
}

impl Trail {
    pub fn last_heard(&self) -> Option<Duration> {
        self.runs.front().map(|run| run.last_heard)
    }

    /// Makes the run of a packet the [current](Self::current) one. A new run gets `number`.
    pub fn hear(&mut self, now: Duration, outline: Outline, number: u64) {
        let gap = self.last_heard().map(|last| now.saturating_sub(last));
        let known = self.runs.iter().position(|run| run.outline == outline);
        let run = match known.and_then(|at| self.runs.remove(at)) {
            Some(run) if !run.is_broken && !self.is_break(now.saturating_sub(run.last_heard)) => {
                Run { last_heard: now, ..run }
            }
            ended => {
                self.note_new_run(outline, ended.is_none());
                Run {
                    outline,
                    number,
                    object: None,
                    last_places: 0..0,
                    last_new_start: None,
                    only_falls: true,
                    was_reversed: false,
                    last_copied: None,
                    last_heard: now,
                    is_broken: false,
                }
            }
        };
        self.runs.push_front(run);
        self.runs.truncate(MOST_RUNS);
        gap.into_iter().for_each(|gap| self.gaps.push_front(gap));
        self.gaps.truncate(GAPS_KEPT);
    }

    fn note_new_run(&mut self, outline: Outline, is_new_outline: bool) {
        for run in &mut self.runs {
            let ahead = run.outline.short_id.0.wrapping_sub(outline.short_id.0) % COMPACT_IDS;
            // The ids may be coming round to a run that is ahead, and have left one that is behind.
            // Only a new outline counts as leaving, or two runs would break each other for ever.
            let is_approached = (1..=NEAR_IDS).contains(&ahead);
            let is_left = is_new_outline && COMPACT_IDS - ahead <= NEAR_IDS;
            run.is_broken |= is_approached || is_left;
        }
        self.crowded_for = self.crowded_for.saturating_sub(is_new_outline.into());
    }

    /// Whether a packet of every other id could have gone by in this time.
    fn is_break(&self, silence: Duration) -> bool {
        if silence < SHORTEST_BREAK || self.gaps.is_empty() {
            return false;
        }
        let mut gaps = Vec::from(self.gaps.clone());
        gaps.sort_unstable();
        gaps.truncate(gaps.len().saturating_sub(GAPS_LEFT_OUT).max(1));
        let sum = gaps.iter().copied().fold(Duration::ZERO, Duration::saturating_add);
        silence / COMPACT_IDS > sum / gaps.len() as u32
    }

    /// The run of the packet that was heard last.
    pub fn current(&mut self) -> &mut Run {
        self.runs.front_mut().expect("a packet has been heard")
    }

    /// Notes a packet that was heard before, and says whether it goes the way that the others do.
    pub fn step_to_copy(&mut self, places: &Range<usize>) -> bool {
        let last = mem::replace(&mut self.current().last_places, places.clone());
        places.start >= last.end || self.steps_back >= STEPS_BACK && places.end <= last.start
    }

    /// Notes a new packet of the current run.
    pub fn step_to_new(&mut self, places: &Range<usize>) -> Order {
        let is_crowded = self.is_crowded();
        let run = self.current();
        let last = mem::replace(&mut run.last_places, places.clone());
        let falls = run.last_new_start.replace(places.start).map(|start| places.end <= start);
        run.only_falls &= falls != Some(false) && !is_crowded;
        match falls {
            Some(true) => self.steps_back = self.steps_back.saturating_add(1),
            Some(false) => self.steps_back = 0,
            None => {}
        }
        let is_reversed = self.steps_back >= STEPS_BACK;
        let run = self.current();
        if is_reversed && run.only_falls {
            run.was_reversed |= falls.is_some();
            Order::Reversed
        } else if places.start >= last.end && !run.was_reversed {
            Order::Forward
        } else {
            Order::Neither
        }
    }

    /// Notes that two objects have come under one id with no break between them.
    pub fn note_conflict(&mut self) {
        self.crowded_for = CROWDED_OBJECTS;
    }

    /// Whether a second sender may be using the same ids.
    pub fn is_crowded(&self) -> bool {
        self.crowded_for > 0
    }

    pub fn rename(&mut self, from: Id, into: Id) {
        for run in self.runs.iter_mut().filter(|run| run.object == Some(from)) {
            run.object = Some(into);
        }
    }
}
