//! The objects that were lately delivered, as their entries may be heard only afterwards.

use std::collections::{BTreeSet, VecDeque};

use cliffless_protocol::wire::Id;

use super::Gap;

const REMEMBERED: usize = 1 << 17;

#[derive(Default)]
pub struct DeliveredIds {
    ids: BTreeSet<u32>,
    /// The oldest first.
    order: VecDeque<u32>,
}

impl DeliveredIds {
    pub fn insert(&mut self, id: Id) {
        if self.ids.insert(id.0) {
            self.order.push_back(id.0);
        }
        if let Some(oldest) = self.order.pop_front_if(|_| self.ids.len() > REMEMBERED) {
            self.ids.remove(&oldest);
        }
    }

    pub fn contains(&self, id: Id) -> bool {
        self.ids.contains(&id.0)
    }

    /// Those that lie in a gap, whose ids may wrap.
    pub fn within(&self, Gap { first, count }: Gap) -> impl Iterator<Item = Id> {
        let from_first = self.ids.range(first.0..).chain(self.ids.range(..first.0));
        from_first
            .take_while(move |id| u64::from(id.wrapping_sub(first.0)) < count)
            .copied()
            .map(Id)
    }
}
