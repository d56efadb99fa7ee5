//! Syncs and hashes a large file while it is still arriving, and lets it out of the page cache.
//!
//! Its delivery would otherwise wait for all of that, and it would push everything else out of
//! the system's memory.

use std::fs::{self, File};
use std::io;
use std::num::NonZero;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use cliffless_protocol::file::{Digest, FileShape};

use super::{BLOCKS, FINISHED, block_numbers};

/// Smaller files cost less to sync and hash at once.
pub(super) const WORTHWHILE: u64 = 32 << 20;

/// One thread serves all files.
static IS_BUSY: AtomicBool = AtomicBool::new(false);

/// Tells a file from one that was made in its place.
type Identity = (u64, Option<SystemTime>);

struct Progress {
    file: Identity,
    digest: Box<Digest>,
}

/// How far one file has been hashed. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Readback(Arc<Mutex<Option<Progress>>>);

impl Readback {
    /// Starts catching up with the blocks in `folder`, unless the thread is busy. It never waits.
    pub fn start(self, folder: PathBuf, shape: FileShape) {
        if IS_BUSY.swap(true, Ordering::Relaxed) {
            return;
        }
        let work = move || {
            // Whatever goes wrong here is met again, and reported, when the file is saved.
            let _ = self.catch_up(&folder, shape);
            IS_BUSY.store(false, Ordering::Relaxed);
        };
        if std::thread::Builder::new().name("readback".into()).spawn(work).is_err() {
            IS_BUSY.store(false, Ordering::Relaxed);
        }
    }

    /// Takes what has been hashed of this very file, once any work on it has ended.
    pub fn take(&self, file: &File) -> Digest {
        let held = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        held_for(held, file)
    }

    fn catch_up(&self, folder: &Path, shape: FileShape) -> io::Result<()> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let path = folder.join(BLOCKS);
        let (finished, file) = (fs::read(folder.join(FINISHED))?, File::open(&path)?);
        let mut digest = held_for(held.take(), &file);
        if let Err(error) = file.sync_data() {
            // The error is told only once, so the last sync would pass. Now the hash fails instead.
            tracing::error!("cannot write {}, which is dropped: {error}", path.display());
            return fs::remove_file(path);
        }
        let end = leading(block_numbers(&finished)) * shape.block_bytes() as u64;
        digest.read_until(end.min(shape.least_file_size()), &file)?;
        if let Some(hashed) = NonZero::new(digest.length()) {
            rustix::fs::fadvise(&file, 0, Some(hashed), rustix::fs::Advice::DontNeed)?;
        }
        *held = Some(Progress { file: identity(&file)?, digest: Box::new(digest) });
        Ok(())
    }
}

fn identity(file: &File) -> io::Result<Identity> {
    file.metadata().map(|facts| (facts.ino(), facts.created().ok()))
}

fn held_for(held: Option<Progress>, file: &File) -> Digest {
    let same = held.filter(|held| identity(file).is_ok_and(|is| is == held.file));
    same.map(|held| *held.digest).unwrap_or_default()
}

/// How many blocks are finished before the first that is not.
fn leading(mut finished: Vec<u32>) -> u64 {
    finished.sort_unstable();
    finished.dedup();
    (0..).zip(finished).take_while(|(wanted, block)| wanted == block).count() as u64
}

#[cfg(test)]
mod tests {
    use cliffless_protocol::{ObjectKey, Shape as Object};

    use super::*;

    #[test]
    fn it_hashes_the_leading_blocks_of_the_same_file_only() {
        let key: ObjectKey = "00000001-file-6-1000-10".parse().unwrap();
        let Object::File(shape) = key.shape else { panic!("{key}") };
        let folder = tempfile::tempdir().unwrap();
        let [blocks, other] = [BLOCKS, "other"].map(|name| folder.path().join(name));
        for path in [&blocks, &other] {
            fs::write(path, [7; 60_000]).unwrap();
        }
        let hashed = |finished: &[u32], asked_of: &Path| {
            let list: Vec<_> = finished.iter().flat_map(|block| block.to_be_bytes()).collect();
            fs::write(folder.path().join(FINISHED), list).unwrap();
            let readback = Readback::default();
            readback.catch_up(folder.path(), shape).unwrap();
            readback.take(&File::open(asked_of).unwrap()).length()
        };
        assert_eq!(hashed(&[1, 2], &blocks), 0);
        assert_eq!(hashed(&[1, 3, 0, 1], &blocks), 20_000);
        assert_eq!(hashed(&[1, 3, 0, 1], &other), 0);
        assert_eq!(hashed(&[0, 1, 2, 3, 4, 5], &blocks), shape.least_file_size());
    }
}
