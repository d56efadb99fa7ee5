//! Decides, from what was seen of each file and when, which have come to rest. It does no I/O.

use std::collections::{BTreeSet, HashMap};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use cliffless_disk::FileStamp;

/// What is known of the program that writes a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WriterState {
    /// It has written and not closed.
    Busy,
    /// It has closed the file.
    Gone,
    Unknown,
}

impl WriterState {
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

struct TrackedFile {
    stamp: FileStamp,
    writer: WriterState,
    changed: Instant,
    taken: Option<FileStamp>,
}

/// A waiting file's place in the order of sending.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct WaitingFile {
    modified: SystemTime,
    pub path: PathBuf,
}

impl WaitingFile {
    fn new(path: &Path, stamp: FileStamp) -> Self {
        Self { modified: stamp.modified, path: path.into() }
    }
}

#[derive(Default)]
pub struct Tracker {
    entries: HashMap<PathBuf, TrackedFile>,
    waiting: BTreeSet<WaitingFile>,
}

impl Tracker {
    /// `writer` is given if a notification has just said something about it.
    pub fn observe(
        &mut self,
        path: &Path,
        stamp: FileStamp,
        writer: Option<WriterState>,
        now: Instant,
    ) {
        let unseen =
            || TrackedFile { stamp, writer: WriterState::Unknown, changed: now, taken: None };
        let entry = self.entries.entry(path.into()).or_insert_with(unseen);
        if entry.stamp != stamp {
            self.waiting.remove(&WaitingFile::new(path, entry.stamp));
            let writer = if entry.writer == WriterState::Busy {
                WriterState::Busy
            } else {
                WriterState::Unknown
            };
            *entry = TrackedFile { writer, taken: entry.taken, ..unseen() };
        }
        entry.writer = writer.unwrap_or(entry.writer);
        if entry.taken != Some(stamp) {
            self.waiting.insert(WaitingFile::new(path, stamp));
        }
    }

    pub fn remove(&mut self, path: &Path) {
        if let Some(entry) = self.entries.remove(path) {
            self.waiting.remove(&WaitingFile::new(path, entry.stamp));
        }
    }

    pub fn retain(&mut self, exists: impl Fn(&Path) -> bool) {
        self.entries.retain(|path, _| exists(path));
        self.waiting.retain(|WaitingFile { path, .. }| exists(path));
    }

    /// For when notifications were missed.
    pub fn forget_writers(&mut self) {
        self.entries.values_mut().for_each(|entry| entry.writer = WriterState::Unknown);
    }

    /// Starts a file's rest again.
    pub fn postpone(&mut self, path: &Path, now: Instant) {
        self.entries.get_mut(path).into_iter().for_each(|entry| entry.changed = now);
    }

    /// What is known of a file's writer, if the file has rested long enough.
    pub fn settled(&self, path: &Path, now: Instant) -> Option<WriterState> {
        let entry = self.entries.get(path)?;
        (now >= entry.changed + entry.writer.rest()).then_some(entry.writer)
    }

    pub fn next_settled(&self, after: Option<&WaitingFile>, now: Instant) -> Option<WaitingFile> {
        let start = after.map_or(Bound::Unbounded, Bound::Excluded);
        let mut later = self.waiting.range::<WaitingFile, _>((start, Bound::Unbounded));
        later.find(|WaitingFile { path, .. }| self.settled(path, now).is_some()).cloned()
    }

    pub fn waiting(&self) -> impl Iterator<Item = (&Path, FileStamp)> {
        self.waiting
            .iter()
            .map(|WaitingFile { path, .. }| (path.as_path(), self.entries[path].stamp))
    }

    /// The file waits no more, until it changes.
    pub fn take(&mut self, path: &Path) {
        if let Some(entry) = self.entries.get_mut(path) {
            entry.taken = Some(entry.stamp);
            self.waiting.remove(&WaitingFile::new(path, entry.stamp));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_waits_for_its_writer_and_is_taken_once_for_each_version() {
        let (path, start, mut tracker) = (Path::new("a"), Instant::now(), Tracker::default());
        let at = |seconds| start + Duration::from_secs(seconds);
        let stamp = |length| FileStamp { length, modified: SystemTime::UNIX_EPOCH };
        let is_due = |tracker: &Tracker, seconds| tracker.next_settled(None, at(seconds)).is_some();

        tracker.observe(path, stamp(1), Some(WriterState::Busy), at(0));
        assert!(!is_due(&tracker, 300));
        tracker.observe(path, stamp(2), Some(WriterState::Gone), at(300));
        assert!(!is_due(&tracker, 300) && is_due(&tracker, 301));
        tracker.take(path);
        tracker.observe(path, stamp(2), Some(WriterState::Gone), at(302));
        assert!(!is_due(&tracker, 999));
        tracker.observe(path, stamp(3), None, at(999));
        assert!(!is_due(&tracker, 1000) && is_due(&tracker, 1001));
    }
}
