//! Keeps the objects within the memory and the spool: by shelving packets, and then by eviction.

use std::cmp::Reverse;
use std::io;
use std::time::Duration;

use cliffless_protocol::ObjectKey;

use super::{Assembler, ObjectReport, Objects, OpenObject};
use crate::receive::Reason;

/// How long storage that has failed is left alone.
const STORAGE_RETRY: Duration = Duration::from_secs(1);
const MOST_OBJECTS: usize = 4096;

/// Eviction goes on to this part of a limit, so that the next packet does not set it off again.
fn well_within(limit: usize) -> usize {
    limit / 8 * 7
}

impl Objects {
    pub(super) fn storage_failed(&mut self, now: Duration, key: ObjectKey, error: io::Error) {
        if let Some(object) = self.open.get_mut(&key) {
            object.retry_at = Some(now.saturating_add(STORAGE_RETRY));
        }
        let packets = self.open.get(&key).map_or(0, |object| object.packets);
        self.reports.push_back(ObjectReport::StorageFailed { id: key.id, packets, error });
        self.waiting.insert(key);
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

    /// Takes an object out of memory, and says whether it was there.
    pub(super) fn close(&mut self, key: ObjectKey) -> bool {
        self.waiting.remove(&key);
        let Some(object) = self.open.remove(&key) else { return false };
        self.memory -= object.memory();
        true
    }

    fn evict(&mut self, now: Duration, key: ObjectKey) {
        let is_postponed = self.open.get(&key).is_some_and(|object| object.postponed.is_some());
        if self.waiting.contains(&key) || is_postponed {
            self.advance(now, key, Some(Reason::Evicted));
        }
        if self.close(key) && !self.spool.is_durable() {
            self.discard(key);
        }
    }

    /// Removes what the spool has of an object.
    pub fn discard(&mut self, key: ObjectKey) {
        if let Err(error) = self.spool.discard(key) {
            self.reports.push_back(ObjectReport::NotRemoved(error));
        }
    }

    /// Drops the oldest object if the spool is past its size.
    pub(super) fn trim_spool(&mut self, now: Duration) {
        let has_jobs_out = |key| self.open.get(&key).is_some_and(OpenObject::has_jobs_out);
        let Some(key) = self.spool.surplus(has_jobs_out) else { return };
        self.evict(now, key);
        // Its last chance may have completed it.
        if !matches!(self.reports.back(), Some(ObjectReport::File { .. })) {
            self.reports.push_back(ObjectReport::Dropped(key.id));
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
        keys.sort_by_cached_key(|key| Reverse(staleness(&self.open[key])));
        keys.iter().for_each(|&key| self.shelve(now, key));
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
