//! `--watch`: the files that come into the folders, but for those that an earlier run has sent.

use std::fs;
use std::path::{MAIN_SEPARATOR, PathBuf};
use std::time::Duration;

use cliffless_core::send::{LedgerMark, Sender};
use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{companions, is_cube_header};

use super::listing::{NamedPath, own_files};
use crate::args::Args;
use crate::watch::Watcher;

/// The watcher is asked again after waiting this long in vain.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Watched {
    watcher: Watcher,
    folders: Vec<PathBuf>,
    /// Whether a cube's files go one by one.
    is_exact: bool,
}

impl Watched {
    pub fn open(args: &Args, sender: &mut Sender) -> Result<Self, Failure> {
        if let Some(capture) = args.to.path().filter(|capture| !capture.exists()) {
            // The watcher can only leave out what is there.
            fs::write(capture, "")
                .with_context(|| format!("cannot write {}", capture.display()))?;
        }
        let mut watcher =
            Watcher::new(&args.paths, &own_files(args), !args.exact).context("cannot watch")?;
        if args.state.is_some() {
            let marked =
                watcher.waiting().map(|(path, stamp)| (path.into(), stamp.ledger_mark(path)));
            let present: Vec<(PathBuf, LedgerMark)> = marked.collect();
            let sent =
                sender.retain_sent(present.iter().map(|&(_, mark)| mark)).context("--state")?;
            for (path, _) in present.iter().filter(|(_, mark)| sent.contains(mark)) {
                watcher.pass_over(path);
            }
        }
        Ok(Self { watcher, folders: args.paths.clone(), is_exact: args.exact })
    }

    /// The next file or empty folder, with all the files that go as one with it.
    pub fn next(&mut self, may_wait: bool) -> Option<(NamedPath, Vec<PathBuf>)> {
        let mut path = self.watcher.next(Duration::ZERO);
        while path.is_none() && may_wait {
            path = self.watcher.next(PATIENCE);
        }
        let path = path?;
        let mut members = vec![path.clone()];
        if !self.is_exact && is_cube_header(&path) {
            members.extend(companions(&path));
        }
        let inside = self.folders.iter().find_map(|folder| path.strip_prefix(folder).ok());
        let mut name = inside.unwrap_or(&path).to_string_lossy().replace(MAIN_SEPARATOR, "/");
        name.extend(path.is_dir().then_some('/'));
        Some((NamedPath { path, name }, members))
    }
}
