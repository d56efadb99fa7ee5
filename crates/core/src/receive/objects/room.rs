//! Keeps the objects within the memory and the spool: by shelving packets, and then by eviction.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io;
use std::time::Duration;

use cliffless_protocol::wire::Id;
use cliffless_protocol::{ObjectKey, ObjectShape};

use super::{Assembler, ObjectReport, Objects, OpenObject};
use crate::receive::event::ReceiveLog;
use crate::receive::{Reason, ReceiveWarning};

/// How long storage that has failed is left alone.
const STORAGE_RETRY: Duration = Duration::from_secs(1);
pub(in crate::receive) const MOST_OBJECTS: usize = 16_384;

/// Eviction goes on to this part of a limit, so that the next packet does not set it off again.
pub(super) fn well_within(limit: usize) -> usize {
    limit / 8 * 7
}

impl Objects {
    pub(super) fn storage_failed(&mut self, now: Duration, key: ObjectKey, error: io::Error) {
        if let Some(object) = self.open.get_mut(&key) {
            object.retry_at = Some(now.saturating_add(STORAGE_RETRY));
        }
        let packets = self.open.get(&key).map_or(0, |object| object.packets);
        self.reports.push_back(ObjectReport::StorageFailed { id: key.id, packets, error });
        self.wake_for(key);
    }

    /// Moves a file's waiting packets from memory to the spool.
    pub(super) fn shelve(&mut self, now: Duration, key: ObjectKey) {
        let Some(object) = self.open.get_mut(&key).filter(|open| open.retry_at.is_none()) else {
            return;
        };
        let before = object.memory();
        let Assembler::File(file) = &mut object.assembler else { return };
        let stored = file.shelve(&mut self.spool);
        self.memory -= before - object.memory();
        if let Err(error) = stored {
            self.storage_failed(now, key, error);
        }
    }

    /// Takes an object out of memory, if it is there.
    pub(super) fn close(&mut self, key: ObjectKey) -> Option<OpenObject> {
        self.waiting.remove(key);
        self.open.remove(&key).inspect(|object| self.memory -= object.memory())
    }

    /// Reports an object that is about to be closed, unless it has nothing new.
    fn give_last_chance(&mut self, now: Duration, key: ObjectKey) {
        let is_postponed = self.open.get(&key).is_some_and(|object| object.postponed.is_some());
        if self.waiting.contains(key) || is_postponed {
            self.advance(now, key, Some(Reason::Evicted));
        }
    }

    fn evict(&mut self, now: Duration, key: ObjectKey) {
        self.give_last_chance(now, key);
        self.shelve(now, key);
        if let Some(object) = self.close(key) {
            if object.has_unsaved(&self.spool) {
                self.warn(ReceiveWarning::Evicted(key.id));
            }
            if object.retry_at.is_some() {
                // Its packets may be enough, and only the disk have failed.
                self.spool.leave_unsaved(key);
            }
        }
        self.spool.note_eviction(key);
    }

    /// How many unfinished files are lost with this receiver, as its storage does not outlive it.
    pub fn files_at_stake(&self) -> usize {
        if self.spool.is_durable() {
            return 0;
        }
        let only_spooled = self.spool.keys().filter(|key| !self.open.contains_key(key));
        let unfinished = |key: &ObjectKey| {
            matches!(key.shape, ObjectShape::File(_)) && !self.finished.contains(*key)
        };
        self.open.keys().copied().chain(only_spooled).filter(unfinished).count()
    }

    /// Removes what the spool has of an object.
    pub fn discard(&mut self, key: ObjectKey) {
        if let Err(error) = self.spool.discard(key) {
            self.warn(ReceiveWarning::Disk(error));
        }
    }

    /// Drops the packets of the files with this id, as they have come under another.
    pub fn drop_superseded(&mut self, id: Id, log: &mut ReceiveLog) {
        let is_it = |key: &ObjectKey| key.id == id && matches!(key.shape, ObjectShape::File(_));
        let keys: BTreeSet<_> =
            self.open.keys().copied().chain(self.spool.keys()).filter(is_it).collect();
        for key in keys {
            if self.open.get(&key).is_some_and(OpenObject::has_jobs_out) {
                continue;
            }
            self.close(key);
            log.warn(ReceiveWarning::Superseded(id));
            self.spool.discard(key).unwrap_or_else(|error| log.warn(ReceiveWarning::Disk(error)));
        }
    }

    /// The objects that have packets which are yet to be reported.
    pub fn at_work(&self) -> impl Iterator<Item = Id> {
        let is_at_work = |(&key, object): (&ObjectKey, &OpenObject)| {
            (self.waiting.contains(key) || object.has_jobs_out()).then_some(key.id)
        };
        self.open.iter().filter_map(is_at_work)
    }

    /// Drops the oldest object if the spool is past its size.
    pub(super) fn trim_spool(&mut self, now: Duration) {
        let has_jobs_out = |key| self.open.get(&key).is_some_and(OpenObject::has_jobs_out);
        let Some(key) = self.spool.surplus(has_jobs_out) else { return };
        self.give_last_chance(now, key);
        self.close(key);
        // Its last chance may have completed it.
        if !matches!(self.reports.back(), Some(ObjectReport::File { .. })) {
            self.warn(ReceiveWarning::SpoolFull(key.id));
            self.discard(key);
        }
    }

    /// Evicts objects other than `current` if a limit is passed, to well within it.
    pub(super) fn make_room(&mut self, now: Duration, current: ObjectKey) {
        if self.memory <= self.memory_limit && self.open.len() <= MOST_OBJECTS {
            return;
        }
        // Idleness for each packet held, so that a flood of one-packet objects pushes out its own.
        let staleness = |open: &OpenObject| (self.packets - open.last_packet) / open.packets.max(1);
        let mut keys: Vec<_> = self.open.keys().copied().filter(|&key| key != current).collect();
        // A parked object frees little, and is costly to report.
        keys.sort_by_cached_key(|key| {
            (self.open[key].is_parked(), Reverse(staleness(&self.open[key])))
        });
        for &key in &keys {
            if self.memory > well_within(self.memory_limit) {
                self.shelve(now, key);
            }
        }
        keys.retain(|key| !self.open[key].has_jobs_out());
        for key in keys {
            if self.memory <= well_within(self.memory_limit)
                && self.open.len() <= well_within(MOST_OBJECTS)
            {
                break;
            }
            self.evict(now, key);
        }
    }
}
