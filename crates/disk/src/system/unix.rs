//! Linux and macOS.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags, fstat, mkdirat, open, openat, stat};
use rustix::io::Errno;

/// Whether names must keep to the rules of Windows.
pub const HAS_WINDOWS_NAMES: bool = false;
/// Whether [`FolderLock::sync_file_system`] works.
pub const CAN_SYNC_FILE_SYSTEM: bool = cfg!(target_os = "linux");

/// Opens a folder only to look up names in it, which on Linux takes no right to list them.
#[cfg(target_os = "linux")]
const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC).union(OFlags::PATH);
#[cfg(not(target_os = "linux"))]
const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

/// A folder on the way down a path. Each is opened from its parent, as a whole path would take a
/// walk through all the others.
pub struct Folder(OwnedFd);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(open(path, FOLDER, Mode::empty())?))
    }

    /// Opens a folder in this one, and makes it if need be, unless a file or a link has that name.
    pub fn enter(&self, name: &str) -> io::Result<Option<Self>> {
        match mkdirat(&self.0, name, Mode::RWXU | Mode::RWXG | Mode::RWXO) {
            Ok(()) | Err(Errno::EXIST) => {}
            Err(error) => return Err(error.into()),
        }
        match openat(&self.0, name, FOLDER | OFlags::NOFOLLOW, Mode::empty()) {
            Ok(folder) => Ok(Some(Self(folder))),
            Err(Errno::NOTDIR | Errno::LOOP) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// Whether this is the folder at a real path.
    pub fn is_at(&self, real: &Path) -> io::Result<bool> {
        let own = fstat(&self.0)?;
        Ok(stat(real).is_ok_and(|other| other.st_dev == own.st_dev && other.st_ino == own.st_ino))
    }
}

/// Tells other programs that a folder is in use, until it is dropped or its program ends.
#[derive(Debug)]
pub struct FolderLock(#[cfg_attr(not(target_os = "linux"), expect(dead_code))] File);

impl FolderLock {
    pub fn take(folder: &Path) -> io::Result<Self> {
        let lock = File::open(folder)?;
        // Where a file system has no locks, no folder is found to be free either.
        let _ = lock.try_lock();
        Ok(Self(lock))
    }

    pub fn is_free(folder: &Path) -> bool {
        File::open(folder).is_ok_and(|folder| folder.try_lock().is_ok())
    }

    /// Waits for all writes to the folder's file system, and tells of any that has failed since the
    /// lock was taken.
    pub fn sync_file_system(&self) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        return Ok(rustix::fs::syncfs(&self.0)?);
        #[cfg(not(target_os = "linux"))]
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Opens a folder so that its time and permissions can be set.
pub fn open_folder(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Waits until a file is on the disk.
pub fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_data()
}

/// Advises the system that the first `length` bytes of a file will not be read again soon.
#[cfg(target_os = "linux")]
pub fn uncache(path: &Path, length: u64) -> io::Result<()> {
    use rustix::fs::{Advice, fadvise};
    let Ok(length) = length.try_into() else { return Ok(()) };
    Ok(fadvise(File::open(path)?, 0, Some(length), Advice::DontNeed)?)
}

#[cfg(not(target_os = "linux"))]
pub fn uncache(_path: &Path, _length: u64) -> io::Result<()> {
    Ok(())
}

/// Lets the parts of a file that are never written take no room. Here they never do.
pub fn allow_holes(_file: &File) {}

/// The bytes of the disk that a file takes.
pub fn room(_path: &Path, facts: &Metadata) -> u64 {
    /// The unit in which Unix counts them.
    const SECTOR: u64 = 512;
    facts.blocks() * SECTOR
}

/// False if a file can surely not be renamed into a folder.
pub fn may_share_volume(file: &Path, folder: &Path) -> io::Result<bool> {
    Ok(file.metadata()?.dev() == folder.metadata()?.dev())
}

/// Whether another program keeps a file from being replaced. Here none can.
pub fn is_held(_path: &Path) -> bool {
    false
}

/// The same path, in a form that the system takes however long it is.
pub fn long_path(path: &Path) -> io::Result<PathBuf> {
    Ok(path.into())
}

/// A file's permission bits.
pub fn permissions(facts: &Metadata) -> u32 {
    facts.permissions().mode()
}

pub fn set_permissions(file: &File, bits: u32) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(bits))
}
