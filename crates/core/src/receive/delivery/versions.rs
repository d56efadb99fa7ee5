//! Tells a file that arrives late from one that is newer, for a destination that overwrites.

use std::collections::{HashMap, VecDeque};

use cliffless_protocol::catalogue::usual_number;
use cliffless_protocol::wire::Id;

/// Any older name is replaced by whatever arrives.
const MOST_NAMES: usize = 1 << 17;
/// An object may arrive before the page that lists it, though not by this many entries.
const MOST_UNLISTED: u64 = 1 << 16;

/// The catalogues in the order in which they were first heard, each with how many entries it has.
#[derive(Default)]
pub(in crate::receive) struct SendingOrder(Vec<(Id, u64)>);

impl SendingOrder {
    pub fn new(catalogues: impl Iterator<Item = (Id, u64)>) -> Self {
        Self(catalogues.filter(|&(_, total)| total > 0).collect())
    }

    /// Whether the catalogues show that one object was sent before another.
    fn is_before(&self, one: Id, other: Id) -> bool {
        let has = |id, &(catalogue, total): &(Id, u64)| usual_number(catalogue, id) < total;
        let may_have =
            |id, &(catalogue, total): &(Id, u64)| has(id, &(catalogue, total + MOST_UNLISTED));
        if let Some(&(shared, _)) =
            self.0.iter().find(|it| may_have(one, it) && may_have(other, it))
        {
            return usual_number(shared, one) < usual_number(shared, other);
        }
        let place = |id| self.0.iter().position(|catalogue| has(id, catalogue));
        place(one).zip(place(other)).is_some_and(|(one, other)| one < other)
    }
}

type NameHash = [u8; 16];

/// The newest object that has been delivered under each name.
#[derive(Default)]
pub(in crate::receive) struct Versions {
    newest: HashMap<NameHash, Id>,
    /// The oldest first.
    names: VecDeque<NameHash>,
}

impl Versions {
    /// Whether a later version than this has been delivered.
    pub fn is_superseded(&self, name: &str, id: Id, order: &SendingOrder) -> bool {
        self.has_later(&hash(name), id, order)
    }

    /// Notes a delivery.
    pub fn note(&mut self, name: &str, id: Id, order: &SendingOrder) {
        let name = hash(name);
        if !self.has_later(&name, id, order) && self.newest.insert(name, id).is_none() {
            self.names.push_back(name);
        }
        if let Some(oldest) = self.names.pop_front_if(|_| self.newest.len() > MOST_NAMES) {
            self.newest.remove(&oldest);
        }
    }

    fn has_later(&self, name: &NameHash, id: Id, order: &SendingOrder) -> bool {
        self.newest.get(name).is_some_and(|&newest| order.is_before(id, newest))
    }
}

fn hash(name: &str) -> NameHash {
    *blake3::hash(name.as_bytes()).as_bytes().first_chunk().expect("a hash has 32 bytes")
}
