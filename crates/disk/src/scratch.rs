//! Hidden working folders inside the output folder, from which a finished file moves into place in one step.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::system::FolderLock;

/// No name from the link may begin with this.
pub(crate) const PREFIX: &str = ".cliffless-";
const WORK: &str = ".cliffless-work-";

/// Removed when dropped. Its lock tells other receivers that it is in use.
#[derive(Debug)]
pub(crate) struct Scratch {
    folder: tempfile::TempDir,
    pub lock: FolderLock,
}

impl Scratch {
    pub fn new(out: &Path) -> io::Result<Self> {
        fs::create_dir_all(out)?;
        let folder = tempfile::Builder::new().prefix(WORK).tempdir_in(out)?;
        let lock = FolderLock::take(folder.path())?;
        Ok(Self { folder, lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Keeps the folder, under a name that is never swept.
    pub fn keep(self) -> PathBuf {
        let path = self.folder.keep();
        let name = path.file_name().unwrap_or_default().to_string_lossy().replace("work", "spool");
        let kept = path.with_file_name(name);
        fs::rename(&path, &kept).map_or(path, |()| kept)
    }
}

/// Makes `out`, proves that it can be written, and sweeps up after receivers that were killed.
pub(crate) fn prepare(out: &Path) -> io::Result<()> {
    Scratch::new(out)?;
    for entry in fs::read_dir(out).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(WORK)
            && FolderLock::is_free(&entry.path())
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    Ok(())
}
