//! What a watcher leaves out, and why. Each is logged once for as long as it is there.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The endings under which programs keep unfinished work.
const UNFINISHED: [&str; 8] =
    [".part", ".partial", ".tmp", ".temp", ".crdownload", ".filepart", ".swp", "~"];

#[derive(Clone, Copy)]
pub enum Reason {
    Hidden,
    Unfinished,
    /// A pipe, a device, a socket, or a link to a folder or to nothing.
    Special,
}

/// The outermost part of a path below the watched `folders` whose name rules it out, if any does.
pub fn by_name<'a>(path: &'a Path, folders: &[PathBuf]) -> Option<(&'a Path, Reason)> {
    let inside = folders.iter().filter_map(|folder| path.strip_prefix(folder).ok());
    let depth = inside.map(|inside| inside.iter().count()).min().unwrap_or(usize::MAX);
    let rule_out = |part: &'a Path| {
        let name = part.file_name()?.to_string_lossy().to_lowercase();
        let is_unfinished = UNFINISHED.iter().any(|ending| name.ends_with(ending));
        let hidden = name.starts_with('.').then_some(Reason::Hidden);
        Some((part, hidden.or(is_unfinished.then_some(Reason::Unfinished))?))
    };
    path.ancestors().take(depth).filter_map(rule_out).last()
}

#[derive(Default)]
pub struct Skipped(HashSet<PathBuf>);

impl Skipped {
    pub fn note(&mut self, path: &Path, reason: Reason) {
        if !self.0.insert(path.into()) {
            return;
        }
        match reason {
            Reason::Hidden => tracing::warn!("skipping {path:?}, which is hidden"),
            Reason::Unfinished => {
                tracing::info!("skipping {path:?}, whose name marks unfinished work")
            }
            Reason::Special => {
                tracing::warn!("skipping {path:?}, which is neither a file nor a plain folder");
            }
        }
    }

    pub fn retain(&mut self, present: &HashSet<PathBuf>) {
        self.0.retain(|path| present.contains(path));
    }
}
