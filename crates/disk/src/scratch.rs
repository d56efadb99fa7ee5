//! Hidden working folders inside the output folder, from which a finished file moves into place in one step.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// No name from the link may begin with this.
pub(crate) const PREFIX: &str = ".cliffless-";
const WORK: &str = ".cliffless-work-";

/// Removed when dropped. Its lock tells other receivers that it is in use.
#[derive(Debug)]
pub(crate) struct Scratch {
    folder: tempfile::TempDir,
    lock: File,
}

impl Scratch {
    pub fn new(out: &Path) -> io::Result<Self> {
        fs::create_dir_all(out)?;
        let folder = tempfile::Builder::new().prefix(WORK).tempdir_in(out)?;
        let lock = File::open(folder.path())?;
        // Where a file system has no locks, nobody sweeps either.
        let _ = lock.try_lock();
        Ok(Self { folder, lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The folder itself, open since it was made.
    #[cfg(target_os = "linux")]
    pub fn handle(&self) -> &File {
        &self.lock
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
            && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    Ok(())
}
