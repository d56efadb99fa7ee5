//! Storage in a folder: a sender's `--state`, or a receiver's `--spool`.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use cliffless_core::storage::{Durability, Listed, ReadSeek, Storage};
use cliffless_media::replace_file;

/// Storage in a folder, which has a file for each name.
#[derive(Debug)]
pub struct DiskStorage {
    folder: PathBuf,
    _lock: File,
}

impl DiskStorage {
    /// Makes the folder if need be, and locks it. It fails with [`ErrorKind::ResourceBusy`] if
    /// another sender or receiver has the lock.
    pub fn open(folder: impl AsRef<Path>) -> io::Result<Self> {
        let folder = folder.as_ref();
        fs::create_dir_all(folder)?;
        let lock = File::create(folder.join("lock"))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(io::Error::new(ErrorKind::ResourceBusy, "another program is using it"));
        }
        Ok(Self { folder: folder.into(), _lock: lock })
    }

    /// Writes to a name's file, and makes its folder first if that is missing.
    fn write(&self, name: &str, write: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
        let path = self.folder.join(name);
        let written = match write(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                fs::create_dir_all(path.parent().unwrap_or(&self.folder))
                    .and_then(|()| write(&path))
            }
            written => written,
        };
        written.map_err(|error| naming("write", &path, &error))
    }
}

impl Storage for DiskStorage {
    fn is_durable(&self) -> bool {
        true
    }

    fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        let path = self.folder.join(folder);
        let list = || fs::read_dir(&path)?.map(|entry| listed(&entry?)).collect();
        let listing = unless_missing(list()).map_err(|error| naming("read", &path, &error))?;
        Ok(listing.unwrap_or_default())
    }

    fn open(&self, name: &str) -> io::Result<Option<Box<dyn ReadSeek>>> {
        let path = self.folder.join(name);
        let file =
            unless_missing(File::open(&path)).map_err(|error| naming("read", &path, &error))?;
        Ok(file.map(|file| Box::new(file) as _))
    }

    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        let path = self.folder.join(name);
        unless_missing(fs::read(&path)).map_err(|error| naming("read", &path, &error))
    }

    fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.write(name, |path| {
            File::options().create(true).append(true).open(path)?.write_all(bytes)
        })
    }

    fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write(name, |path| {
            let mut file = File::options().create(true).write(true).truncate(false).open(path)?;
            file.seek(SeekFrom::Start(offset))?;
            file.write_all(bytes)
        })
    }

    fn replace(&self, name: &str, bytes: &[u8], durability: Durability) -> io::Result<()> {
        self.write(name, |path| {
            replace_file(path, |out| {
                out.write_all(bytes)?;
                out.flush()?;
                if durability == Durability::Cached { Ok(()) } else { out.get_ref().sync_data() }
            })
        })
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let path = self.folder.join(name);
        let removed =
            if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) };
        unless_missing(removed).map(drop).map_err(|error| naming("remove", &path, &error))
    }

    fn sync(&self, name: &str) -> io::Result<()> {
        let path = self.folder.join(name);
        let synced = File::open(&path).and_then(|file| file.sync_data());
        synced.map_err(|error| naming("write", &path, &error))
    }

    fn uncache(&self, name: &str, length: u64) {
        if let (Ok(file), Ok(length)) = (File::open(self.folder.join(name)), length.try_into()) {
            // It is only advice, so nothing is lost if the system refuses it.
            let _ = rustix::fs::fadvise(&file, 0, Some(length), rustix::fs::Advice::DontNeed);
        }
    }

    fn path(&self, name: &str) -> Option<PathBuf> {
        Some(self.folder.join(name))
    }
}

fn listed(entry: &fs::DirEntry) -> io::Result<Listed> {
    use std::os::unix::fs::MetadataExt;

    /// The unit in which Unix counts a file's room.
    const SECTOR: u64 = 512;
    let facts = entry.metadata()?;
    let mut listed = Listed::default();
    listed.name = entry.file_name().to_string_lossy().into_owned();
    listed.is_folder = facts.is_dir();
    listed.size = facts.blocks() * SECTOR;
    listed.modified = facts.mtime();
    Ok(listed)
}

fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

fn naming(verb: &str, path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot {verb} {}: {error}", path.display()))
}
