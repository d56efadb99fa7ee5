//! Syncs and hashes a large file while it is still arriving, and lets it out of the page cache.
//!
//! Its delivery would otherwise wait for all of that, and it would push everything else out of
//! the system's memory.

use std::io;
use std::sync::Arc;

use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::Digest;

use super::{Spool, names};
use crate::storage::Storage;

/// Smaller files cost less to sync and hash at once.
const WORTHWHILE: u64 = 32 << 20;

/// One job at a time serves all files.
#[derive(Default)]
pub(super) enum Hashing {
    #[default]
    Idle,
    Ready(ObjectKey, u64),
    Running(ObjectKey),
    /// The job's file has been dropped, and another may take its key.
    Abandoned,
}

pub(crate) struct HashJob {
    key: ObjectKey,
    storage: Arc<dyn Storage>,
    digest: Box<Digest>,
    end: u64,
}

pub(crate) enum HashResult {
    Hashed(Box<Digest>),
    /// Whatever went wrong is met again, and reported, when the file is saved.
    Unread,
    Unsynced(io::Error),
}

impl HashJob {
    pub fn run(mut self) -> HashResult {
        let name = names::blocks(self.key);
        if let Err(error) = self.storage.sync(&name) {
            return HashResult::Unsynced(error);
        }
        let Ok(Some(blocks)) = self.storage.open(&name) else { return HashResult::Unread };
        if self.digest.read_until(self.end, blocks).is_err() {
            return HashResult::Unread;
        }
        self.storage.uncache(&name, self.digest.length());
        HashResult::Hashed(self.digest)
    }
}

impl Spool {
    /// Says that a file's blocks are in place up to `end`.
    pub fn hash_ahead(&mut self, key: ObjectKey, end: u64) {
        let is_large = self.index.objects.get(&key).is_some_and(|file| file.bytes >= WORTHWHILE);
        if is_large && matches!(self.hashing, Hashing::Idle | Hashing::Ready(..)) {
            self.hashing = Hashing::Ready(key, end);
        }
    }

    pub fn poll_hash_job(&mut self) -> Option<HashJob> {
        let Hashing::Ready(key, end) = self.hashing else { return None };
        self.hashing = Hashing::Running(key);
        Some(HashJob { key, storage: self.storage.clone(), digest: self.take_digest(key), end })
    }

    /// Whether no job is out, or about to be.
    pub fn is_idle(&self) -> bool {
        matches!(self.hashing, Hashing::Idle)
    }

    /// While it is, the file must not be moved away.
    pub fn is_hashing(&self, file: ObjectKey) -> bool {
        matches!(self.hashing, Hashing::Ready(key, _) | Hashing::Running(key) if key == file)
    }

    /// What has been hashed of a file so far, which may be nothing.
    pub fn take_digest(&mut self, key: ObjectKey) -> Box<Digest> {
        self.index.objects.get_mut(&key).and_then(|file| file.digest.take()).unwrap_or_default()
    }

    /// It fails if the file could not be written to the disk after all.
    pub fn handle_hash(&mut self, result: HashResult) -> io::Result<()> {
        let Hashing::Running(key) = std::mem::take(&mut self.hashing) else { return Ok(()) };
        match result {
            HashResult::Hashed(digest) => {
                self.index.objects.entry(key).and_modify(|file| file.digest = Some(digest));
                Ok(())
            }
            HashResult::Unread => Ok(()),
            // The system tells of the error only once, so the last sync would pass. Without its
            // blocks, the file fails its hash instead.
            HashResult::Unsynced(error) => self.storage.remove(&names::blocks(key)).and(Err(error)),
        }
    }

    pub(super) fn stop_hashing(&mut self, file: ObjectKey) {
        match self.hashing {
            Hashing::Ready(key, _) if key == file => self.hashing = Hashing::Idle,
            Hashing::Running(key) if key == file => self.hashing = Hashing::Abandoned,
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::receive::spool::BlockCheck;
    use crate::storage::MemoryStorage;

    #[test]
    fn a_hash_is_kept_only_for_the_file_that_it_was_begun_on() {
        let key: ObjectKey = "00000001-file-6-1000-10".parse().unwrap();
        let storage = MemoryStorage::new();
        let mut spool = Spool::open(Arc::new(storage.clone()), u64::MAX).unwrap();
        let write = |spool: &mut Spool| {
            spool.begin_writing(key);
            storage.append(&names::blocks(key), &[7; 60_000]).unwrap();
            spool.finish_block(key, BlockCheck::default(), WORTHWHILE as usize).unwrap();
        };
        for (is_replaced, hashed) in [(false, 20_000), (true, 0)] {
            write(&mut spool);
            spool.hash_ahead(key, 20_000);
            let result = spool.poll_hash_job().unwrap().run();
            assert!(spool.is_hashing(key) && spool.poll_hash_job().is_none());
            if is_replaced {
                spool.discard(key).unwrap();
                write(&mut spool);
            }
            spool.handle_hash(result).unwrap();
            assert_eq!(spool.take_digest(key).length(), hashed);
        }
    }
}
