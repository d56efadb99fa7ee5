//! Windows. The items are described in `unix.rs`, and here only what is different about them.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::Once;

use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{
    DELETE, FILE_FLAG_BACKUP_SEMANTICS, FILE_WRITE_ATTRIBUTES,
};
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::FSCTL_SET_SPARSE;

pub const HAS_WINDOWS_NAMES: bool = true;
pub const CAN_SYNC_FILE_SYSTEM: bool = false;

/// Options with which a folder can be opened as well as a file.
fn file_or_folder() -> fs::OpenOptions {
    let mut options = File::options();
    options.custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    options
}

/// Some RAM disks and virtual drives cannot tell a real path, and then the plain one must do.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| path.metadata().and_then(|_| std::path::absolute(path)))
}

/// It has the folder's real path, which may be of any length.
pub struct Folder(PathBuf);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        real_path(path).map(Self)
    }

    /// A junction counts as a link. So does a short name such as `CLIFFL~1`, which stands for
    /// another folder.
    pub fn enter(&self, name: &str) -> io::Result<Option<Self>> {
        let path = self.0.join(name);
        match fs::create_dir(&path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            _ => {}
        }
        if !path.symlink_metadata()?.is_dir() {
            return Ok(None);
        }
        let real = real_path(&path)?;
        let real_name = real.file_name().unwrap_or_default().to_string_lossy();
        let is_alias = real_name.to_lowercase() != name.to_lowercase();
        Ok((!is_alias).then_some(Self(real)))
    }

    pub fn is_at(&self, real: &Path) -> io::Result<bool> {
        Ok(self.0 == real)
    }
}

/// A folder cannot be locked. But while it is open, nobody else can have it to themselves.
#[derive(Debug)]
pub struct FolderLock {
    _open: File,
}

impl FolderLock {
    pub fn take(folder: &Path) -> io::Result<Self> {
        Ok(Self { _open: file_or_folder().read(true).open(folder)? })
    }

    pub fn is_free(folder: &Path) -> bool {
        file_or_folder().read(true).share_mode(0).open(folder).is_ok()
    }

    pub fn sync_file_system(&self) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

pub fn open_folder(path: &Path) -> io::Result<File> {
    file_or_folder().access_mode(FILE_WRITE_ATTRIBUTES).open(path)
}

/// Only a file that is open for writing can be synced.
pub fn sync(path: &Path) -> io::Result<()> {
    File::options().write(true).open(path)?.sync_data()
}

pub fn uncache(_path: &Path, _length: u64) -> io::Result<()> {
    Ok(())
}

/// Otherwise one block near the end of a large file would fill the disk with zeros up to there.
/// FAT has no holes, and refuses this.
#[expect(unsafe_code, reason = "the standard library has no such call")]
pub fn allow_holes(file: &File) {
    let (handle, mut returned) = (file.as_raw_handle(), 0);
    let (input, output, overlapped) = (ptr::null(), ptr::null_mut(), ptr::null_mut());
    // SAFETY: The handle is open and synchronous, this request takes no buffers, and `returned`
    // outlives the call.
    unsafe {
        DeviceIoControl(handle, FSCTL_SET_SPARSE, input, 0, output, 0, &mut returned, overlapped)
    };
}

/// A small file lies within its folder's own records, and is counted at its length.
pub fn room(path: &Path, facts: &Metadata) -> u64 {
    filesize::file_real_size_fast(path, facts).unwrap_or(facts.len())
}

/// A rename never crosses volumes, so the probe that follows tells.
pub fn may_share_volume(_file: &Path, _folder: &Path) -> io::Result<bool> {
    Ok(true)
}

/// Many picture viewers do so for as long as they show a file.
pub fn is_held(path: &Path) -> bool {
    let opened = File::options().access_mode(DELETE).open(path);
    opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
}

/// A real path begins with `\\?\`, which lifts the limit of 260 characters.
pub fn long_path(path: &Path) -> io::Result<PathBuf> {
    match path.parent().zip(path.file_name()) {
        Some((folder, name)) => Ok(real_path(folder)?.join(name)),
        None => Ok(path.into()),
    }
}

/// The bits that Unix usually gives to such a file.
pub fn permissions(facts: &Metadata) -> u32 {
    match (facts.is_dir(), facts.permissions().readonly()) {
        (true, _) => 0o755,
        (false, true) => 0o444,
        (false, false) => 0o644,
    }
}

/// Not even the read-only mark is set, as a later version could not replace such a file.
pub fn set_permissions(_file: &File, _bits: u32) -> io::Result<()> {
    static SAID: Once = Once::new();
    SAID.call_once(|| {
        tracing::warn!("Windows has no permission bits, so files keep only their times");
    });
    Ok(())
}
