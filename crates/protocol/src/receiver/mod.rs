//! Follows many objects at once, in bounded memory, and says when each is ready.
//!
//! Times are durations since any start that the caller likes, so only their differences matter.

mod entry;
mod journal;
mod key;
mod output;
mod room;
mod salvage;
mod short_ids;
mod store;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::time::Duration;

pub(crate) use entry::Fields;
use entry::{Entry, Work};
pub(crate) use journal::Journal;
pub use key::{ObjectKey, Shape};
pub use output::{Delivery, Output, Reason, Verdict};
use salvage::Salvage;
use short_ids::ShortIds;
pub use store::{MemoryStore, Store};

use crate::independent::Locate;
use crate::prsb::{Allowance, Governor};
use crate::wire::{Framing, Packet};
use crate::{Map, Prefix};

/// How many whole objects are remembered, so that their further packets cost nothing.
const REMEMBERED: usize = 65_536;

#[derive(Clone, Debug)]
pub struct Settings {
    /// An object is delivered when none of its packets has come for this long.
    pub quiet: Duration,
    /// An embedded object is first delivered no later than this after its first packet.
    pub deadline: Option<Duration>,
    /// The waiting stops this long before the deadline, to leave time for decoding.
    pub lead: Duration,
    /// Without one, every repair runs at once.
    pub governor: Option<Governor>,
    /// The most bytes held for unfinished objects.
    pub memory: usize,
    pub max_objects: usize,
    /// For the compact header: the full ids given to its objects count up from here.
    pub short_ids: Option<u32>,
    /// Without it, independent packets are not wanted.
    pub locate: Option<Locate>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            quiet: Duration::from_secs(1),
            deadline: None,
            lead: Duration::ZERO,
            governor: None,
            memory: 256_000_000,
            max_objects: 4096,
            short_ids: None,
            locate: None,
        }
    }
}

/// The receiver of embedded objects and files.
pub struct Receiver<S = MemoryStore> {
    settings: Settings,
    store: S,
    open: BTreeMap<ObjectKey, Entry>,
    /// Open objects with packets that have not been decoded.
    changed: BTreeSet<ObjectKey>,
    /// Open objects with packets that have not been reported.
    waiting: BTreeSet<ObjectKey>,
    /// No later than the first of them is due.
    wake: Option<Duration>,
    finished: HashSet<ObjectKey>,
    finished_order: VecDeque<ObjectKey>,
    outputs: VecDeque<Output>,
    short_ids: Option<ShortIds>,
    salvage: Salvage,
    latest: Option<ObjectKey>,
    memory: usize,
    packets: u64,
}

impl Receiver {
    pub fn new(settings: Settings) -> Self {
        Self::with_store(settings, MemoryStore::default())
    }
}

impl<S: Store> Receiver<S> {
    pub fn with_store(settings: Settings, store: S) -> Self {
        Self {
            short_ids: settings.short_ids.map(ShortIds::new),
            settings,
            store,
            open: BTreeMap::new(),
            changed: BTreeSet::new(),
            waiting: BTreeSet::new(),
            wake: None,
            finished: HashSet::new(),
            finished_order: VecDeque::new(),
            outputs: VecDeque::new(),
            salvage: Salvage::default(),
            latest: None,
            memory: 0,
            packets: 0,
        }
    }

    pub fn store(&mut self) -> &mut S {
        &mut self.store
    }

    /// How many objects are unfinished, and the bytes held for them.
    pub fn load(&self) -> (usize, usize) {
        (self.open.len(), self.memory)
    }

    /// Takes a packet. The decoding is left to [`poll`](Self::poll), which should follow soon.
    pub fn handle_packet(&mut self, now: Duration, packet: &Packet<'_>) -> Verdict {
        let locate = self.settings.locate;
        let long_id = self.short_ids.as_mut().and_then(|ids| ids.widen(packet, locate));
        let packet = &Packet { id: long_id.unwrap_or(packet.id), ..*packet };
        let (key, fields) = match Fields::read_with(packet, locate) {
            Ok(read) => read,
            Err(verdict) => return verdict,
        };
        if !self.open.contains_key(&key) {
            if self.finished.contains(&key) {
                return Verdict::Late;
            }
            if matches!(key.shape, Shape::File(shape) if !self.store.has_room_for(shape.stored_bytes()))
            {
                return Verdict::TooLarge;
            }
            self.recall(now, key);
        }
        let Some(entry) = self.open.get_mut(&key) else { return Verdict::TooLarge };
        let before = entry.memory();
        if before > self.settings.memory {
            return Verdict::TooLarge;
        }
        let verdict = entry.insert(now, packet, fields, self.store.is_durable());
        self.memory += entry.memory() - before;
        if verdict == Verdict::Used {
            self.packets += 1;
            entry.last_packet = self.packets;
            self.touch(key);
            if before > self.settings.memory / 2 {
                self.shelve(now, key);
            }
            self.make_room(now, key);
        }
        verdict
    }

    /// Takes a packet with the full header that failed its checksum, and may yet be corrected.
    ///
    /// Such a packet is not authentic, so a receiver with a key must not call this.
    pub fn handle_damaged(&mut self, now: Duration, bytes: &[u8]) {
        if let Some(key) = self.salvage.keep(bytes)
            && let Some(entry) = self.open.get_mut(&key)
        {
            entry.last_heard = now;
            self.touch(key);
        }
    }

    /// Sets [`Settings::lead`] for the objects that begin from now on.
    pub fn set_lead(&mut self, lead: Duration) {
        self.settings.lead = lead;
    }

    /// Opens an object with whatever the store has of it, as after a restart.
    pub fn recall(&mut self, now: Duration, key: ObjectKey) {
        if self.open.contains_key(&key) {
            return;
        }
        let mut entry = Entry::new(key, now, &self.settings);
        if let Err(error) = entry.recall(&mut self.store, self.settings.locate) {
            self.outputs.push_back(Output::StoreFailed { key, error });
        }
        self.memory += entry.memory();
        self.open.insert(key, entry);
        self.touch(key);
        self.make_room(now, key);
    }

    /// Lets a finished object be received again, as when its result turned out wrong.
    pub fn forget(&mut self, key: ObjectKey) {
        self.finished.remove(&key);
    }

    fn touch(&mut self, key: ObjectKey) {
        self.latest = Some(key);
        self.changed.insert(key);
        if self.waiting.insert(key) {
            self.wake_for(key);
        }
    }

    fn wake_for(&mut self, key: ObjectKey) {
        let due = self.open.get(&key).map(|entry| entry.due(self.settings.quiet).0);
        self.wake = self.wake.into_iter().chain(due).min();
    }

    /// When to [`poll`](Self::poll) again if no packet comes first.
    pub fn next_wake(&self) -> Option<Duration> {
        self.wake.filter(|_| !self.waiting.is_empty())
    }

    /// Decodes what has come, and gives the next result. Call it until there is none.
    pub fn poll(&mut self, now: Duration) -> Option<Output> {
        while self.outputs.is_empty()
            && let Some(key) = self.changed.pop_first()
        {
            self.advance(now, key, None);
        }
        if self.outputs.is_empty() && self.wake.take_if(|wake| *wake <= now).is_some() {
            for key in self.waiting.clone() {
                match self.open.get(&key).map(|entry| entry.due(self.settings.quiet)) {
                    Some((due, reason)) if due <= now => self.advance(now, key, Some(reason)),
                    _ => self.wake_for(key),
                }
            }
        }
        // Not while a whole file is yet to be handed over.
        while self.outputs.is_empty()
            && let Some(key) = self.store.surplus()
        {
            self.evict(now, key);
            if !matches!(self.outputs.back(), Some(Output::File { .. })) {
                self.store.discard(key);
            }
        }
        self.outputs.pop_front()
    }

    /// Stops waiting for every object, as the input has ended, and gives all that is left to say.
    pub fn finish(&mut self, now: Duration) -> Vec<Output> {
        for key in self.waiting.clone() {
            self.advance(now, key, Some(Reason::End));
            // The first time may have been cut short by its deadline.
            if self.waiting.contains(&key)
                && self.open.get(&key).is_some_and(|entry| entry.bypassed)
            {
                self.advance(now, key, Some(Reason::End));
            }
        }
        self.outputs.drain(..).collect()
    }

    /// The object that got the last useful packet. It may be finished by now.
    pub fn latest(&self) -> Option<ObjectKey> {
        self.latest
    }

    /// An unfinished embedded object, as of the last poll.
    pub fn progress(&self, key: ObjectKey) -> Option<(&Map, Option<Prefix>)> {
        let Work::Embedded(assembly, _) = &self.open.get(&key)?.work else { return None };
        Some((assembly.map(), assembly.prefix()))
    }

    /// Decodes an object, and reports it if it is complete or there is a reason to.
    fn advance(&mut self, now: Duration, key: ObjectKey, reason: Option<Reason>) {
        let Some(entry) = self.open.get_mut(&key) else { return };
        let before = entry.memory();
        let allowance = Allowance::new(self.settings.governor.as_ref(), entry.deadline);
        let mut stored = entry.advance(&mut self.store, reason.is_some(), &allowance);
        if let Work::Embedded(assembly, _) = &entry.work
            && reason.is_some()
            && !assembly.is_complete()
            && !self.salvage.is_empty()
        {
            for bytes in self.salvage.correct(key, assembly, &allowance) {
                if let Ok(packet) = Framing::FULL.open(&bytes)
                    && let Ok((_, fields)) = Fields::read(&packet)
                {
                    entry.insert(entry.last_heard, &packet, fields, self.store.is_durable());
                }
            }
            stored = entry.advance(&mut self.store, true, &allowance);
        }
        self.memory = self.memory + entry.memory() - before;
        self.changed.remove(&key);
        let complete = entry.is_complete();
        if let Some(reason) = complete.then_some(Reason::Complete).or(reason) {
            self.outputs.extend(entry.report(reason));
            entry.retry_at = None;
            // What the deadline left undone is done once the link is quiet.
            if !entry.bypassed {
                self.waiting.remove(&key);
            }
        }
        let is_unfinished = entry.bypassed;
        if let Err(error) = stored {
            self.store_failed(now, key, error);
        }
        if is_unfinished {
            self.wake_for(key);
        }
        if complete {
            self.close(key);
            self.finished.insert(key);
            self.finished_order.push_back(key);
            if self.finished_order.len() > REMEMBERED {
                self.finished_order.pop_front().map(|oldest| self.finished.remove(&oldest));
            }
        }
    }
}
