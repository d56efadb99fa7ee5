//! Chooses the object to show, and copies its progress out of the receiver.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cliffless_core::receive::{Receiver, Recovered, RecoveredBytes, Sighted};
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Map, ObjectKey, Prefix, loss};

use super::packet_map::{Mark, Marks};
use super::{ViewState, lock};

const INTERVAL: Duration = Duration::from_millis(100);
/// Copying a large object takes no more than one part in this many of the worker's time.
const THRIFT: u32 = 50;
/// An object keeps the stage until it has not changed for this long, so that its result is seen.
pub(super) const HOLD: Duration = Duration::from_secs(1);
const MARKS_KEPT: usize = 1 << 14;
/// Damaged and late packets cost the receiver nothing, so the marks of one object need a limit.
const MARKS_SHOWN: usize = 1 << 18;

/// An object as it stood at one moment.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub key: ObjectKey,
    pub map: Map,
    pub marks: Marks,
    pub prefix: Option<Arc<Prefix>>,
    /// When it took the stage or last changed.
    pub changed_at: Instant,
}

impl Snapshot {
    fn new(key: ObjectKey, map: &Map, prefix: Option<Prefix>) -> Self {
        Self {
            key,
            map: map.clone(),
            marks: Marks::new(),
            prefix: prefix.map(Arc::new),
            changed_at: Instant::now(),
        }
    }

    pub fn length(&self) -> usize {
        self.prefix.as_ref().map_or(0, |prefix| prefix.bytes.len())
    }
}

struct MarkedPacket {
    id: Id,
    /// Its group and shard.
    place: (usize, u8),
    mark: Mark,
}

pub(crate) struct Follower {
    shared: Arc<ViewState>,
    shown: Option<Snapshot>,
    /// The last object to be completed off stage, which the receiver has forgotten.
    queued: Option<Snapshot>,
    /// What the receiver's map lacks: damaged packets, and those after an object is complete.
    marks: VecDeque<MarkedPacket>,
    is_stale: bool,
    changed_at: Duration,
    next_copy: Duration,
}

impl Follower {
    pub(super) fn new(shared: Arc<ViewState>) -> Self {
        Self {
            shared,
            shown: None,
            queued: None,
            marks: VecDeque::new(),
            is_stale: false,
            changed_at: Duration::ZERO,
            next_copy: Duration::ZERO,
        }
    }

    pub fn hear(&mut self, sighted: Sighted<'_>) {
        let (packet, mark) = match sighted {
            Sighted::Intact { packet, .. } => (packet, Mark::Received),
            Sighted::Damaged(Some(packet)) => (packet, Mark::Damaged),
            Sighted::Damaged(None) | Sighted::Refused(_) => return,
        };
        if let Some(place) = loss::shard(&packet) {
            if self.marks.len() == MARKS_KEPT {
                self.marks.pop_front();
            }
            self.marks.push_back(MarkedPacket { id: packet.id, place, mark });
        }
        self.is_stale = true;
    }

    pub fn recovered(&mut self, Recovered { key, coded, .. }: &Recovered) {
        if let RecoveredBytes::Prefix { prefix, map } = coded
            && prefix.is_complete()
        {
            let is_shown = self.shown.as_ref().is_some_and(|shown| shown.key == *key);
            let place = if is_shown { &mut self.shown } else { &mut self.queued };
            *place = Some(Snapshot::new(*key, map, Some(prefix.clone())));
        }
        self.is_stale = true;
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        self.is_stale.then_some(self.next_copy)
    }

    pub fn poll(&mut self, now: Duration, receiver: &Receiver) {
        if !self.is_stale || now < self.next_copy {
            return;
        }
        let (began, latest) = (Instant::now(), receiver.latest());
        let open =
            |key| receiver.progress(key).map(|(map, prefix)| Snapshot::new(key, map, prefix));
        let wants_stage =
            latest.filter(|&key| self.shown.as_ref().is_none_or(|shown| shown.key != key));
        let is_held = self.shown.is_some() && now < self.changed_at + HOLD;
        let successor =
            wants_stage.filter(|_| !is_held).and_then(|key| open(key).or(self.queued.take()));
        self.is_stale = wants_stage.is_some() && is_held;
        let fresh = successor.or_else(|| {
            self.shown.as_ref().map(|shown| open(shown.key).unwrap_or_else(|| shown.clone()))
        });
        if let Some(snapshot) = fresh {
            self.publish(now, snapshot);
        }
        self.next_copy = now + INTERVAL.max(began.elapsed() * THRIFT);
    }

    fn publish(&mut self, now: Duration, mut snapshot: Snapshot) {
        let before = lock(&self.shared.stage).clone().filter(|before| before.key == snapshot.key);
        snapshot.marks = before.as_ref().map(|before| before.marks.clone()).unwrap_or_default();
        let own = self.marks.iter().filter(|packet| packet.id == snapshot.key.id);
        for &MarkedPacket { place, mark, .. } in own.take(MARKS_SHOWN - snapshot.marks.len()) {
            snapshot
                .marks
                .entry(place)
                .and_modify(|known| *known = mark.max(*known))
                .or_insert(mark);
        }
        let is_same = |before: Arc<Snapshot>| {
            (&before.map, &before.marks, before.length())
                == (&snapshot.map, &snapshot.marks, snapshot.length())
        };
        if !before.is_some_and(is_same) {
            (self.changed_at, snapshot.changed_at) = (now, Instant::now());
            *lock(&self.shared.stage) = Some(Arc::new(snapshot.clone()));
        }
        self.shown = Some(snapshot);
    }
}
