//! All that differs between systems: how to ask whether a file is open for writing, when we did not
//! see it closed.

#[cfg(target_os = "linux")]
pub(crate) use linux::OpenFiles;
#[cfg(not(any(target_os = "linux", windows)))]
pub(crate) use other::OpenFiles;
#[cfg(windows)]
pub(crate) use windows::OpenFiles;

/// Looks through every program's open files, as `fuser` does.
#[cfg(target_os = "linux")]
mod linux {
    use std::collections::HashSet;
    use std::os::unix::fs::PermissionsExt;
    use std::path::{Path, PathBuf};
    use std::time::{Duration, Instant};

    /// Shorter than a file's rest, so that the list is always newer than the file's last change.
    const FRESH_FOR: Duration = Duration::from_secs(1);

    #[derive(Default)]
    pub struct OpenFiles {
        paths: HashSet<PathBuf>,
        listed: Option<Instant>,
    }

    impl OpenFiles {
        /// It cannot see other users' programs, other containers or other hosts.
        pub fn is_being_written(&mut self, path: &Path) -> bool {
            if self.listed.is_none_or(|listed| listed.elapsed() > FRESH_FOR) {
                self.listed = Some(Instant::now());
                let descriptors =
                    children("/proc".into()).flat_map(|process| children(process.join("fd")));
                self.paths = descriptors
                    .filter(|fd| writes(fd))
                    .filter_map(|fd| fd.read_link().ok())
                    .collect();
            }
            path.canonicalize().is_ok_and(|real| self.paths.contains(&real))
        }
    }

    fn children(folder: PathBuf) -> impl Iterator<Item = PathBuf> {
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
    }

    /// A descriptor's link has the permissions that the file was opened with.
    fn writes(descriptor: &Path) -> bool {
        descriptor.symlink_metadata().is_ok_and(|link| link.permissions().mode() & 0o200 != 0)
    }
}

#[cfg(windows)]
mod windows {
    use std::fs::File;
    use std::os::windows::fs::OpenOptionsExt;
    use std::path::Path;

    use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;
    use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_DELETE, FILE_SHARE_READ};

    #[derive(Default)]
    pub struct OpenFiles {}

    impl OpenFiles {
        /// A reader that allows no writer is refused while there is one.
        pub fn is_being_written(&mut self, path: &Path) -> bool {
            let opened = File::options()
                .read(true)
                .share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE)
                .open(path);
            opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
        }
    }
}

#[cfg(not(any(target_os = "linux", windows)))]
mod other {
    use std::path::Path;

    #[derive(Default)]
    pub struct OpenFiles {
        has_warned: bool,
    }

    impl OpenFiles {
        pub fn is_being_written(&mut self, _: &Path) -> bool {
            if !std::mem::replace(&mut self.has_warned, true) {
                tracing::warn!(
                    "this system does not tell whether a file is still open, so each is sent once it \
                     has stopped changing; move a slowly written one in when it is whole"
                );
            }
            false
        }
    }
}
