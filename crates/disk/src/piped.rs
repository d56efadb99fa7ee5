//! What came through a pipe, as a thing to send.

use std::borrow::Cow;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use cliffless_core::send::{ContentsKind, ItemContents, ItemError, PictureReading};
use cliffless_core::storage::ReadSeek;
use cliffless_media::{Raster, ReadOptions, is_unread_picture, read_from, recognise_named};
use tempfile::SpooledTempFile;

use crate::input::reading_of;

/// More than this goes to a temporary file, which has no name and so is never left behind.
const MOST_IN_MEMORY: usize = 16 << 20;

/// All that a pipe gave, as the contents of an [`Item`](cliffless_core::send::Item). It is treated
/// as a file of its name would be.
pub struct PipedContents {
    name: PathBuf,
    options: ReadOptions,
    /// A reader at the start.
    bytes: SharedReader,
    length: u64,
}

impl PipedContents {
    /// Reads the pipe to its end, as coding needs to go back in it.
    pub fn read(mut pipe: impl Read, name: &str, options: ReadOptions) -> io::Result<Self> {
        let mut kept = SpooledTempFile::new(MOST_IN_MEMORY);
        let length = io::copy(&mut pipe, &mut kept)?;
        let bytes = SharedReader { kept: Arc::new(Mutex::new(kept)), position: 0 };
        Ok(Self { name: name.into(), options, bytes, length })
    }

    /// Whether the pipe gave nothing.
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }
}

impl ItemContents for PipedContents {
    fn kind(&self) -> ContentsKind {
        ContentsKind::File
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        Ok(Box::new(self.bytes.clone()))
    }

    fn version(&self) -> io::Result<String> {
        Ok(format!(
            "piped {}\n",
            blake3::Hasher::new().update_reader(self.bytes.clone())?.finalize()
        ))
    }

    fn picture(&self) -> Result<Option<Cow<'_, Raster>>, ItemError> {
        if recognise_named(&self.name, self.bytes.clone()).map_err(ItemError::Read)?.is_none() {
            return Ok(None);
        }
        match read_from(&self.name, self.bytes.clone(), self.length, &self.options) {
            Ok(raster) => Ok(Some(Cow::Owned(raster))),
            Err(error) => Err(ItemError::Picture(error.into())),
        }
    }

    fn is_unread_picture(&self) -> bool {
        is_unread_picture(&self.name)
    }

    fn reading(&self) -> PictureReading {
        reading_of(&self.options)
    }
}

/// One of several readers of the same bytes, each with a position of its own.
#[derive(Clone)]
struct SharedReader {
    kept: Arc<Mutex<SpooledTempFile>>,
    position: u64,
}

impl SharedReader {
    fn at_position<T>(
        &mut self,
        act: impl FnOnce(&mut SpooledTempFile) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.seek(SeekFrom::Start(self.position))?;
        let outcome = act(&mut kept)?;
        self.position = kept.stream_position()?;
        Ok(outcome)
    }
}

impl Read for SharedReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.at_position(|kept| kept.read(buffer))
    }
}

impl Seek for SharedReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at_position(|kept| kept.seek(to))
    }
}
