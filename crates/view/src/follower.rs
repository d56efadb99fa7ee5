//! Copies the progress of the pictures that are arriving out of the receiver.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::holdings::{Arriving, Lately};
use cliffless_core::receive::{ReceiveEvent, Receiver, Recovered, RecoveredBytes, Sighted};
use cliffless_core::source::independent::locate;
use cliffless_protocol::catalogue::Entry;
use cliffless_protocol::wire::{Id, Kind};
use cliffless_protocol::{Fields, Map, ObjectKey, Prefix, Verdict, loss};

use crate::packet_map::{Mark, Marks};
use crate::stage::Stage;

const INTERVAL: Duration = Duration::from_millis(100);
/// Copying large objects takes no more than one part in this many of the worker's time.
const THRIFT: u32 = 50;
/// A whole object counts as arriving for this long, while its delivery is being stored.
const LINGER: Duration = Duration::from_secs(5);
/// Past either of these, the objects that were heard longest ago are no longer followed.
const MOST_FOLLOWED: usize = 256;
const MOST_BYTES: usize = 32 << 20;
/// Damaged and late packets cost the receiver nothing, so their marks need limits.
const MOST_MARKS: usize = 1 << 18;
const MOST_DAMAGED: usize = 1 << 12;
const MARK_COST: usize = 64;

/// One transmission as it stood at one moment.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub arriving: Arriving,
    /// What the catalogue says of it.
    pub entry: Option<Entry>,
    /// Independent packets have none.
    pub map: Option<Map>,
    pub marks: Marks,
    /// When the receiver was found to be done with it.
    pub closed_at: Option<Duration>,
}

impl Snapshot {
    /// The object that it adds to, which for a continuation is an earlier one.
    pub fn object(&self) -> Id {
        let listed = || self.entry.as_ref()?.continues;
        self.arriving.place().map(|(id, _)| id).or_else(listed).unwrap_or(self.arriving.key.id)
    }

    pub fn is_whole(&self) -> bool {
        self.arriving.prefix.as_deref().is_some_and(Prefix::is_complete)
    }
}

/// The objects on their way, as they stood at one moment.
#[derive(Default)]
pub struct Arrivals {
    /// The one that was heard last comes first.
    pub(crate) all: Vec<Arc<Snapshot>>,
    pub(crate) on_stage: Option<Arc<Snapshot>>,
}

impl Arrivals {
    /// What they add to a survey of the receiver's storage.
    pub fn lately(&self, now: Duration) -> Lately {
        let mut lately = Lately::default();
        for snapshot in &self.all {
            lately.entries.extend(snapshot.entry.clone());
            if snapshot.map.is_some() && snapshot.closed_at.is_none_or(|at| now < at + LINGER) {
                lately.arriving.push(snapshot.arriving.clone());
            }
        }
        lately
    }
}

struct Followed {
    snapshot: Arc<Snapshot>,
    /// What the receiver's map lacks: damaged packets, and those after an object is complete.
    marks: Marks,
    /// How many packets had been heard in all, with its last.
    last_packet: u64,
    is_changed: bool,
}

impl Followed {
    fn new(key: ObjectKey) -> Self {
        let arriving = Arriving { key, packets: 0, prefix: None };
        let snapshot =
            Snapshot { arriving, entry: None, map: None, marks: Marks::new(), closed_at: None };
        Self { snapshot: snapshot.into(), marks: Marks::new(), last_packet: 0, is_changed: true }
    }

    fn mark(&mut self, place: (usize, u8), mark: Mark) {
        if self.marks.len() < MOST_MARKS {
            let known = self.marks.entry(place).or_insert(mark);
            *known = mark.max(*known);
        }
        self.is_changed = true;
    }

    fn take_progress(&mut self, packets: u64, map: &Map, prefix: Option<Prefix>) {
        let snapshot = Arc::make_mut(&mut self.snapshot);
        snapshot.arriving.packets = packets;
        snapshot.arriving.prefix = prefix.map(Arc::new);
        snapshot.map = Some(map.clone());
    }

    fn update(&mut self, now: Duration, key: ObjectKey, receiver: &Receiver) {
        let packets = receiver.packets_of(key);
        if packets.is_some() == self.snapshot.closed_at.is_some() {
            Arc::make_mut(&mut self.snapshot).closed_at = packets.is_none().then_some(now);
        }
        let entry = receiver.catalogue_entry(key.id);
        if self.snapshot.entry.as_ref() != entry {
            Arc::make_mut(&mut self.snapshot).entry = entry.cloned();
        }
        if std::mem::take(&mut self.is_changed) {
            if let Some((packets, (map, prefix))) = packets.zip(receiver.progress(key)) {
                self.take_progress(packets, map, prefix);
            }
            Arc::make_mut(&mut self.snapshot).marks.clone_from(&self.marks);
        }
    }

    fn memory(&self) -> usize {
        let prefix = self.snapshot.arriving.prefix.as_ref();
        prefix.map_or(0, |prefix| prefix.bytes.len()) + self.marks.len() * MARK_COST
    }
}

/// Watches one receiver, whose driver shows it each packet and event.
#[derive(Default)]
pub struct Follower {
    followed: HashMap<ObjectKey, Followed>,
    /// Damaged packets, each of which waits until an intact one shows that its object is real.
    damaged: VecDeque<(ObjectKey, (usize, u8))>,
    stage: Stage,
    packets: u64,
    /// When there will be something new to copy, and the earliest that it may be copied.
    stale_at: Option<Duration>,
    next_copy: Duration,
}

impl Follower {
    /// Notes what became of a packet.
    pub fn hear(&mut self, now: Duration, sighted: Sighted<'_>) {
        let (packet, verdict) = match sighted {
            Sighted::Intact { packet, verdict } => (packet, Some(verdict)),
            Sighted::Damaged(Some(packet)) => (packet, None),
            Sighted::Damaged(None) | Sighted::Refused(_) => return,
        };
        if packet.kind == Kind::File || packet.kind.is_live() {
            return;
        }
        self.stale_at = Some(Duration::ZERO);
        let Ok((key, _)) = Fields::read_with(&packet, locate) else { return };
        let place = loss::shard(&packet);
        let Some(verdict) = verdict else {
            self.damaged.extend(place.map(|place| (key, place)));
            self.damaged.drain(..self.damaged.len().saturating_sub(MOST_DAMAGED));
            return;
        };
        let is_useful = verdict == Verdict::Used;
        let is_first = is_useful && !self.followed.contains_key(&key);
        if is_first {
            self.keep_within(MOST_FOLLOWED - 1);
            self.followed.insert(key, Followed::new(key));
        }
        let Some(followed) = self.followed.get_mut(&key) else { return };
        self.packets += 1;
        followed.last_packet = self.packets;
        followed.is_changed |= is_useful;
        place.into_iter().for_each(|place| followed.mark(place, Mark::Received));
        self.stage.hear(now, key, is_useful, is_first);
    }

    /// Notes one of the receiver's events.
    pub fn follow(&mut self, event: &ReceiveEvent) {
        match event {
            ReceiveEvent::Recovered(recovered) => self.recovered(recovered),
            ReceiveEvent::Merged { from, .. } => self.merged(*from),
            _ => {}
        }
    }

    /// The receiver forgets a whole object at once, so this is the last chance to copy it.
    fn recovered(&mut self, Recovered { key, coded, packets, .. }: &Recovered) {
        let Some(followed) = self.followed.get_mut(key) else { return };
        followed.is_changed = true;
        self.stale_at = Some(Duration::ZERO);
        if let RecoveredBytes::Prefix { prefix, map } = coded
            && prefix.is_complete()
        {
            followed.take_progress(*packets, map, Some(prefix.clone()));
            self.keep_within(MOST_FOLLOWED);
        }
    }

    /// Stops following an object that has proved to be a part of another.
    fn merged(&mut self, from: Id) {
        for (key, _) in self.followed.extract_if(|key, _| key.id == from) {
            self.stage.forget(key);
        }
    }

    /// When [`poll`](Self::poll) will have something new.
    pub fn poll_timeout(&self) -> Option<Duration> {
        Some(self.stale_at?.max(self.next_copy))
    }

    /// Copies the progress out of the receiver, if that is due by the receiver's `clock`.
    pub fn poll(&mut self, clock: impl Fn() -> Duration, receiver: &Receiver) -> Option<Arrivals> {
        let now = clock();
        self.poll_timeout().filter(|&due| due <= now)?;
        self.damaged.retain(|(key, place)| {
            self.followed.get_mut(key).map(|it| it.mark(*place, Mark::Damaged)).is_none()
        });
        self.followed.iter_mut().for_each(|(&key, followed)| followed.update(now, key, receiver));
        let is_whole = |key| self.followed.get(&key).is_some_and(|it| it.snapshot.is_whole());
        self.stale_at = self.stage.choose(now, is_whole);
        self.keep_within(MOST_FOLLOWED);

        let mut all: Vec<_> = self.followed.values().collect();
        all.sort_by_key(|followed| std::cmp::Reverse(followed.last_packet));
        let all = all.into_iter().map(|followed| followed.snapshot.clone()).collect();
        let on_stage = self.stage.shown().and_then(|key| self.followed.get(&key));
        let on_stage = on_stage.map(|followed| followed.snapshot.clone());
        self.next_copy = now + INTERVAL.max((clock() - now) * THRIFT);
        Some(Arrivals { all, on_stage })
    }

    /// The object on the stage and the one that was heard last always stay.
    fn keep_within(&mut self, count: usize) {
        let mut bytes: usize = self.followed.values().map(Followed::memory).sum();
        while self.followed.len() > count || bytes > MOST_BYTES {
            let may_go = |(key, followed): &(&ObjectKey, &Followed)| {
                self.stage.shown() != Some(**key) && followed.last_packet != self.packets
            };
            let stalest = self.followed.iter().filter(may_go).min_by_key(|(_, it)| it.last_packet);
            let Some((&key, followed)) = stalest else { return };
            bytes -= followed.memory();
            self.followed.remove(&key);
            self.stage.forget(key);
        }
    }
}
