//! Storage in a folder: a sender's `--state`, or a receiver's `--spool`.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};
use std::time::UNIX_EPOCH;

use cliffless_core::storage::{Durability, Listed, ReadSeek, Storage};
use cliffless_media::replace_file;

use crate::scratch::Scratch;
use crate::system;

/// Storage in a folder, which has a file for each name.
#[derive(Debug)]
pub struct DiskStorage(StorageRoot);

#[derive(Debug)]
enum StorageRoot {
    Durable {
        folder: PathBuf,
        /// Without it, the folder is only read.
        lock: Option<File>,
    },
    /// Whoever uses the scratch folder holds the lock for reading, so that it stays meanwhile.
    Temporary { parent: PathBuf, scratch: RwLock<Option<Scratch>> },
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
        Ok(Self(StorageRoot::Durable { folder: folder.into(), lock: Some(lock) }))
    }

    /// A folder that is there already, to read while another program may have its lock.
    #[doc(hidden)]
    pub fn read_only(folder: impl AsRef<Path>) -> io::Result<Self> {
        fs::read_dir(&folder)?;
        Ok(Self(StorageRoot::Durable { folder: folder.as_ref().into(), lock: None }))
    }

    fn check_writable(&self) -> io::Result<()> {
        match self.0 {
            StorageRoot::Durable { lock: None, .. } => Err(ErrorKind::ReadOnlyFilesystem.into()),
            _ => Ok(()),
        }
    }

    /// Storage that ends with this value, in a hidden folder inside `parent`. The folder is there
    /// only while it holds something.
    pub fn temporary(parent: impl AsRef<Path>) -> Self {
        Self(StorageRoot::Temporary { parent: parent.as_ref().into(), scratch: RwLock::default() })
    }

    /// Leaves what temporary storage holds on the disk, and gives the folder, if it holds anything.
    #[doc(hidden)]
    pub fn keep(&self) -> Option<PathBuf> {
        let StorageRoot::Temporary { scratch, .. } = &self.0 else { return None };
        scratch.write().unwrap_or_else(PoisonError::into_inner).take().map(Scratch::keep)
    }

    /// Does something with a name's file, or gives None if there is no such file.
    fn with_file<T>(
        &self,
        verb: &str,
        name: &str,
        act: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<Option<T>> {
        let within = |folder: &Path| {
            let path = folder.join(name);
            match act(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                result => result.map(Some).map_err(|error| naming(verb, &path, &error)),
            }
        };
        match &self.0 {
            StorageRoot::Durable { folder, .. } => within(folder),
            StorageRoot::Temporary { scratch, .. } => {
                let scratch = scratch.read().unwrap_or_else(PoisonError::into_inner);
                scratch.as_ref().map_or(Ok(None), |scratch| within(scratch.path()))
            }
        }
    }

    /// Writes to a name's file, and makes its folders first if they are missing.
    fn write(&self, name: &str, write: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
        self.check_writable()?;
        if self.with_file("write", name, &write)?.is_some() {
            return Ok(());
        }
        let within = |folder: &Path| {
            let path = folder.join(name);
            let written =
                fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| write(&path));
            written.map_err(|error| naming("write", &path, &error))
        };
        match &self.0 {
            StorageRoot::Durable { folder, .. } => within(folder),
            StorageRoot::Temporary { parent, scratch } => loop {
                if let Some(scratch) = &*scratch.read().unwrap_or_else(PoisonError::into_inner) {
                    return within(scratch.path());
                }
                let made = Scratch::new(parent).map_err(|error| naming("write", parent, &error))?;
                scratch.write().unwrap_or_else(PoisonError::into_inner).get_or_insert(made);
            },
        }
    }

    /// Removes a scratch folder that is empty, unless it is being used.
    fn tidy(&self) {
        if let StorageRoot::Temporary { scratch, .. } = &self.0
            && let Ok(mut scratch) = scratch.try_write()
        {
            scratch.take_if(|scratch| {
                scratch.path().read_dir().is_ok_and(|mut all| all.next().is_none())
            });
        }
    }
}

impl Storage for DiskStorage {
    fn is_durable(&self) -> bool {
        matches!(self.0, StorageRoot::Durable { .. })
    }

    fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        // Whoever has the lock may remove a file between our reading of its name and of its size.
        let is_there = |listed: &io::Result<Listed>| {
            !listed.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound)
        };
        let list = |path: &Path| {
            fs::read_dir(path)?.map(|entry| listed(&entry?)).filter(is_there).collect()
        };
        Ok(self.with_file("read", folder, list)?.unwrap_or_default())
    }

    fn open(&self, name: &str) -> io::Result<Option<Box<dyn ReadSeek>>> {
        self.with_file("read", name, |path| Ok(Box::new(File::open(path)?) as _))
    }

    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        self.with_file("read", name, |path| fs::read(path))
    }

    fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.write(name, |path| {
            File::options().create(true).append(true).open(path)?.write_all(bytes)
        })
    }

    fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write(name, |path| {
            let mut file = File::options().create(true).write(true).truncate(false).open(path)?;
            system::allow_holes(&file);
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
        self.check_writable()?;
        let remove = |path: &Path| {
            if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
        };
        self.with_file("remove", name, remove)?;
        self.tidy();
        Ok(())
    }

    fn sync(&self, name: &str) -> io::Result<()> {
        self.with_file("write", name, system::sync).map(drop)
    }

    fn uncache(&self, name: &str, length: u64) {
        // It is only advice, so nothing is lost if the system refuses it.
        let _ = self.with_file("read", name, |path| system::uncache(path, length));
    }

    fn path(&self, name: &str) -> Option<PathBuf> {
        self.with_file("read", name, |path| Ok(path.into())).ok()?
    }
}

fn listed(entry: &fs::DirEntry) -> io::Result<Listed> {
    let facts = entry.metadata()?;
    let mut listed = Listed::default();
    listed.name = entry.file_name().to_string_lossy().into_owned();
    listed.is_folder = facts.is_dir();
    listed.size = system::room(&entry.path(), &facts);
    let modified = facts.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
    listed.modified = modified.as_nanos().try_into().unwrap_or(i64::MAX);
    Ok(listed)
}

fn naming(verb: &str, path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot {verb} {}: {error}", path.display()))
}
