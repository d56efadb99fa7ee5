//! What the system has said about the watched folders since we last looked.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher, WatcherKind};

use super::tracker::WriterState;

/// Sending one file can take hours. Past this many paths, a scan is cheaper than remembering them.
const MOST_PATHS: usize = 10_000;

#[derive(Default)]
pub struct News {
    /// The paths that changed, and the last word on each one's writer.
    pub paths: HashMap<PathBuf, Option<WriterState>>,
    pub has_gaps: bool,
}

#[derive(Default)]
struct NewsBox {
    news: Mutex<News>,
    arrival: Condvar,
}

impl NewsBox {
    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().expect("the inbox's users do not panic")
    }

    /// `folders` pairs each real path with the path as it was given.
    fn add(&self, event: notify::Result<Event>, folders: &[(PathBuf, PathBuf)]) {
        let mut news = self.news();
        let Some(event) = event.ok().filter(|e| !e.need_rescan() && news.paths.len() < MOST_PATHS)
        else {
            *news = News { has_gaps: true, ..News::default() };
            return self.arrival.notify_one();
        };
        let reports_closes = RecommendedWatcher::kind() == WatcherKind::Inotify;
        let writer = match event.kind {
            EventKind::Access(AccessKind::Close(AccessMode::Write)) => Some(WriterState::Gone),
            EventKind::Access(_) => return,
            EventKind::Modify(ModifyKind::Data(_)) if reports_closes => Some(WriterState::Busy),
            EventKind::Create(_) | EventKind::Modify(ModifyKind::Name(_)) => {
                Some(WriterState::Unknown)
            }
            _ => None,
        };
        for path in event.paths {
            let as_given = |(real, given): &(PathBuf, PathBuf)| {
                Some(given.iter().chain(path.strip_prefix(real).ok()?).collect())
            };
            if let Some(path) = folders.iter().find_map(as_given) {
                let last_word = news.paths.entry(path).or_default();
                *last_word = writer.or(*last_word);
            }
        }
        self.arrival.notify_one();
    }
}

pub struct Notifications {
    inbox: Arc<NewsBox>,
    _source: Option<RecommendedWatcher>,
}

impl Notifications {
    pub fn start(folders: &[PathBuf]) -> io::Result<Self> {
        let locate = |given: &PathBuf| match given.canonicalize() {
            Ok(real) => Ok((real, given.clone())),
            Err(error) => {
                Err(io::Error::new(error.kind(), format!("{}: {error}", given.display())))
            }
        };
        let folders = folders.iter().map(locate).collect::<io::Result<Vec<_>>>()?;
        let inbox = Arc::new(NewsBox::default());
        let (target, names) = (inbox.clone(), folders.clone());
        let config = notify::Config::default().with_follow_symlinks(false);
        let source = RecommendedWatcher::new(move |event| target.add(event, &names), config);
        let source = source.and_then(|mut source| {
            folders
                .iter()
                .try_for_each(|(real, _)| source.watch(real, RecursiveMode::Recursive))?;
            Ok(source)
        });
        let warn = |error: &_| tracing::warn!("new files are found by scanning alone: {error}");
        Ok(Self { inbox, _source: source.inspect_err(warn).ok() })
    }

    pub fn take(&self) -> News {
        std::mem::take(&mut self.inbox.news())
    }

    pub fn wait(&self, timeout: Duration) {
        let is_quiet = |news: &mut News| news.paths.is_empty() && !news.has_gaps;
        drop(self.inbox.arrival.wait_timeout_while(self.inbox.news(), timeout, is_quiet));
    }
}
