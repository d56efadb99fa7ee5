//! Decides, from what was seen of each file and when, which have come to rest. It does no I/O.

use std::collections::{BTreeSet, HashMap};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use crate::job::Stamp;

/// What is known of the program that writes a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Writer {
    /// It has written and not closed.
    Busy,
    /// It has closed the file.
    Gone,
    Unknown,
}

impl Writer {
    /// How long the file must stay unchanged. Some programs close a file and open it again, and a
    /// change of length or time by name alone is never followed by a close.
    fn rest(self) -> Duration {
        Duration::from_secs(match self {
            Self::Busy => 600,
            Self::Gone => 1,
            Self::Unknown => 2,
        })
    }
}

struct Entry {
    stamp: Stamp,
    writer: Writer,
    changed: Instant,
    taken: Option<Stamp>,
}

/// A waiting file's place in the order of sending.
pub type Place = (SystemTime, PathBuf);

#[derive(Default)]
pub struct Tracker {
    entries: HashMap<PathBuf, Entry>,
    waiting: BTreeSet<Place>,
}

impl Tracker {
    /// `writer` is given if a notification has just said something about it.
    pub fn observe(&mut self, path: &Path, stamp: Stamp, writer: Option<Writer>, now: Instant) {
        let unseen = || Entry { stamp, writer: Writer::Unknown, changed: now, taken: None };
        let entry = self.entries.entry(path.into()).or_insert_with(unseen);
        if entry.stamp != stamp {
            self.waiting.remove(&(entry.stamp.modified, path.into()));
            let writer = if entry.writer == Writer::Busy { Writer::Busy } else { Writer::Unknown };
            *entry = Entry { writer, taken: entry.taken, ..unseen() };
        }
        entry.writer = writer.unwrap_or(entry.writer);
        if entry.taken != Some(stamp) {
            self.waiting.insert((stamp.modified, path.into()));
        }
    }

    pub fn remove(&mut self, path: &Path) {
        if let Some(entry) = self.entries.remove(path) {
            self.waiting.remove(&(entry.stamp.modified, path.into()));
        }
    }

    pub fn retain(&mut self, exists: impl Fn(&Path) -> bool) {
        self.entries.retain(|path, _| exists(path));
        self.waiting.retain(|(_, path)| exists(path));
    }

    /// For when notifications were missed.
    pub fn forget_writers(&mut self) {
        self.entries.values_mut().for_each(|entry| entry.writer = Writer::Unknown);
    }

    /// Starts a file's rest again.
    pub fn postpone(&mut self, path: &Path, now: Instant) {
        self.entries.get_mut(path).into_iter().for_each(|entry| entry.changed = now);
    }

    /// What is known of a file's writer, if the file has rested long enough.
    pub fn settled(&self, path: &Path, now: Instant) -> Option<Writer> {
        let entry = self.entries.get(path)?;
        (now >= entry.changed + entry.writer.rest()).then_some(entry.writer)
    }

    pub fn next_settled(&self, after: Option<&Place>, now: Instant) -> Option<Place> {
        let start = after.map_or(Bound::Unbounded, Bound::Excluded);
        let mut later = self.waiting.range::<Place, _>((start, Bound::Unbounded));
        later.find(|(_, path)| self.settled(path, now).is_some()).cloned()
    }

    pub fn waiting(&self) -> impl Iterator<Item = (&Path, Stamp)> {
        self.waiting.iter().map(|(_, path)| (path.as_path(), self.entries[path].stamp))
    }

    /// The file waits no more, until it changes.
    pub fn take(&mut self, path: &Path) {
        if let Some(entry) = self.entries.get_mut(path) {
            entry.taken = Some(entry.stamp);
            self.waiting.remove(&(entry.stamp.modified, path.into()));
        }
    }

    /// The version that was last taken.
    pub fn taken(&self, path: &Path) -> Option<Stamp> {
        self.entries.get(path)?.taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_waits_for_its_writer_and_is_taken_once_for_each_version() {
        let (path, start, mut tracker) = (Path::new("a"), Instant::now(), Tracker::default());
        let at = |seconds| start + Duration::from_secs(seconds);
        let stamp = |length| Stamp { length, modified: SystemTime::UNIX_EPOCH };
        let is_due = |tracker: &Tracker, seconds| tracker.next_settled(None, at(seconds)).is_some();

        tracker.observe(path, stamp(1), Some(Writer::Busy), at(0));
        assert!(!is_due(&tracker, 300));
        tracker.observe(path, stamp(2), Some(Writer::Gone), at(300));
        assert!(!is_due(&tracker, 300) && is_due(&tracker, 301));
        tracker.take(path);
        tracker.observe(path, stamp(2), Some(Writer::Gone), at(302));
        assert!(!is_due(&tracker, 999));
        tracker.observe(path, stamp(3), None, at(999));
        assert!(!is_due(&tracker, 1000) && is_due(&tracker, 1001));
    }
}
