//! Follows many objects at once, in bounded memory, and says when each is ready.

mod block_job;
mod compact;
mod file;
mod finished;
mod journal;
mod open;
mod parked;
mod report;
mod room;
mod salvage;
mod timers;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use block_job::BlockJobs;
pub(crate) use block_job::{BlockJob, BlockResult};
use cliffless_protocol::prsb::{Allowance, Governor};
use cliffless_protocol::wire::{Framing, Header, Id, Packet, is_long_compact_id};
use cliffless_protocol::{Fields, Map, ObjectKey, ObjectShape, Prefix, Verdict};
pub use compact::Origin;
use compact::{ShortIds, Standing};
use finished::Finished;
pub(super) use finished::REMEMBERED;
pub(super) use journal::Journal;
pub(super) use open::ONLY_JOURNAL;
use open::{Assembler, Deadline, OpenObject};
pub(crate) use report::ObjectReport;
pub use report::{Incomplete, Recovered, RecoveredBytes};
pub(super) use room::MOST_OBJECTS;
use salvage::Salvage;
use timers::Timers;

use super::spool::Spool;
use super::{Reason, ReceiveSettings, ReceiveWarning};
use crate::source::independent::locate;

/// The embedded objects and files that are on their way.
pub(crate) struct Objects {
    quiet: Duration,
    deadline: Option<Duration>,
    /// The waiting stops this long before the deadline, to leave time for decoding.
    pub lead: Duration,
    memory_limit: usize,
    governor: Governor,
    pub spool: Spool,
    jobs: BlockJobs,
    open: BTreeMap<ObjectKey, OpenObject>,
    /// Open objects with packets that have not been decoded.
    changed: BTreeSet<ObjectKey>,
    /// Open objects with packets that have not been reported. None is due before its timer.
    waiting: Timers,
    finished: Finished,
    reports: VecDeque<ObjectReport>,
    short_ids: Option<ShortIds>,
    salvage: Salvage,
    latest: Option<ObjectKey>,
    /// When a packet of a pass was last heard.
    pass_heard: Duration,
    memory: usize,
    packets: u64,
    openings: u64,
}

impl Objects {
    /// The full ids that the compact header's objects get count up from `first_id`.
    pub fn new(
        settings: &ReceiveSettings,
        governor: &Governor,
        spool: Spool,
        first_id: u32,
    ) -> Self {
        Self {
            quiet: settings.quiet,
            deadline: settings.deadline,
            lead: Duration::ZERO,
            memory_limit: settings.memory,
            governor: governor.clone(),
            spool,
            jobs: BlockJobs::new(governor.clone(), settings),
            open: BTreeMap::new(),
            changed: BTreeSet::new(),
            waiting: Timers::default(),
            finished: Finished::default(),
            reports: VecDeque::new(),
            short_ids: (settings.header == Header::Compact)
                .then(|| ShortIds::new(first_id, !settings.replay)),
            salvage: Salvage::default(),
            latest: None,
            pass_heard: Duration::ZERO,
            memory: 0,
            packets: 0,
            openings: 0,
        }
    }

    /// How many objects are unfinished.
    pub fn count(&self) -> usize {
        self.open.len()
    }

    /// The bytes held for them.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Takes a packet, and gives it the id by which its object is known here, which differs under
    /// the compact header's short form. The decoding is left to `poll`.
    pub fn handle_packet(
        &mut self,
        now: Duration,
        origin: Origin,
        packet: &mut Packet<'_>,
    ) -> Verdict {
        if self.is_short(packet.id) {
            self.insert_compact(now, origin, packet)
        } else {
            self.insert(now, packet)
        }
    }

    /// Says that the last useful packet was of a pass, in which many objects take turns.
    pub fn note_pass(&mut self, now: Duration) {
        self.pass_heard = now;
        if let Some(object) = self.latest.and_then(|key| self.open.get_mut(&key)) {
            object.is_in_pass = true;
        }
    }

    /// Whether an id is from the compact header's short form, or was made up for such an object.
    fn is_short(&self, id: Id) -> bool {
        self.short_ids.is_some() && !is_long_compact_id(id)
    }

    /// Takes a packet that has its object's full id.
    fn insert(&mut self, now: Duration, packet: &Packet<'_>) -> Verdict {
        let (key, fields) = match Fields::read_with(packet, locate) {
            Ok(read) => read,
            Err(verdict) => return verdict,
        };
        if !self.open.contains_key(&key) {
            if self.finished.contains(key) {
                return Verdict::Late;
            }
            if let ObjectShape::File(shape) = key.shape
                && !self.spool.has_room_for(shape.stored_bytes())
            {
                return Verdict::TooLarge;
            }
            self.recall(now, key);
        }
        let Some(object) = self.open.get_mut(&key) else { return Verdict::TooLarge };
        let before = object.memory();
        let verdict = object.insert(now, packet, fields, self.spool.is_durable());
        self.memory = self.memory + object.memory() - before;
        if verdict == Verdict::Used {
            self.packets += 1;
            object.last_packet = self.packets;
            self.touch(key);
            if before > self.memory_limit / 2 {
                self.shelve(now, key);
            }
            self.make_room(now, key);
        }
        verdict
    }

    /// Takes a packet with the full header that failed its checksum, and may yet be corrected.
    ///
    /// Such a packet is not authentic, so a receiver with a key must not call this.
    pub fn handle_damaged(&mut self, now: Duration, bytes: &[u8]) {
        if let Some(key) = self.salvage.keep(bytes)
            && let Some(object) = self.open.get_mut(&key)
        {
            object.last_heard = now;
            self.touch(key);
        }
        while let Some(key) = self.salvage.drop_surplus() {
            // The packets of an object that rests have had their chance.
            if self.waiting.contains(key) {
                self.warn(ReceiveWarning::Uncorrected(key.id));
            }
        }
    }

    pub fn handle_block(&mut self, now: Duration, result: BlockResult) {
        let key = result.key;
        self.jobs.take_back(&result);
        let Some(object) = self.open.get_mut(&key) else { return };
        let before = object.memory();
        let Assembler::File(file) = &mut object.assembler else { return };
        let stored = file.handle_result(&mut self.spool, result);
        self.memory = self.memory + object.memory() - before;
        self.changed.insert(key);
        if let Err(error) = stored {
            self.storage_failed(now, key, error);
        }
    }

    /// Opens an object with whatever the spool has of it, as after a restart.
    pub fn recall(&mut self, now: Duration, key: ObjectKey) {
        if self.open.contains_key(&key) || self.finished.contains(key) {
            return;
        }
        let deadline =
            self.deadline.map(|time| Deadline { at: now.saturating_add(time), lead: self.lead });
        let mut object = OpenObject::new(key, self.openings, now, deadline, self.memory_limit);
        self.openings += 1;
        if self.is_short(key.id) {
            // Its packets say otherwise as they come. What an earlier run made of them is not kept.
            object.standing = Standing::Doubtful;
        }
        if let Err(error) = object.recall(&self.spool) {
            self.reports.push_back(ObjectReport::StorageFailed { id: key.id, packets: 0, error });
        }
        self.memory += object.memory();
        self.open.insert(key, object);
        self.touch(key);
        self.make_room(now, key);
    }

    /// Whether a packet is of an object that was lately whole.
    pub fn is_finished(&self, packet: &Packet<'_>) -> bool {
        Fields::read_with(packet, locate).is_ok_and(|(key, _)| self.finished.contains(key))
    }

    /// Lets a finished object be received again, as when its result turned out wrong.
    pub fn forget(&mut self, key: ObjectKey) {
        self.finished.remove(key);
    }

    fn touch(&mut self, key: ObjectKey) {
        self.latest = Some(key);
        self.changed.insert(key);
        if !self.waiting.contains(key) {
            self.wake_for(key);
        }
    }

    fn wake_for(&mut self, key: ObjectKey) {
        if let Some(object) = self.open.get(&key) {
            let (due, _) = object.due(self.quiet, self.pass_heard);
            self.waiting.set(key, due);
        }
    }

    fn warn(&mut self, warning: ReceiveWarning) {
        self.reports.push_back(ObjectReport::Warning(warning));
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        self.waiting.first()
    }

    /// Decodes what has come, and gives the next report. Call it until there is none.
    pub fn poll(&mut self, now: Duration) -> Option<ObjectReport> {
        while self.reports.is_empty()
            && let Some(key) = self.changed.pop_first()
        {
            let postponed = self.open.get_mut(&key).and_then(|object| object.postponed.take());
            self.advance_within_memory(now, key, postponed);
        }
        if self.reports.is_empty() {
            for key in self.waiting.due(now) {
                match self.open.get(&key).map(|object| object.due(self.quiet, self.pass_heard)) {
                    Some((due, reason)) if due <= now => {
                        self.advance_within_memory(now, key, Some(reason));
                    }
                    _ => self.wake_for(key),
                }
            }
        }
        // Objects that could not be evicted may have their jobs back by now.
        if let Some(latest) = self.latest {
            self.make_room(now, latest);
        }
        // Not while a whole object is yet to be handed over, which pins it.
        if self.reports.is_empty() {
            self.trim_spool(now);
        }
        let solve = || self.jobs.poll().map(ObjectReport::Solve);
        let hash = || self.spool.poll_hash_job().map(ObjectReport::Hash);
        self.reports.pop_front().or_else(solve).or_else(hash)
    }

    /// Stops waiting for every object.
    pub fn flush(&mut self, now: Duration) {
        for key in self.waiting.due(Duration::MAX) {
            self.advance_within_memory(now, key, Some(Reason::End));
            // The first time may have been cut short by its deadline.
            if self.waiting.contains(key) && self.open.get(&key).is_some_and(|open| open.bypassed) {
                self.advance(now, key, Some(Reason::End));
            }
        }
    }

    /// Whether something waits for [`Self::poll`].
    pub fn has_reports(&self) -> bool {
        !self.reports.is_empty()
    }

    /// Whether no report can come but from more packets or time.
    pub fn is_idle(&self) -> bool {
        self.reports.is_empty()
            && self.changed.is_empty()
            && self.jobs.is_idle()
            && self.spool.is_idle()
    }

    /// The object that got the last useful packet. It may be finished by now.
    pub fn latest(&self) -> Option<ObjectKey> {
        self.latest
    }

    /// The distinct packets of an object that is in memory.
    pub fn packets_of(&self, key: ObjectKey) -> Option<u64> {
        self.open.get(&key).map(|object| object.packets)
    }

    /// An unfinished embedded object, as of the last poll.
    pub fn progress(&self, key: ObjectKey) -> Option<(&Map, Option<Prefix>)> {
        let Assembler::Embedded(assembly) = &self.open.get(&key)?.assembler else { return None };
        Some((assembly.map(), assembly.prefix()))
    }

    /// Repair adds to an object's memory, and so does taking back a parked one.
    fn advance_within_memory(&mut self, now: Duration, key: ObjectKey, reason: Option<Reason>) {
        self.advance(now, key, reason);
        self.make_room(now, key);
    }

    /// Decodes an object, and reports it if it is complete or there is a reason to.
    fn advance(&mut self, now: Duration, key: ObjectKey, mut reason: Option<Reason>) {
        let Some(object) = self.open.get_mut(&key) else { return };
        let before = object.memory();
        let due = object.deadline.map(|deadline| deadline.at);
        let allowance = Allowance::new(Some(&self.governor), due);
        let is_resting = reason.is_some();
        let mut stored = object.advance(&mut self.spool, &mut self.jobs, is_resting, &allowance);
        if let Assembler::Embedded(assembly) = &object.assembler
            && is_resting
            && !assembly.is_complete()
            && self.salvage.holds(key)
        {
            for bytes in self.salvage.correct(key, assembly, &allowance) {
                if let Ok(packet) = Framing::FULL.open(&bytes)
                    && let Ok((_, fields)) = Fields::read(&packet)
                {
                    object.insert(object.last_heard, &packet, fields, self.spool.is_durable());
                }
            }
            stored = object.advance(&mut self.spool, &mut self.jobs, true, &allowance);
        }
        self.memory = self.memory + object.memory() - before;
        self.changed.remove(&key);
        if is_resting && object.has_jobs_out() {
            object.postponed = reason.take();
            self.waiting.remove(key);
        }
        self.reports.extend(object.take_warnings().into_iter().map(ObjectReport::Warning));
        let (is_complete, is_bypassed) = (object.is_complete(is_resting), object.bypassed);
        if let Some(reason) = is_complete.then_some(Reason::Complete).or(reason) {
            self.reports.extend(object.report(reason));
            object.retry_at = None;
            // What the deadline left undone is done once the link is quiet.
            if !is_bypassed {
                self.waiting.remove(key);
            }
        }
        if let Err(error) = stored {
            self.storage_failed(now, key, error);
        }
        if is_bypassed {
            self.wake_for(key);
        }
        if is_complete {
            self.close(key);
            if self.finished.insert(key) {
                self.warn(ReceiveWarning::ManyObjects);
            }
        } else if is_resting {
            self.warn_of_parts(key.id);
        }
    }
}
