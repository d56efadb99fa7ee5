//! Remembers what has been delivered from encrypted packets, so that a recording of them is refused.
//!
//! It is objects that are remembered, and not packets. So a capture can be played again after a
//! failure, and those of several stations in any order. An object is known by its id and its
//! sender's session, as the ids of two sessions may agree by chance.

use std::collections::{HashMap, HashSet, VecDeque};
use std::io;
use std::sync::Arc;

use cliffless_protocol::encryption::{Nonce, Session};
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::ReceiveWarning;
use super::event::ReceiveLog;
use super::spool::names;
use crate::storage::record::{self, Record};
use crate::storage::{Durability, Storage};

/// Past this many, the older half of the objects give way to a floor for each of their sessions.
const MOST_OBJECTS: usize = 1 << 17;
pub(super) const MOST_FLOORS: usize = 1 << 16;
/// The most objects that are followed while they arrive, and the most sessions of each.
const MOST_ARRIVING: usize = 1 << 16;
const MOST_SESSIONS: usize = 16;
/// Stands for sessions that are not known, as their packets came to an earlier receiver.
const ANY_SESSION: Session = [0; size_of::<Session>()];

/// One line of the stored list. Its numbers are bytes, so that all lines have one length.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Spent {
    session: Session,
    id: [u8; 4],
    counter: [u8; 8],
    /// If so it is of no object, and all of the session's packets up to the counter are refused.
    is_floor: bool,
}

impl Record for Spent {
    const VERSION: u8 = 1;
}

impl Spent {
    fn object(id: Id, nonce: Nonce) -> Self {
        let (id, counter) = (id.0.to_be_bytes(), nonce.counter.to_be_bytes());
        Self { session: nonce.session, id, counter, is_floor: false }
    }

    fn key(&self) -> (Session, Id) {
        (self.session, Id(u32::from_be_bytes(self.id)))
    }
}

pub(super) struct ReplayGuard {
    /// Only storage that outlives the receiver.
    storage: Option<Arc<dyn Storage>>,
    most_objects: usize,
    /// The oldest first.
    objects: VecDeque<Spent>,
    keys: HashSet<(Session, Id)>,
    floors: HashMap<Session, u64>,
    /// The sessions of those, the oldest first.
    floor_order: VecDeque<Session>,
    /// The latest nonce of each session that has added to an object which is not yet delivered.
    arriving: HashMap<Id, Vec<Nonce>>,
    /// The objects that an earlier receiver left unfinished.
    inherited: HashSet<Id>,
}

impl ReplayGuard {
    /// Takes up what an earlier receiver left. It fails if that cannot be read, as the receiver
    /// would then accept any replay.
    pub fn open(
        storage: &Arc<dyn Storage>,
        inherited: HashSet<Id>,
        log: &mut ReceiveLog,
    ) -> io::Result<Self> {
        let mut guard = Self {
            storage: storage.is_durable().then(|| storage.clone()),
            most_objects: MOST_OBJECTS,
            objects: VecDeque::new(),
            keys: HashSet::new(),
            floors: HashMap::new(),
            floor_order: VecDeque::new(),
            arriving: HashMap::new(),
            inherited,
        };
        let Some(storage) = &guard.storage else { return Ok(guard) };
        let row = record::open_row(&storage.read(names::REPLAYS)?.unwrap_or_default());
        row.values.into_iter().for_each(|spent| guard.remember(spent));
        if row.damaged_bytes > 0 {
            log.warn(ReceiveWarning::DamagedReplays(row.damaged_bytes));
            guard.rewrite(log);
        }
        Ok(guard)
    }

    /// Whether a packet is of an object that has been delivered.
    pub fn is_spent(&self, id: Id, nonce: Nonce) -> bool {
        self.keys.contains(&(nonce.session, id))
            || self.keys.contains(&(ANY_SESSION, id))
            || self.floors.get(&nonce.session).is_some_and(|&floor| nonce.counter <= floor)
    }

    /// Notes a packet of an object that may yet be delivered.
    pub fn hear(&mut self, id: Id, nonce: Nonce) {
        if self.arriving.len() >= MOST_ARRIVING && !self.arriving.contains_key(&id) {
            // Most of those will never be whole, and any other is noted again by its next packet.
            self.arriving.clear();
        }
        let nonces = self.arriving.entry(id).or_default();
        match nonces.iter().position(|known| known.session == nonce.session) {
            Some(at) => nonces[at].counter = nonces[at].counter.max(nonce.counter),
            None if nonces.len() < MOST_SESSIONS => nonces.push(nonce),
            None => nonces[0].session = ANY_SESSION,
        }
    }

    /// Notes that an object has been delivered whole.
    pub fn settle(&mut self, id: Id, log: &mut ReceiveLog) {
        let mut nonces = self.arriving.remove(&id).unwrap_or_default();
        if self.inherited.remove(&id) {
            nonces.push(Nonce { session: ANY_SESSION, counter: 0 });
        }
        nonces.into_iter().for_each(|nonce| self.spend(id, nonce, log));
    }

    /// Refuses this session's packets of an object from now on.
    pub fn spend(&mut self, id: Id, nonce: Nonce, log: &mut ReceiveLog) {
        let spent = Spent::object(id, nonce);
        self.remember(spent);
        if self.objects.len() > self.most_objects {
            self.make_room(log);
        } else if let Some(storage) = &self.storage
            && let Err(error) = storage.append(names::REPLAYS, &record::seal(&spent))
        {
            log.warn(ReceiveWarning::Disk(error));
        }
    }

    fn remember(&mut self, spent: Spent) {
        if spent.is_floor {
            let floor = self.floors.entry(spent.session).or_insert_with(|| {
                self.floor_order.push_back(spent.session);
                0
            });
            *floor = u64::from_be_bytes(spent.counter).max(*floor);
        } else if self.keys.insert(spent.key()) {
            self.objects.push_back(spent);
        }
    }

    fn make_room(&mut self, log: &mut ReceiveLog) {
        // No floor can stand for an unknown session, so those objects stay for as long as they can.
        let mut of_any_session = Vec::new();
        while self.objects.len() > self.most_objects / 2
            && let Some(oldest) = self.objects.pop_front()
        {
            self.keys.remove(&oldest.key());
            if oldest.session == ANY_SESSION {
                of_any_session.push(oldest);
            } else {
                self.remember(Spent { is_floor: true, ..oldest });
            }
        }
        let forgotten = of_any_session.len().saturating_sub(self.most_objects / 4);
        of_any_session.drain(forgotten..).for_each(|spent| self.remember(spent));
        if forgotten > 0 {
            log.warn(ReceiveWarning::SessionsForgotten(forgotten));
        }
        if let excess @ 1.. = self.floor_order.len().saturating_sub(MOST_FLOORS) {
            self.floor_order.drain(..excess).for_each(|session| _ = self.floors.remove(&session));
            log.warn(ReceiveWarning::SessionsForgotten(excess));
        }
        self.rewrite(log);
    }

    fn rewrite(&self, log: &mut ReceiveLog) {
        let Some(storage) = &self.storage else { return };
        let floor = |&session: &Session| {
            let nonce = Nonce { session, counter: self.floors[&session] };
            Spent { is_floor: true, ..Spent::object(Id(0), nonce) }
        };
        let lines = self.floor_order.iter().map(floor).chain(self.objects.iter().copied());
        let bytes: Vec<u8> = lines.flat_map(|line| record::seal(&line)).collect();
        if let Err(error) = storage.replace(names::REPLAYS, &bytes, Durability::Synced) {
            log.warn(ReceiveWarning::Disk(error));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::MemoryStorage;

    #[test]
    fn objects_that_make_room_stay_refused_after_a_restart() {
        let (storage, log) = (MemoryStorage::durable(), &mut ReceiveLog::default());
        let storage: Arc<dyn Storage> = Arc::new(storage);
        let nonce = |session, counter| Nonce { session: [session; 12], counter };
        let mut guard = ReplayGuard::open(&storage, HashSet::from([Id(0)]), log).unwrap();
        guard.most_objects = 8;
        for number in 0..50 {
            guard.hear(Id(number), nonce(1, 10 * u64::from(number) + 5));
            guard.settle(Id(number), log);
        }
        assert!(guard.objects.len() <= 8);
        let guard = ReplayGuard::open(&storage, HashSet::new(), log).unwrap();
        assert!((0..50).all(|number| guard.is_spent(Id(number), nonce(1, 10 * u64::from(number)))));
        assert!(guard.is_spent(Id(0), nonce(3, 0)), "a session that an earlier receiver heard");
        assert!(!guard.is_spent(Id(50), nonce(1, 500)), "the session's next object");
        assert!(!guard.is_spent(Id(49), nonce(2, 0)), "the same id from another session");
    }
}
