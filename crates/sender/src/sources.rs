//! What there is to send, and the name under which each thing travels.

use std::collections::{HashSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{companions, is_cube_header};

use crate::Args;
use crate::args::Repair;
use crate::rounds::Rounds;
use crate::state::Entry;
use crate::watch::Watcher;

/// How long the watcher waits before it notes what has been sent meanwhile.
const RECEIPT_INTERVAL: Duration = Duration::from_secs(1);

/// A file, or an empty folder.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub path: PathBuf,
    /// With `/` between folders, and after a folder's own name.
    pub name: String,
}

impl Item {
    /// The name without its extension, as the receiver picks a picture's format.
    pub fn stem(&self) -> String {
        Path::new(&self.name).with_extension("").to_string_lossy().into_owned()
    }
}

/// Says that a file has been sent in full.
pub(crate) struct Receipt {
    pub path: PathBuf,
    pub entry: Option<Entry>,
}

pub(crate) enum Sources {
    Listed(VecDeque<Result<Item, Failure>>),
    Repeated(Box<Rounds>),
    Watched {
        watcher: Box<Watcher>,
        folders: Vec<PathBuf>,
        exact: bool,
        pending: Vec<PathBuf>,
        receipts: mpsc::Receiver<Receipt>,
    },
}

impl Sources {
    pub fn open(args: &Args) -> Result<(Self, mpsc::Sender<Receipt>), Failure> {
        for path in &args.paths {
            let facts =
                path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
            if args.watch && !facts.is_dir() {
                return Err(Failure::usage(format!(
                    "--watch takes folders, and {} is not one",
                    path.display()
                )));
            }
            if args.to.path().is_some_and(|to| is_same_file(to, path)) {
                return Err(Failure::usage(format!("--to would overwrite {}", path.display())));
            }
        }
        if args.bookmark.is_some() && !args.has_one_file() {
            return Err(Failure::usage("--continue takes the one picture that it continues"));
        }
        let (receipt, receipts) = mpsc::channel();
        if args.watch {
            if let Some(capture) = args.to.path().filter(|capture| !capture.exists()) {
                // The watcher can only leave out what is there.
                fs::write(capture, "")
                    .with_context(|| format!("cannot write {}", capture.display()))?;
            }
            let mut watcher =
                Box::new(Watcher::new(&args.paths, &own_files(args)).context("cannot watch")?);
            if let Some(state) = &args.state {
                watcher.remember_in(&state.join("watched")).context("--state")?;
            }
            let (folders, exact) = (args.paths.clone(), args.exact);
            return Ok((
                Self::Watched { watcher, folders, exact, pending: Vec::new(), receipts },
                receipt,
            ));
        }
        if let Some(period) = args.every {
            if args.protection.repair == Some(Repair::Forever) {
                return Err(Failure::usage("--every starts anew, so it cannot repair forever"));
            }
            return Ok((Self::Repeated(Box::new(Rounds::new(args, period))), receipt));
        }
        let items = list_all(args);
        if items.is_empty() {
            return Err(Failure::new("there is nothing to send in that folder"));
        }
        Ok((Self::Listed(items.into()), receipt))
    }

    /// The next thing to send. A watcher waits for one.
    pub fn next(&mut self) -> Option<Result<Item, Failure>> {
        let (watcher, folders, exact, pending, receipts) = match self {
            Self::Listed(items) => return items.pop_front(),
            Self::Repeated(rounds) => return Some(rounds.next()),
            Self::Watched { watcher, folders, exact, pending, receipts } => {
                (watcher, folders, *exact, pending, receipts)
            }
        };
        loop {
            for Receipt { path, entry } in receipts.try_iter() {
                watcher.sent(&path);
                entry.into_iter().for_each(Entry::remove);
            }
            let Some(path) = pending.pop().or_else(|| watcher.next(RECEIPT_INTERVAL)) else {
                continue;
            };
            if exact && is_cube_header(&path) {
                pending.extend(companions(&path));
            }
            let name = folders.iter().find_map(|folder| path.strip_prefix(folder).ok());
            return Some(Ok(Item {
                name: name.unwrap_or(&path).to_string_lossy().into_owned(),
                path,
            }));
        }
    }
}

/// Everything that is at the paths now.
pub(crate) fn list_all(args: &Args) -> Vec<Result<Item, Failure>> {
    let own = own_files(args);
    let mut items = Vec::new();
    for path in &args.paths {
        let contents_only = path.is_dir() && path.as_os_str().as_encoded_bytes().ends_with(b"/");
        let name = path.file_name().filter(|_| !contents_only).unwrap_or_default();
        list(path, name.to_string_lossy().into_owned(), &own, &mut items);
    }
    let headers = items.iter().flatten().filter(|item| is_cube_header(&item.path));
    let samples: Vec<_> = headers.flat_map(beside).collect();
    let paths: HashSet<_> = samples.iter().map(|item| &item.path).collect();
    items.retain(|item| !item.as_ref().is_ok_and(|item| paths.contains(&item.path)));
    if args.exact {
        items.extend(samples.into_iter().map(Ok));
    }
    items
}

/// The files that belong to a cube's header.
fn beside(header: &Item) -> Vec<Item> {
    let item = |path: PathBuf| {
        let name = Path::new(&header.name).with_file_name(path.file_name().unwrap_or_default());
        Item { name: name.to_string_lossy().into_owned(), path }
    };
    companions(&header.path).into_iter().map(item).collect()
}

/// What the sender itself writes, or must keep secret.
fn own_files(args: &Args) -> Vec<PathBuf> {
    let own = [args.state.as_deref(), args.to.path(), args.framing.key_file.as_deref()];
    own.into_iter().flatten().map(Path::to_owned).collect()
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// Adds a file, or all below a folder in the order of their names, except the sender's `own`.
fn list(path: &Path, name: String, own: &[PathBuf], items: &mut Vec<Result<Item, Failure>>) {
    if path.file_name().is_some_and(|name| name.to_str().is_none()) {
        tracing::warn!("the name of {path:?} is not UTF-8, so it travels as {name:?}");
    }
    if !path.is_dir() {
        return items.push(Ok(Item { path: path.into(), name }));
    }
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = match entries {
        Ok(entries) => entries,
        Err(error) => {
            return items.push(Err(
                Failure::from(error).context(format!("cannot read {}", path.display()))
            ));
        }
    };
    let folder = if name.is_empty() { name } else { name + "/" };
    if entries.is_empty() && !folder.is_empty() {
        return items.push(Ok(Item { path: path.into(), name: folder }));
    }
    entries.sort();
    for entry in entries.iter().filter(|entry| !own.iter().any(|own| is_same_file(own, entry))) {
        if entry.is_file() || entry.is_dir() && !entry.is_symlink() {
            list(
                entry,
                format!("{folder}{}", entry.file_name().unwrap_or_default().display()),
                own,
                items,
            );
        } else {
            tracing::warn!("leaving out {entry:?}, which is neither a file nor a plain folder");
        }
    }
}
