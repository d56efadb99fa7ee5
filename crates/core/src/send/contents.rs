//! Where an item's bytes or samples are: in memory, or wherever a driver keeps them.

use std::borrow::Cow;
use std::io::{self, Cursor};
use std::path::PathBuf;
use std::sync::Arc;

use cliffless_media::{BayerPattern, Raster};
use cliffless_protocol::file::Attributes;
use serde::{Deserialize, Serialize};

use super::error::ItemError;
use crate::storage::ReadSeek;

/// What an item's contents are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentsKind {
    /// Bytes, which may hold a picture.
    File,
    /// Samples, with no file.
    Picture,
    /// An empty folder, which travels as a file of no bytes whose name ends in `/`.
    Folder,
    /// A pipe, a device, or nothing at all.
    Other,
}

/// The choices that decide which picture a file gives.
#[derive(Clone, Copy, Debug, Default)]
pub struct PictureReading {
    /// Whether its metadata is left out.
    pub strip_metadata: bool,
    /// Whether a `.npy` cube has its bands first.
    pub bands_first: bool,
    /// The pattern of which a picture of one band is a mosaic.
    pub bayer: Option<BayerPattern>,
}

/// A hash that stands, in the ledger of what was sent, for one version of one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LedgerMark(pub(super) [u8; 16]);

impl LedgerMark {
    /// The hash of these parts, joined.
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut mark = [0; 16];
        blake3::Hasher::new().update(&parts.concat()).finalize_xof().fill(&mut mark);
        Self(mark)
    }
}

/// Where an item's bytes or samples are. The methods may be slow.
pub trait ItemContents: Send + Sync {
    /// What it is.
    fn kind(&self) -> ContentsKind;

    /// A file's bytes. Reading must fail if they have changed since they were opened.
    fn open(&self) -> io::Result<Box<dyn ReadSeek>>;

    /// A text that differs between any two contents, and between any two versions of one.
    fn version(&self) -> io::Result<String>;

    /// Its picture or cube, if it is meant as one.
    fn picture(&self) -> Result<Option<Cow<'_, Raster>>, ItemError> {
        Ok(None)
    }

    /// False if it is surely no picture, read or unread. It is quicker than [`Self::picture`].
    fn may_be_picture(&self) -> bool {
        true
    }

    /// Its time and permissions, if it is on a disk.
    fn attributes(&self) -> io::Result<Option<Attributes>> {
        Ok(None)
    }

    /// Removes its file if it has one, or fails if that is no longer at this `version`. A cube's
    /// other files go too, unless it `was_exact`.
    fn remove(&self, _version: &str, _was_exact: bool) -> io::Result<()> {
        Ok(())
    }

    /// Whether a user would take it for a picture, though [`Self::picture`] gives none.
    fn is_unread_picture(&self) -> bool {
        false
    }

    /// How [`Self::picture`] reads it.
    fn reading(&self) -> PictureReading {
        PictureReading::default()
    }

    /// Where it is, for messages.
    fn path(&self) -> Option<PathBuf> {
        None
    }

    /// Where a later sender can find it, whatever folder that one runs in.
    fn lasting_path(&self) -> Option<PathBuf> {
        None
    }

    /// What the ledger notes for its present version, if not a hash of its name and version.
    fn ledger_marks(&self) -> Option<io::Result<Vec<LedgerMark>>> {
        None
    }
}

/// Bytes in memory, which their readers share.
#[derive(Clone)]
pub(super) struct SharedBytes(pub Arc<Vec<u8>>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl ItemContents for SharedBytes {
    fn kind(&self) -> ContentsKind {
        ContentsKind::File
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        Ok(Box::new(Cursor::new(self.clone())))
    }

    fn version(&self) -> io::Result<String> {
        Ok(format!("bytes {}\n", blake3::hash(&self.0)))
    }

    fn may_be_picture(&self) -> bool {
        false
    }
}

impl ItemContents for Raster {
    fn kind(&self) -> ContentsKind {
        ContentsKind::Picture
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "a picture in memory has no file"))
    }

    fn version(&self) -> io::Result<String> {
        let digest = u128::from_be_bytes(self.digest());
        let facts = (self.samples.type_name(), self.is_cube(), self.max_value, self.no_data);
        // Users' state folders hold hashes of this text, so it has the metadata that they were made with.
        let metadata = self.released_metadata.0.as_ref().unwrap_or(&self.metadata);
        let facts = postcard::to_allocvec(&(facts, metadata)).map_err(io::Error::other)?;
        let kind = if self.is_mosaic { "mosaic" } else { "picture" };
        Ok(format!("{kind} {digest:032x} {}\n", blake3::hash(&facts)))
    }

    fn picture(&self) -> Result<Option<Cow<'_, Raster>>, ItemError> {
        Ok(Some(Cow::Borrowed(self)))
    }
}
