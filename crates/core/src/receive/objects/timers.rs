//! When to look at each object that has packets which have not been reported.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cliffless_protocol::ObjectKey;

#[derive(Default)]
pub(super) struct Timers {
    times: BTreeMap<ObjectKey, Duration>,
    in_order: BTreeSet<(Duration, ObjectKey)>,
}

impl Timers {
    pub fn set(&mut self, key: ObjectKey, at: Duration) {
        self.remove(key);
        self.times.insert(key, at);
        self.in_order.insert((at, key));
    }

    pub fn remove(&mut self, key: ObjectKey) {
        if let Some(at) = self.times.remove(&key) {
            self.in_order.remove(&(at, key));
        }
    }

    pub fn contains(&self, key: ObjectKey) -> bool {
        self.times.contains_key(&key)
    }

    pub fn first(&self) -> Option<Duration> {
        self.in_order.first().map(|&(at, _)| at)
    }

    /// The objects whose time is `now` or earlier, the earliest first.
    pub fn due(&self, now: Duration) -> Vec<ObjectKey> {
        self.in_order.iter().take_while(|&&(at, _)| at <= now).map(|&(_, key)| key).collect()
    }
}
