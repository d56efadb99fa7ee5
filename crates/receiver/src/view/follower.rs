//! Chooses the object to show, and copies its progress out of the receiver.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cliffless_protocol::wire::{Found, Framing, Id};
use cliffless_protocol::{Delivery, Map, ObjectKey, Prefix, Receiver, Store, loss};

use super::packet_map::{Mark, Marks};
use super::{Shared, lock};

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
pub(super) struct Scene {
    pub key: ObjectKey,
    pub map: Map,
    pub marks: Marks,
    pub prefix: Option<Arc<Prefix>>,
    /// When it took the stage or last changed.
    pub changed_at: Instant,
}

impl Scene {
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

pub(crate) struct Follower {
    shared: Arc<Shared>,
    shown: Option<Scene>,
    /// The last object to be completed off stage, which the receiver has forgotten.
    queued: Option<Scene>,
    /// What the receiver's map lacks: damaged packets, and those after an object is complete.
    marks: VecDeque<(Option<Id>, (usize, u8), Mark)>,
    is_stale: bool,
    changed_at: Duration,
    next_copy: Duration,
}

impl Follower {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        let (changed_at, next_copy) = (Duration::ZERO, Duration::ZERO);
        Self {
            shared,
            shown: None,
            queued: None,
            marks: VecDeque::new(),
            is_stale: false,
            changed_at,
            next_copy,
        }
    }

    pub fn hear(&mut self, found: &Found<'_>) {
        let framing = if self.shared.short_ids { Framing::COMPACT } else { Framing::FULL };
        let (packet, mark) = match found {
            Found::Packet(packet) => {
                self.shared.bytes_heard.fetch_add(packet.size as u64, Ordering::Relaxed);
                (Some(*packet), Mark::Received)
            }
            Found::Damaged(bytes) => (framing.open_unchecked(bytes).ok(), Mark::Damaged),
            Found::Refused(_) => return,
        };
        if let Some((id, place)) =
            packet.and_then(|packet| Some((packet.id, loss::shard(&packet)?)))
        {
            if self.marks.len() == MARKS_KEPT {
                self.marks.pop_front();
            }
            self.marks.push_back(((!self.shared.short_ids).then_some(id), place, mark));
        }
        self.is_stale = true;
    }

    pub fn delivered(&mut self, Delivery { key, map, prefix, .. }: &Delivery) {
        if prefix.is_complete() {
            let is_shown = self.shown.as_ref().is_some_and(|shown| shown.key == *key);
            let place = if is_shown { &mut self.shown } else { &mut self.queued };
            *place = Some(Scene::new(*key, map, Some(prefix.clone())));
        }
        self.is_stale = true;
    }

    pub fn next_wake(&self) -> Option<Duration> {
        self.is_stale.then_some(self.next_copy)
    }

    pub fn poll(&mut self, now: Duration, receiver: &Receiver<impl Store>) {
        let latest = receiver.latest();
        // A short id means nothing here, but the receiver has just given its packet's object a full one.
        for (id, ..) in
            self.marks.iter_mut().rev().take_while(|(id, ..)| id.is_none() && latest.is_some())
        {
            *id = latest.map(|key| key.id);
        }
        if !self.is_stale || now < self.next_copy {
            return;
        }
        let began = Instant::now();
        let open = |key| receiver.progress(key).map(|(map, prefix)| Scene::new(key, map, prefix));
        let wants_stage =
            latest.filter(|&key| self.shown.as_ref().is_none_or(|shown| shown.key != key));
        let is_held = self.shown.is_some() && now < self.changed_at + HOLD;
        let successor =
            wants_stage.filter(|_| !is_held).and_then(|key| open(key).or(self.queued.take()));
        self.is_stale = wants_stage.is_some() && is_held;
        let fresh = successor.or_else(|| {
            self.shown.as_ref().map(|shown| open(shown.key).unwrap_or_else(|| shown.clone()))
        });
        if let Some(scene) = fresh {
            self.publish(now, scene);
        }
        self.next_copy = now + INTERVAL.max(began.elapsed() * THRIFT);
    }

    fn publish(&mut self, now: Duration, mut scene: Scene) {
        let before = lock(&self.shared.stage).clone().filter(|before| before.key == scene.key);
        scene.marks = before.as_ref().map(|before| before.marks.clone()).unwrap_or_default();
        let own = self.marks.iter().filter(|(id, ..)| *id == Some(scene.key.id));
        for &(_, place, mark) in own.take(MARKS_SHOWN - scene.marks.len()) {
            scene.marks.entry(place).and_modify(|known| *known = mark.max(*known)).or_insert(mark);
        }
        let is_same = |before: Arc<Scene>| {
            (&before.map, &before.marks, before.length())
                == (&scene.map, &scene.marks, scene.length())
        };
        if !before.is_some_and(is_same) {
            (self.changed_at, scene.changed_at) = (now, Instant::now());
            *lock(&self.shared.stage) = Some(Arc::new(scene.clone()));
        }
        self.shown = Some(scene);
    }
}
