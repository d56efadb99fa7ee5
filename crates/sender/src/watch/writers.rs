//! Asks Linux whether a file is open for writing, as `fuser` does, when we did not see it closed.

use std::collections::HashSet;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Shorter than a file's rest, so that the list is always newer than the file's last change.
const FRESH_FOR: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct OpenFiles {
    paths: HashSet<PathBuf>,
    listed: Option<Instant>,
}

impl OpenFiles {
    /// It cannot see other users' programs, other containers or other hosts.
    pub fn is_being_written(&mut self, path: &Path) -> bool {
        if self.listed.is_none_or(|listed| listed.elapsed() > FRESH_FOR) {
            self.listed = Some(Instant::now());
            let descriptors =
                children("/proc".into()).flat_map(|process| children(process.join("fd")));
            self.paths =
                descriptors.filter(|fd| writes(fd)).filter_map(|fd| fd.read_link().ok()).collect();
        }
        path.canonicalize().is_ok_and(|real| self.paths.contains(&real))
    }
}

fn children(folder: PathBuf) -> impl Iterator<Item = PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// A descriptor's link has the permissions that the file was opened with.
fn writes(descriptor: &Path) -> bool {
    descriptor.symlink_metadata().is_ok_and(|link| link.permissions().mode() & 0o200 != 0)
}
