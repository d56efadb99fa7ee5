//! One stream's windows in order: what to repair next, and what can go out.

use std::collections::BTreeMap;
use std::time::Duration;

use super::assembler::{Release, StreamCounts};
use super::block::RepairMethod;
use super::format::{Form, OLDEST, POSITIONS, StreamHeader, Unit, WindowLength};
use super::window::Window;
use super::{CELL, CLASSES, MAX_DATAGRAM};
use crate::prsb::Governor;
use crate::takeover::MOST_UNPOLLED;
use crate::wire::Id;

/// Past either limit the oldest window goes out as it is. They hold 2 s at 100 Mbit/s.
const MOST_MEMORY: usize = 64 << 20;
const MOST_WINDOWS: usize = 1024;
/// A packet from this many windows ago is no straggler: the stream has started over.
const LONG_AGO: i64 = 256;
/// A delay that grows by more than this is a new path or an outage, and not jitter.
const MOST_JITTER: Duration = Duration::from_secs(1);
/// Players expect at most seven transport packets in a datagram.
const FULL_DATAGRAM: usize = 7 * CELL;
const SAME_MOMENT: Duration = Duration::from_millis(2);

/// A datagram for the player.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// Which of its sender's streams it is of. The block code has only stream 0.
    pub stream: usize,
    /// Up to seven transport packets, or a datagram as the source gave it.
    pub bytes: Vec<u8>,
    /// When to send it, so that the stream keeps its pace.
    pub release: Duration,
    /// Any later is a missed deadline.
    pub due: Duration,
}

/// The newest window heard.
#[derive(Clone, Copy, Debug)]
struct Newest {
    number: i64,
    stamp: u16,
    anchor: Duration,
}

/// The last unit that went out, or was dropped.
#[derive(Clone, Copy, Debug)]
struct LastUnit {
    window: i64,
    position: u16,
}

#[derive(Debug)]
pub(super) struct Playout {
    id: Id,
    length: WindowLength,
    deadline: Duration,
    release: Release,
    /// When a packet was last taken.
    pub heard: Duration,
    windows: BTreeMap<i64, Window>,
    newest: Newest,
    /// Windows before this one are finished.
    floor: i64,
    last: Option<LastUnit>,
    datagram: Option<Vec<u8>>,
}

impl Playout {
    pub fn new(now: Duration, header: StreamHeader, deadline: Duration, release: Release) -> Self {
        let number = i64::from(header.window);
        // A stream that is heard from its first window has a known first unit.
        let before_first = LastUnit { window: -1, position: POSITIONS - 1 };
        Self {
            id: header.id,
            length: header.length,
            deadline,
            release,
            heard: now,
            windows: BTreeMap::new(),
            newest: Newest { number, stamp: header.stamp, anchor: now },
            floor: number - LONG_AGO,
            last: (number == 0).then_some(before_first),
            datagram: None,
        }
    }

    /// A sender never changes its window's length, so another length is another sender's.
    pub fn has_sender_of(&self, header: StreamHeader) -> bool {
        header.id == self.id && header.length == self.length
    }

    pub fn owns(&self, header: StreamHeader) -> bool {
        let oldest = self.newest.number.min(self.floor) - LONG_AGO;
        self.has_sender_of(header) && self.number(header) >= oldest
    }

    /// Says whether the packet's window was still open.
    pub fn add(
        &mut self,
        now: Duration,
        header: StreamHeader,
        shard: &[u8],
        intact: bool,
        counts: &mut StreamCounts,
    ) -> bool {
        let (number, is_data) = (self.number(header), intact && header.index < header.k);
        if number < self.floor {
            counts.late_packets += u64::from(is_data);
            return false;
        }
        self.heard = now;
        if !self.windows.contains_key(&number) {
            let anchor = self.anchor(now, header.stamp);
            self.windows.insert(number, Window::new(now, anchor, header, self.deadline));
            if number > self.newest.number {
                self.newest = Newest { number, stamp: header.stamp, anchor };
            }
            if self.windows.len() > MOST_UNPOLLED {
                self.drop_oldest(counts);
            }
        }
        if let Some(window) = self.windows.get_mut(&number)
            && window.add_shard(now, header, shard, intact)
            && is_data
        {
            counts.late_packets += u64::from(window.add_units(shard) == 0);
        }
        true
    }

    pub fn poll_timeout(&self, now: Duration) -> Option<Duration> {
        let repairs = self.repairs().filter(|&(_, _, repair)| repair == RepairMethod::Errors);
        let repairs = repairs.map(|(number, _, _)| self.windows[&number].quiet());
        let output = self.head().map(|(number, window, unit)| match self.follows(number, unit) {
            true => window.handover(unit.age),
            false => self.patience(number, unit),
        });
        repairs.filter(|&quiet| quiet > now).chain(output).min()
    }

    /// With `ending`, nothing is waited for.
    pub fn poll_output(
        &mut self,
        now: Duration,
        ending: bool,
        governor: &Governor,
        counts: &mut StreamCounts,
    ) -> Option<Datagram> {
        loop {
            let memory: usize = self.windows.values().map(|window| window.memory).sum();
            let is_full = memory > MOST_MEMORY || self.windows.len() > MOST_WINDOWS;
            let head = self.head().map(|(number, window, unit)| {
                let is_early = self.release == Release::Paced && now < window.handover(unit.age);
                let is_near = ending || is_full || !is_early;
                let has_waited = ending || is_full || self.patience(number, unit) <= now;
                let may_fill = || self.repairs().any(|(earlier, _, _)| earlier <= number);
                (number, is_near && self.follows(number, unit) || has_waited && !may_fill())
            });
            if is_full
                && self.windows.first_key_value().is_some_and(|(_, old)| old.units.is_empty())
            {
                self.drop_oldest(counts);
            } else if let Some((number, true)) = head {
                if let Some(output) = self.take(number, counts) {
                    // What is hurried out must not hold up the output that follows it.
                    let hold = if self.release == Release::Prompt {
                        Duration::ZERO
                    } else {
                        self.deadline
                    };
                    let release = output.release.min(now + hold);
                    return Some(Datagram { release, ..output });
                }
            } else if !self.repair_one(now, ending || is_full, governor, counts) {
                return None;
            }
        }
    }

    fn drop_oldest(&mut self, counts: &mut StreamCounts) {
        let Some((number, window)) = self.windows.pop_first() else { return };
        self.floor = number + 1;
        for unit in window.units.values() {
            counts.lost_units += self.gap_before(unit) + 1;
            self.last = Some(LastUnit { window: number, position: unit.position });
            self.datagram = None;
        }
    }

    /// How many units lie between the last and this one.
    fn gap_before(&self, unit: &Unit<Vec<u8>>) -> u64 {
        let skipped = |last: LastUnit| unit.position.wrapping_sub(last.position + 1) % POSITIONS;
        self.last.map_or(0, skipped).into()
    }

    fn number(&self, header: StreamHeader) -> i64 {
        self.newest.number
            + i64::from(header.window.wrapping_sub(self.newest.number as u16).cast_signed())
    }

    /// Follows the earliest arrivals at once and later ones slowly, so no shared clock is needed.
    fn anchor(&self, now: Duration, stamp: u16) -> Duration {
        let since = Duration::from_millis(stamp.wrapping_sub(self.newest.stamp).into());
        let lateness = now.saturating_sub(self.newest.anchor + since);
        if lateness > MOST_JITTER { now } else { now - lateness * 31 / 32 }
    }

    /// The next unit out.
    fn head(&self) -> Option<(i64, &Window, &Unit<Vec<u8>>)> {
        let mut windows = self.windows.iter();
        windows
            .find_map(|(&number, window)| Some((number, window, window.units.first_key_value()?.1)))
    }

    fn patience(&self, number: i64, unit: &Unit<Vec<u8>>) -> Duration {
        self.windows[&number].patience(unit.age, number == self.newest.number)
    }

    fn follows(&self, number: i64, unit: &Unit<Vec<u8>>) -> bool {
        let is_next = |LastUnit { window, position }| {
            number <= window + 1 && unit.position == (position + 1) % POSITIONS
        };
        self.last.is_some_and(is_next)
    }

    /// The window and class of each block that could be repaired.
    fn repairs(&self) -> impl Iterator<Item = (i64, usize, RepairMethod)> {
        self.windows.iter().flat_map(|(&number, window)| {
            let wanted = move |class: usize| window.blocks[class].as_ref()?.wanted_repair();
            (0..CLASSES).filter_map(move |class| Some((number, class, wanted(class)?)))
        })
    }

    /// Runs or bypasses the most important repair whose time has come, if there is one.
    fn repair_one(
        &mut self,
        now: Duration,
        hurry: bool,
        governor: &Governor,
        counts: &mut StreamCounts,
    ) -> bool {
        let due = |window: &Window, age| window.due(age) - window.margin() / 3;
        let head = self.head().map(|(number, window, unit)| (number, due(window, unit.age)));
        let is_ripe = |&(number, class, repair): &(i64, usize, RepairMethod)| {
            let window = &self.windows[&number];
            let is_over = number < self.newest.number || window.quiet() <= now;
            // It must not hold up an earlier window's output, and can wait until that is out.
            let is_in_the_way = |(earlier, due)| {
                let job = window.blocks[class].as_ref().map(|block| block.first_job(repair, due));
                let overruns =
                    job.is_some_and(|job| job.work > governor.affordable(job.stage, due));
                earlier < number && overruns
            };
            hurry
                || (repair == RepairMethod::Erasures || is_over) && !head.is_some_and(is_in_the_way)
        };
        // Without bypass there is no choice to make, and the oldest holds up the rest.
        let urgency = |&(number, class, _): &(i64, usize, RepairMethod)| match governor.bypasses() {
            true => (class as i64, number),
            false => (number, class as i64),
        };
        let Some((number, class, repair)) = self.repairs().filter(is_ripe).min_by_key(urgency)
        else {
            return false;
        };
        let Some(window) = self.windows.get_mut(&number) else { return false };
        let mut due = due(window, OLDEST);
        if let Some((_, earlier_due)) = head.filter(|&(earlier, _)| earlier < number && !hurry) {
            due = due.min(earlier_due);
        }
        let block = window.blocks[class].as_mut();
        for shard in block.map(|block| block.repair(repair, governor, due)).unwrap_or_default() {
            window.memory += shard.len();
            let gained = window.add_units(&shard);
            match repair {
                RepairMethod::Erasures => counts.rebuilt_units += gained,
                RepairMethod::Errors => counts.corrected_units += gained,
            }
        }
        true
    }

    /// Takes the next units, and gives them unless they are only part of a datagram.
    fn take(&mut self, number: i64, counts: &mut StreamCounts) -> Option<Datagram> {
        if number > self.floor {
            self.windows = self.windows.split_off(&number);
            self.floor = number;
        }
        let unit = self.windows.get_mut(&number)?.pop_unit()?;
        if !self.follows(number, &unit) {
            counts.lost_units += self.gap_before(&unit);
            self.datagram = None;
        }
        let window = self.windows.get_mut(&number)?;
        let (release, due) = (window.release(unit.age), window.due(unit.age));
        let Unit { form, mut position, mut bytes, .. } = unit;
        counts.units += 1;
        while form == Form::Cell
            && bytes.len() < FULL_DATAGRAM
            && let Some((_, next)) = window.units.first_key_value()
            && (next.form, next.position) == (Form::Cell, (position + 1) % POSITIONS)
            && window.release(next.age) <= release + SAME_MOMENT
        {
            let next = window.pop_unit()?;
            bytes.extend_from_slice(&next.bytes);
            position = next.position;
            counts.units += 1;
        }
        self.last = Some(LastUnit { window: number, position });
        if let Form::Piece { first, last } = form {
            let mut datagram = if first { Vec::new() } else { self.datagram.take()? };
            datagram.extend_from_slice(&bytes);
            self.datagram = Some(datagram).filter(|datagram| datagram.len() <= MAX_DATAGRAM);
            bytes = self.datagram.take_if(|_| last)?;
        }
        Some(Datagram { stream: 0, bytes, release, due })
    }
}
