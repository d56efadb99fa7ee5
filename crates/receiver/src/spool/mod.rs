//! Unfinished objects on disk: in `--spool`, or else in a scratch folder while the receiver runs.
//!
//! ```text
//! KEY/N.packets  a journal: packets back to back, as in a `file:` capture
//! KEY/blocks     a file's decoded blocks, each in its place
//! KEY/finished   their numbers, four bytes each
//! KEY/reported   there if the last run said all that it could of the object
//! ```

mod ledger;
mod readback;

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cliffless_daemon::{Failure, ResultExt};
use cliffless_protocol::file::Digest;
use cliffless_protocol::wire::Header;
use cliffless_protocol::{ObjectKey, Shape, Store};
use ledger::{INODE_COST, Ledger, Root, Shelf};

use crate::Args;
use crate::scratch::Scratch;

const BLOCKS: &str = "blocks";
const FINISHED: &str = "finished";

/// Clones share one spool.
#[derive(Clone)]
pub(crate) struct Spool {
    ledger: Arc<Mutex<Ledger>>,
    size: u64,
    durable: bool,
}

impl Spool {
    pub fn open(args: &Args) -> Result<Self, Failure> {
        let mut ledger = Ledger::temporary(args.out.clone());
        if let Some(folder) = &args.spool {
            if folder
                .canonicalize()
                .is_ok_and(|folder| args.out.canonicalize().is_ok_and(|out| out == folder))
            {
                return Err(Failure::usage("--spool and --out must be different folders"));
            }
            if args.framing.header == Header::Compact {
                tracing::warn!(
                    "compact ids are short-lived, so passes do not merge across a restart"
                );
            }
            ledger.load(folder).with_context(|| format!("spool {}", folder.display()))?;
        }
        let size = args.spool_size.0 - Self::history_size(args);
        Ok(Self { ledger: Arc::new(Mutex::new(ledger)), size, durable: args.spool.is_some() })
    }

    /// The part of the size that is left for the saver's history.
    pub fn history_size(args: &Args) -> u64 {
        args.spool_size.0 / 16
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The objects that the last run may not have delivered.
    pub fn interrupted(&self) -> Vec<ObjectKey> {
        let ledger = self.ledger();
        ledger.shelves.iter().filter(|(_, shelf)| !shelf.reported).map(|(&key, _)| key).collect()
    }

    /// Keeps a whole object from being dropped for room, until it is discarded.
    pub fn pin(&self, key: ObjectKey) {
        self.ledger().shelves.entry(key).and_modify(|shelf| shelf.pinned = true);
    }

    pub fn unpin(&self, key: ObjectKey) {
        self.ledger()
            .shelves
            .entry(key)
            .and_modify(|shelf| (shelf.pinned, shelf.unsaved) = (false, true));
    }

    /// Where a file's blocks are.
    pub fn blocks(&self, key: ObjectKey) -> io::Result<PathBuf> {
        Ok(self.ledger().folder(key)?.join(BLOCKS))
    }

    /// What has been hashed already of a file's `blocks`.
    pub fn digest(&self, key: ObjectKey, blocks: &File) -> Digest {
        let readback = self.ledger().shelves.get(&key).map(|shelf| shelf.readback.clone());
        readback.map(|readback| readback.take(blocks)).unwrap_or_default()
    }

    /// Ends the run. If it failed, what the spool holds is kept for another.
    pub fn close(&self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let Ledger { root, shelves, .. } = &mut *self.ledger();
        let kept = match (root, &outcome) {
            (Root::Durable { folder, .. }, Ok(())) => {
                for key in shelves
                    .iter()
                    .filter(|(_, shelf)| !shelf.reported && !shelf.unsaved)
                    .map(|(key, _)| key)
                {
                    // Without the mark the object is only delivered once more.
                    let _ = File::create(folder.join(key.to_string()).join("reported"));
                }
                None
            }
            (Root::Durable { folder, .. }, Err(_)) => Some(folder.clone()),
            (Root::Temporary { folder, .. }, _) => {
                folder.take().filter(|_| outcome.is_err()).map(Scratch::keep)
            }
        };
        outcome.map_err(|failure| match kept {
            Some(kept) => {
                Failure::new(format!("{failure}; to go on, use --spool {}", kept.display()))
            }
            None => Failure::new(format!("{failure}; --spool would have kept the packets")),
        })
    }

    /// Writes to one of an object's files, and counts `bytes` more if that worked.
    fn write(
        &self,
        key: ObjectKey,
        name: &str,
        bytes: u64,
        write: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<()> {
        let path = self.ledger().prepare(key)?.join(name);
        write(&path).map_err(|error| naming("write", &path, &error))?;
        self.ledger().resize(key, |held| held + bytes);
        Ok(())
    }

    fn read_or_nothing(&self, key: ObjectKey, name: &str) -> io::Result<Vec<u8>> {
        if !self.ledger().shelves.contains_key(&key) {
            return Ok(Vec::new());
        }
        let path = self.ledger().folder(key)?.join(name);
        fs::read(&path).or_else(|error| match error.kind() {
            io::ErrorKind::NotFound => Ok(Vec::new()),
            _ => Err(naming("read", &path, &error)),
        })
    }
}

fn naming(verb: &str, path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot {verb} {}: {error}", path.display()))
}

/// The remains of a number whose write was cut short are left out.
fn block_numbers(list: &[u8]) -> Vec<u32> {
    list.as_chunks().0.iter().map(|&number| u32::from_be_bytes(number)).collect()
}

impl Store for Spool {
    fn is_durable(&self) -> bool {
        self.durable
    }

    fn has_room_for(&self, bytes: u64) -> bool {
        bytes <= self.size
    }

    fn surplus(&self) -> Option<ObjectKey> {
        let ledger = Some(self.ledger()).filter(|ledger| ledger.bytes > self.size)?;
        let loose = ledger.shelves.iter().filter(|(_, shelf)| !shelf.pinned);
        let key = *loose.min_by_key(|(_, shelf)| shelf.age)?.0;
        tracing::warn!("dropping {} to stay within --spool-size", key.id);
        Some(key)
    }

    fn journals(&self, key: ObjectKey) -> Vec<u32> {
        self.ledger()
            .shelves
            .get(&key)
            .map_or(Vec::new(), |shelf| shelf.journals.keys().copied().collect())
    }

    fn append(&mut self, key: ObjectKey, journal: u32, packets: &[u8]) -> io::Result<()> {
        let known = self
            .ledger()
            .shelves
            .get(&key)
            .is_some_and(|shelf| shelf.journals.contains_key(&journal));
        let bytes = packets.len() as u64 + if known { 0 } else { INODE_COST };
        self.write(key, &format!("{journal}.packets"), bytes, |path| {
            File::options().create(true).append(true).open(path)?.write_all(packets)
        })?;
        let count = |shelf: &mut Shelf| *shelf.journals.entry(journal).or_default() += bytes;
        self.ledger().shelves.entry(key).and_modify(count);
        Ok(())
    }

    fn read(&self, key: ObjectKey, journal: u32) -> io::Result<Vec<u8>> {
        self.read_or_nothing(key, &format!("{journal}.packets"))
    }

    fn finish_block(
        &mut self,
        key: ObjectKey,
        block: u32,
        at: u64,
        bytes: &[u8],
    ) -> io::Result<()> {
        let open =
            |path: &Path| File::options().create(true).write(true).truncate(false).open(path);
        let size = bytes.len() as u64 + INODE_COST;
        self.write(key, BLOCKS, size, |path| open(path)?.write_all_at(bytes, at))?;
        self.write(key, FINISHED, 4, |path| {
            let list = open(path)?;
            // Over the remains of any number whose write was cut short.
            list.write_all_at(&block.to_be_bytes(), list.metadata()?.len() / 4 * 4)
        })?;
        let mut ledger = self.ledger();
        if let (Shape::File(shape), Some(shelf)) = (key.shape, ledger.shelves.get(&key))
            && shelf.bytes >= readback::WORTHWHILE
        {
            shelf.readback.clone().start(ledger.folder(key)?, shape);
        }
        if let Some(freed) =
            ledger.shelves.get_mut(&key).and_then(|shelf| shelf.journals.remove(&block))
        {
            ledger.resize(key, |held| held - freed);
            let _ = fs::remove_file(ledger.folder(key)?.join(format!("{block}.packets")));
        }
        Ok(())
    }

    fn finished_blocks(&self, key: ObjectKey) -> io::Result<Vec<u32>> {
        Ok(block_numbers(&self.read_or_nothing(key, FINISHED)?))
    }

    fn discard(&mut self, key: ObjectKey) {
        let mut ledger = self.ledger();
        let Some(shelf) = ledger.shelves.remove(&key) else { return };
        ledger.bytes -= shelf.bytes;
        if let Err(error) = ledger.folder(key).and_then(fs::remove_dir_all) {
            tracing::warn!("cannot remove {key} from the spool: {error}");
        }
        if let Ledger { root: Root::Temporary { folder, .. }, bytes: 0, .. } = &mut *ledger {
            *folder = None;
        }
    }
}
