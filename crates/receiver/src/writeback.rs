//! Puts a large file on the disk while it is still arriving. The system would otherwise leave all
//! of that to the sync before its delivery.

use std::fs::{self, File};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

/// Smaller files cost less to sync once.
const WORTHWHILE: u64 = 32 << 20;

static IS_BUSY: AtomicBool = AtomicBool::new(false);

/// Starts syncing a file that has reached `length`, unless a sync is under way. It never waits.
pub(crate) fn start(path: &Path, length: u64) {
    if length < WORTHWHILE || IS_BUSY.swap(true, Ordering::Relaxed) {
        return;
    }
    let path = path.to_owned();
    let sync = move || {
        if let Ok(Err(error)) = File::open(&path).map(|file| file.sync_data()) {
            // The error is told only once, so the last sync would pass. Now the hash fails instead.
            tracing::error!("cannot write {}, which is dropped: {error}", path.display());
            let _ = fs::remove_file(path);
        }
        IS_BUSY.store(false, Ordering::Relaxed);
    };
    if std::thread::Builder::new().name("writeback".into()).spawn(sync).is_err() {
        IS_BUSY.store(false, Ordering::Relaxed);
    }
}
