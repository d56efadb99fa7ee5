//! The objects that were lately whole, so that their further packets cost nothing.

use std::collections::{HashSet, VecDeque};

use cliffless_protocol::ObjectKey;

pub(in crate::receive) const REMEMBERED: usize = 65_536;

#[derive(Default)]
pub(super) struct Finished {
    keys: HashSet<ObjectKey>,
    /// The oldest first.
    order: VecDeque<ObjectKey>,
    has_overflowed: bool,
}

impl Finished {
    pub fn contains(&self, key: ObjectKey) -> bool {
        self.keys.contains(&key)
    }

    /// Says whether this is the first time that an older one has had to make room.
    pub fn insert(&mut self, key: ObjectKey) -> bool {
        self.keys.insert(key);
        self.order.push_back(key);
        let is_full = self.order.len() > REMEMBERED;
        let Some(oldest) = self.order.pop_front_if(|_| is_full) else { return false };
        self.keys.remove(&oldest);
        !std::mem::replace(&mut self.has_overflowed, true)
    }

    pub fn remove(&mut self, key: ObjectKey) {
        self.keys.remove(&key);
    }
}
