//! Where a sender or a receiver keeps what does not fit in memory, or must outlive it.

mod memory;
pub(crate) mod record;
mod sparse;

use std::fmt::Debug;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

pub use memory::MemoryStorage;

/// Named sequences of bytes, on a disk or in memory.
///
/// A name has `/` between its folders, which exist while they hold something. Names are made by
/// the core, and never come from the link. Jobs carry the storage to other threads, so every method
/// takes `&self`. An error's message should say which name it concerns.
pub trait Storage: Debug + Send + Sync {
    /// Whether its contents outlive the sender or receiver that uses it.
    fn is_durable(&self) -> bool;

    /// Whether its contents take memory, so that moving something into it frees none.
    fn is_in_memory(&self) -> bool {
        false
    }

    /// What is directly in a folder, in any order. The top folder's name is empty.
    fn list(&self, folder: &str) -> io::Result<Vec<Listed>>;

    /// A reader of what is stored under a name, if anything is.
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn ReadSeek>>>;

    /// Adds bytes at the end. A failure may leave a part of them.
    fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()>;

    /// Writes bytes at an offset, after zeros if that is past the end. The spool counts no room for
    /// those zeros, as a file system takes none. A failure may leave a part.
    fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Replaces the contents in one step. A failure leaves the old ones.
    fn replace(&self, name: &str, bytes: &[u8], durability: Durability) -> io::Result<()>;

    /// Removes a name, or a folder with all that it holds. It is no error if there is none.
    fn remove(&self, name: &str) -> io::Result<()>;

    /// All that is stored under a name, if anything is.
    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        let Some(mut reader) = self.open(name)? else { return Ok(None) };
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    }

    /// Waits until what was written under a name would survive a power cut.
    fn sync(&self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    /// Says that the first `length` bytes under a name will not be read again soon.
    fn uncache(&self, _name: &str, _length: u64) {}

    /// The file that holds a name, if there is one, so that it can be moved and need not be copied.
    fn path(&self, _name: &str) -> Option<PathBuf> {
        None
    }
}

/// How many bytes there are under a name, which need not exist.
pub(crate) fn stored_size(storage: &dyn Storage, name: &str) -> io::Result<u64> {
    storage.open(name)?.map_or(Ok(0), |mut all| all.seek(SeekFrom::End(0)))
}

/// Bytes that can be read from any offset, on any thread.
pub trait ReadSeek: Read + Seek + Send {}

impl<T: Read + Seek + Send> ReadSeek for T {}

/// How far a write has got when it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// It survives the end of the process.
    Cached,
    /// It survives a power cut too, which is slower.
    Synced,
}

/// One line of [`Storage::list`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// The name within its folder.
    pub name: String,
    /// Whether it holds other names, and no bytes.
    pub is_folder: bool,
    /// The room that its bytes take.
    pub size: u64,
    /// Higher for what was written later, in any unit.
    pub modified: i64,
}
