//! Files as things to send.

use std::borrow::Cow;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cliffless_core::send::{
    ContentsKind, Item, ItemContents, ItemError, LedgerMark, PictureReading,
};
use cliffless_core::storage::ReadSeek;
use cliffless_media::{Raster, ReadOptions, companions, is_unread_picture, recognise};
use cliffless_protocol::file::Attributes;

use crate::system;

/// The file at a path, under its own name. It travels as a picture or cube if it is one, and else
/// exactly. It is not read until its turn is near, and may be larger than memory.
pub fn item_at(path: impl AsRef<Path>) -> Item {
    let path = path.as_ref();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let contents =
        FileContents { path: path.into(), options: ReadOptions::default(), watched: None };
    Item::from_contents(name, contents)
}

/// A file, or an empty folder, as the contents of an [`Item`].
#[derive(Clone, Debug)]
pub struct FileContents {
    /// Where it is.
    pub path: PathBuf,
    /// How to read it, if it is a picture or cube.
    pub options: ReadOptions,
    /// The files that it stands for in the ledger, if a watcher has found it.
    pub watched: Option<Vec<PathBuf>>,
}

impl ItemContents for FileContents {
    fn kind(&self) -> ContentsKind {
        match self.path.metadata() {
            Ok(facts) if facts.is_file() => ContentsKind::File,
            Ok(facts) if facts.is_dir() => ContentsKind::Folder,
            _ => ContentsKind::Other,
        }
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        let stamp = FileStamp::of(&File::open(&self.path)?.metadata()?)?;
        Ok(Box::new(UnchangedFile { path: self.path.clone(), stamp, position: 0 }))
    }

    // Users' state folders hold hashes of this text, so it never changes.
    fn version(&self) -> io::Result<String> {
        let line = |path: &PathBuf| {
            let stamp = FileStamp::of(&path.metadata()?)?;
            let real = path.canonicalize()?;
            Ok(format!("{} {} {}\n", real.display(), stamp.length, stamp.nanoseconds()))
        };
        companions(&self.path).iter().chain([&self.path]).map(line).collect()
    }

    fn picture(&self) -> Result<Option<Cow<'_, Raster>>, ItemError> {
        if recognise(&self.path).map_err(ItemError::Read)?.is_none() {
            return Ok(None);
        }
        match cliffless_media::read(&self.path, &self.options) {
            Ok(raster) => Ok(Some(Cow::Owned(raster))),
            Err(error) => Err(ItemError::Picture(error.into())),
        }
    }

    fn may_be_picture(&self) -> bool {
        !matches!(recognise(&self.path), Ok(None)) || self.is_unread_picture()
    }

    fn attributes(&self) -> io::Result<Option<Attributes>> {
        let facts = self.path.metadata()?;
        Ok(Some(Attributes::new(facts.modified()?, system::permissions(&facts))))
    }

    fn remove(&self, version: &str, was_exact: bool) -> io::Result<()> {
        // Whatever made a folder may be about to put something in it.
        if self.path.is_dir() {
            return Ok(());
        }
        if self.version()? != version {
            return Err(io::Error::other("it has changed since"));
        }
        let others = if was_exact { Vec::new() } else { companions(&self.path) };
        [&self.path].into_iter().chain(&others).try_for_each(fs::remove_file)
    }

    fn is_unread_picture(&self) -> bool {
        is_unread_picture(&self.path)
    }

    fn reading(&self) -> PictureReading {
        reading_of(&self.options)
    }

    fn path(&self) -> Option<PathBuf> {
        Some(self.path.clone())
    }

    fn lasting_path(&self) -> Option<PathBuf> {
        std::path::absolute(&self.path).ok()
    }

    fn ledger_marks(&self) -> Option<io::Result<Vec<LedgerMark>>> {
        let mark = |path: &PathBuf| Ok(FileStamp::of(&path.metadata()?)?.ledger_mark(path));
        Some(self.watched.as_ref()?.iter().map(mark).collect())
    }
}

pub(crate) fn reading_of(options: &ReadOptions) -> PictureReading {
    let ReadOptions { strip_metadata, bands_first, bayer, .. } = *options;
    PictureReading { strip_metadata, bands_first, bayer }
}

/// Tells versions of a file apart. Its time is compared with other files', never with the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileStamp {
    /// Its bytes.
    pub length: u64,
    /// When it was last written.
    pub modified: SystemTime,
}

impl FileStamp {
    /// The stamp of the version that these facts describe.
    pub fn of(facts: &Metadata) -> io::Result<Self> {
        Ok(Self { length: facts.len(), modified: facts.modified()? })
    }

    /// What a sender's ledger notes for this version of the file at `path`.
    pub fn ledger_mark(self, path: &Path) -> LedgerMark {
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        // Users' ledgers hold these hashes, so their parts never change.
        LedgerMark::of(&[
            &self.length.to_le_bytes(),
            &self.nanoseconds().to_le_bytes(),
            real.as_os_str().as_encoded_bytes(),
        ])
    }

    /// Its time since 1970.
    fn nanoseconds(self) -> u128 {
        self.modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos()
    }
}

/// A file that must not change. It is opened for each read, as a carousel may have thousands.
struct UnchangedFile {
    path: PathBuf,
    stamp: FileStamp,
    position: u64,
}

impl Read for UnchangedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let count = file.read(buffer)?;
        if FileStamp::of(&file.metadata()?)? != self.stamp {
            return Err(io::Error::other("it changed while it was being sent"));
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for UnchangedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.stamp.length.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn contents(folder: &Path) -> FileContents {
        let path = folder.canonicalize().unwrap().join("notes.txt");
        std::fs::write(&path, "abc").unwrap();
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(1000);
        File::options().write(true).open(&path).unwrap().set_modified(modified).unwrap();
        FileContents { path, options: ReadOptions::default(), watched: None }
    }

    #[test]
    fn a_version_and_a_mark_are_those_of_the_first_release() {
        let folder = tempfile::tempdir().unwrap();
        let contents = contents(folder.path());
        let path = contents.path.to_str().unwrap();
        assert_eq!(contents.version().unwrap(), format!("{path} 3 1000000000000\n"));
        let stamp = FileStamp::of(&contents.path.metadata().unwrap()).unwrap();
        let parts = [&3_u64.to_le_bytes()[..], &10_u128.pow(12).to_le_bytes(), path.as_bytes()];
        assert_eq!(stamp.ledger_mark(&contents.path), LedgerMark::of(&parts));
    }

    #[test]
    fn a_file_cannot_be_read_once_it_has_changed() {
        let folder = tempfile::tempdir().unwrap();
        let contents = contents(folder.path());
        let (mut reader, mut byte) = (contents.open().unwrap(), [0]);
        reader.read_exact(&mut byte).unwrap();
        assert_eq!(byte, *b"a");
        std::fs::write(&contents.path, "xyz").unwrap();
        assert!(reader.read(&mut byte).unwrap_err().to_string().contains("it changed"));
    }
}
