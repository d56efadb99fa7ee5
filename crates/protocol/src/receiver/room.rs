//! Keeps a receiver within its memory: by moving packets to the store, and then by eviction.

use std::cmp::Reverse;
use std::io;
use std::time::Duration;

use super::{Entry, ObjectKey, Output, Reason, Receiver, Settings, Store, Work};

/// How long a store that has failed is left alone.
const STORE_RETRY: Duration = Duration::from_secs(1);

impl<S: Store> Receiver<S> {
    pub(super) fn store_failed(&mut self, now: Duration, key: ObjectKey, error: io::Error) {
        self.open
            .entry(key)
            .and_modify(|entry| entry.retry_at = Some(now.saturating_add(STORE_RETRY)));
        self.outputs.push_back(Output::StoreFailed { key, error });
        self.waiting.insert(key);
        self.wake_for(key);
    }

    /// Moves a file's waiting packets from memory to the store.
    pub(super) fn shelve(&mut self, now: Duration, key: ObjectKey) {
        let Some(entry) = self.open.get_mut(&key).filter(|entry| entry.retry_at.is_none()) else {
            return;
        };
        let before = entry.memory();
        let Work::File(assembly) = &mut entry.work else { return };
        let stored = assembly.shelve(&mut self.store);
        self.memory -= before - entry.memory();
        if let Err(error) = stored {
            self.store_failed(now, key, error);
        }
    }

    pub(super) fn close(&mut self, key: ObjectKey) -> bool {
        self.waiting.remove(&key);
        self.open.remove(&key).map(|entry| self.memory -= entry.memory()).is_some()
    }

    pub(super) fn evict(&mut self, now: Duration, key: ObjectKey) {
        if self.waiting.contains(&key) {
            self.advance(now, key, Some(Reason::Evicted));
        }
        if self.close(key) && !self.store.is_durable() {
            self.store.discard(key);
        }
    }

    /// Evicts objects other than `current` if a limit is passed, to well within it.
    pub(super) fn make_room(&mut self, now: Duration, current: ObjectKey) {
        let Settings { memory, max_objects, .. } = self.settings;
        if self.memory <= memory && self.open.len() <= max_objects {
            return;
        }
        // Idleness for each packet held, so that a flood of one-packet objects pushes out its own.
        let staleness = |entry: &Entry| (self.packets - entry.last_packet) / entry.packets.max(1);
        let mut keys: Vec<_> = self.open.keys().copied().filter(|&key| key != current).collect();
        keys.sort_by_cached_key(|key| Reverse(staleness(&self.open[key])));
        keys.iter().for_each(|&key| self.shelve(now, key));
        for key in keys {
            if self.memory <= memory / 8 * 7 && self.open.len() <= max_objects / 8 * 7 {
                break;
            }
            self.evict(now, key);
        }
    }
}
