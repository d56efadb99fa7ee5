//! Where a receiver puts what it delivers.

use std::fmt::Debug;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

use cliffless_media::Raster;
use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::{Attributes, Trailer};
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::spool::names;
use crate::storage::{Durability, ReadSeek, Storage};

/// The most bytes that a file system allows in one part of a path.
pub const LONGEST_PART: usize = 255;

/// Where a receiver puts what it delivers: a folder, or an inbox in memory.
///
/// Its methods run in jobs. An object's packets are let go as soon as one returns without an error.
/// A name is as it came from the link, and may be empty.
pub trait Destination: Debug + Send + Sync {
    /// Keeps a picture, in place of the files that its `earlier` version was given.
    #[doc(hidden)]
    fn save_picture(
        &self,
        id: Id,
        name: &str,
        picture: Raster,
        earlier: &[SavedFile],
    ) -> io::Result<Saved>;

    /// The same for the start of a payload from the user's own codec.
    #[doc(hidden)]
    fn save_payload(
        &self,
        id: Id,
        name: &str,
        bytes: &[u8],
        earlier: &[SavedFile],
    ) -> io::Result<Saved>;

    /// Keeps an exact file, and gives its path if it has one.
    #[doc(hidden)]
    fn save_file(&self, file: &SpooledFile<'_>) -> io::Result<Option<PathBuf>>;

    /// The same for each of a bundle's files, in order.
    #[doc(hidden)]
    fn save_small_files(&self, files: &[SmallFile<'_>]) -> Vec<io::Result<Option<PathBuf>>>;

    /// Whether a newer version of a file takes the place of an older one.
    #[doc(hidden)]
    fn overwrites(&self) -> bool {
        false
    }

    /// Removes a picture or payload, unless the user has changed its files.
    #[doc(hidden)]
    fn remove(&self, id: Id, files: &[SavedFile]) -> io::Result<()>;
}

/// Where a picture or payload went.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    /// Its main file, if it has one.
    pub path: Option<PathBuf>,
    /// The files that a better version may replace.
    pub files: Vec<SavedFile>,
    /// Whether identical files were there already, which may be another object's.
    pub is_copy: bool,
}

/// A file that a destination has made. It is ours to replace only while it has this content.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SavedFile {
    /// Within the destination.
    pub path: String,
    /// BLAKE3 of its content.
    pub hash: [u8; 32],
}

/// A file from a bundle, which has passed its hash.
#[derive(Clone, Copy, Debug)]
pub struct SmallFile<'a> {
    /// Its own, and not the bundle's.
    pub id: Id,
    /// As [`SpooledFile::name`].
    pub name: &'a str,
    /// Its content.
    pub bytes: &'a [u8],
    /// Its time and permissions, if they were sent.
    pub attributes: Option<Attributes>,
    /// As [`SpooledFile::is_superseded`].
    pub is_superseded: bool,
}

/// A file in the spool that has passed its hash.
#[derive(Debug)]
pub struct SpooledFile<'a> {
    pub(super) key: ObjectKey,
    pub(super) trailer: &'a Trailer,
    pub(super) is_superseded: bool,
    pub(super) storage: &'a dyn Storage,
}

impl SpooledFile<'_> {
    /// Its transmission's id.
    pub fn id(&self) -> Id {
        self.key.id
    }

    /// As it came from the link, so not yet safe as a path. A folder's ends with `/`.
    pub fn name(&self) -> &str {
        &self.trailer.name
    }

    /// Its time and permissions, if they were sent.
    pub fn attributes(&self) -> Option<Attributes> {
        self.trailer.attributes
    }

    /// Whether a version that was sent later has been delivered to a destination that overwrites.
    pub fn is_superseded(&self) -> bool {
        self.is_superseded
    }

    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.trailer.size
    }

    /// Its content.
    pub fn reader(&self) -> io::Result<impl Read> {
        Ok(self.blocks()?.take(self.size()))
    }

    /// A file that begins with its content, if the storage is on a disk. That may be cut to
    /// [`size`](Self::size) and moved away, after [`keep_end`](Self::keep_end).
    pub fn path(&self) -> Option<PathBuf> {
        self.storage.path(&names::blocks(self.key))
    }

    /// Stores what follows the content, so that a try that fails after the cut loses nothing.
    pub fn keep_end(&self) -> io::Result<()> {
        let mut blocks = self.blocks()?;
        blocks.seek(SeekFrom::Start(self.size()))?;
        let mut end = self.size().to_be_bytes().to_vec();
        blocks.read_to_end(&mut end)?;
        self.storage.replace(&names::end(self.key), &end, Durability::Cached)
    }

    fn blocks(&self) -> io::Result<Box<dyn ReadSeek>> {
        self.storage.open(&names::blocks(self.key))?.ok_or(io::ErrorKind::NotFound.into())
    }
}
