//! `send --watch`: each file in a folder, once, and only when it is completely written.
//!
//! The system's notifications say when a writer closes a file. A slow scan covers what they miss:
//! files that were there first, network folders, and a folder that is replaced.

mod notifications;
mod skipped;
#[cfg(test)]
mod tests;
mod tracker;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cliffless_disk::FileStamp;
use cliffless_media::is_cube_header;
use notifications::Notifications;
use skipped::Skipped;
use tracker::{Tracker, WriterState};

use crate::system::OpenFiles;

const TICK: Duration = Duration::from_millis(100);
const SCAN_INTERVAL: Duration = Duration::from_secs(5);
/// A large folder is scanned less often, so that scanning takes at most one part in this many.
const SCAN_SHARE: u32 = 1000;

/// Gives the files and empty folders under some folders, oldest first. A file that changes is
/// given again.
pub struct Watcher {
    folders: Vec<PathBuf>,
    ignored: Vec<PathBuf>,
    /// Whether a cube's files wait for each other, and are given as one.
    joins_cubes: bool,
    notifications: Notifications,
    tracker: Tracker,
    open_files: OpenFiles,
    skipped: Skipped,
    /// The folders that have held something, or have been given. They are not given when emptied.
    known_folders: HashSet<PathBuf>,
    next_scan: Instant,
}

impl Watcher {
    /// `ignore` names the sender's own files and folders, which must exist already.
    pub fn new(folders: &[PathBuf], ignore: &[PathBuf], joins_cubes: bool) -> io::Result<Self> {
        let mut watcher = Self {
            folders: folders.to_vec(),
            ignored: ignore.iter().filter_map(|path| path.canonicalize().ok()).collect(),
            joins_cubes,
            notifications: Notifications::start(folders)?,
            tracker: Tracker::default(),
            open_files: OpenFiles::default(),
            skipped: Skipped::default(),
            known_folders: HashSet::new(),
            next_scan: Instant::now(),
        };
        watcher.scan();
        Ok(watcher)
    }

    /// The files that have yet to be given, and their versions.
    pub fn waiting(&self) -> impl Iterator<Item = (&Path, FileStamp)> {
        self.tracker.waiting()
    }

    /// Does not give a file until it changes.
    pub fn pass_over(&mut self, path: &Path) {
        self.tracker.take(path);
    }

    /// The next finished file, under its folder's path as given. A cube is given by its header.
    pub fn next(&mut self, timeout: Duration) -> Option<PathBuf> {
        let deadline = Instant::now() + timeout;
        loop {
            self.catch_up();
            if let Some(path) = self.pick() {
                return Some(path);
            }
            let now = Instant::now();
            let left = deadline.checked_duration_since(now).filter(|left| !left.is_zero())?;
            if self.tracker.waiting().next().is_some() {
                std::thread::sleep(TICK.min(left));
            } else {
                self.notifications.wait(self.next_scan.saturating_duration_since(now).min(left));
            }
        }
    }

    fn catch_up(&mut self) {
        let news = self.notifications.take();
        if news.has_gaps {
            self.tracker.forget_writers();
        }
        for (path, writer) in news.paths {
            self.visit(&path, writer, &mut HashSet::new());
        }
        if news.has_gaps || Instant::now() >= self.next_scan {
            self.scan();
        }
    }

    fn scan(&mut self) {
        let (start, mut seen) = (Instant::now(), HashSet::new());
        for folder in self.folders.clone() {
            self.visit(&folder, None, &mut seen);
        }
        // A network folder that is away for a moment has not lost its files.
        if self.folders.iter().all(|folder| folder.exists()) {
            self.tracker.retain(|path| seen.contains(path));
            self.skipped.retain(&seen);
            self.known_folders.retain(|path| seen.contains(path));
        }
        self.next_scan = Instant::now() + SCAN_INTERVAL.max(start.elapsed() * SCAN_SHARE);
    }

    /// Says whether there is anything to send at the path.
    fn visit(
        &mut self,
        path: &Path,
        writer: Option<WriterState>,
        seen: &mut HashSet<PathBuf>,
    ) -> bool {
        let is_root = self.folders.iter().any(|folder| folder == path);
        if let Some((part, reason)) = skipped::by_name(path, &self.folders).filter(|_| !is_root) {
            self.skip(part, reason, seen);
            return false;
        }
        let facts = match path.metadata() {
            Ok(facts) if facts.is_file() || facts.is_dir() && (is_root || !path.is_symlink()) => {
                facts
            }
            Err(error) if is_root => {
                tracing::warn!("cannot watch {}: {error}", path.display());
                return false;
            }
            _ => {
                self.tracker.remove(path);
                self.known_folders.remove(path);
                self.skip(path, skipped::Reason::Special, seen);
                return false;
            }
        };
        seen.insert(path.into());
        if facts.is_dir() && (!self.visit_folder(path, seen) || is_root) {
            self.known_folders.insert(path.into());
        }
        if self.known_folders.contains(path) && facts.is_dir() {
            self.tracker.remove(path);
        } else if let Ok(stamp) = FileStamp::of(&facts) {
            self.tracker.observe(path, stamp, writer, Instant::now());
        }
        true
    }

    /// Says whether it is known to hold nothing to send.
    fn visit_folder(&mut self, folder: &Path, seen: &mut HashSet<PathBuf>) -> bool {
        let entries = folder.read_dir().inspect_err(|error| {
            tracing::warn!("cannot look into {}: {error}", folder.display());
        });
        let Ok(entries) = entries else { return false };
        entries.flatten().filter(|entry| self.visit(&entry.path(), None, seen)).count() == 0
    }

    fn skip(&mut self, path: &Path, reason: skipped::Reason, seen: &mut HashSet<PathBuf>) {
        if path.symlink_metadata().is_ok() && !self.is_ours(path) {
            self.skipped.note(path, reason);
            seen.insert(path.into());
        }
    }

    fn is_ours(&self, path: &Path) -> bool {
        let is_ignored = |real: PathBuf| self.ignored.iter().any(|own| real.starts_with(own));
        !self.ignored.is_empty() && path.canonicalize().is_ok_and(is_ignored)
    }

    fn pick(&mut self) -> Option<PathBuf> {
        let mut after = None;
        while let Some(candidate) = self.tracker.next_settled(after.as_ref(), Instant::now()) {
            let alone = || vec![candidate.path.clone()];
            let members = if self.joins_cubes { members(&candidate.path) } else { alone() };
            after = Some(candidate);
            if !members.iter().all(|member| self.is_finished(member)) {
                continue;
            }
            members.iter().for_each(|member| self.tracker.take(member));
            let path = &members[0];
            self.known_folders.extend(path.parent().map(Path::to_owned));
            self.known_folders.extend(path.is_dir().then(|| path.clone()));
            if self.joins_cubes && members.len() == 1 && is_cube_header(path) {
                tracing::info!("{} waits for its data file", path.display());
            } else if !self.is_ours(path) {
                return members.into_iter().next();
            }
        }
        None
    }

    fn is_finished(&mut self, path: &Path) -> bool {
        self.visit(path, None, &mut HashSet::new());
        let now = Instant::now();
        match self.tracker.settled(path, now) {
            None => false,
            Some(WriterState::Gone) => true,
            Some(_) if self.open_files.is_being_written(path) => {
                self.tracker.postpone(path, now);
                false
            }
            Some(_) => true,
        }
    }
}

/// The files that are sent as one with this one, a cube's header first.
fn members(path: &Path) -> Vec<PathBuf> {
    let headers =
        ["hdr", "HDR"].map(|end| [path.with_extension(end), path.with_added_extension(end)]);
    let cubes = headers.into_iter().flatten().filter(|header| header.is_file());
    let mut cubes =
        cubes.map(|header| [vec![header.clone()], cliffless_media::companions(header)].concat());
    cubes.find(|cube| cube.iter().any(|member| member == path)).unwrap_or_else(|| vec![path.into()])
}
