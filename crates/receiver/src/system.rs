//! All that differs between systems.

use std::path::Path;
use std::time::Duration;

/// The processor time that this thread has had, if the system can tell that of a short job.
#[cfg(unix)]
pub(crate) fn thread_time() -> Option<Duration> {
    cpu_time::ThreadTime::try_now().ok().map(|time| time.as_duration())
}

/// Windows counts it in ticks of 16 ms, in which most repairs would seem to cost nothing.
#[cfg(windows)]
pub(crate) fn thread_time() -> Option<Duration> {
    None
}

/// Whether the system would run this path.
#[cfg(unix)]
pub(crate) fn is_program(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|facts| facts.is_file() && facts.permissions().mode() & 0o111 != 0)
}

/// Windows goes by the extension, and adds `.exe` by itself.
#[cfg(windows)]
pub(crate) fn is_program(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is_runnable =
        ["exe", "com", "bat", "cmd"].iter().any(|it| extension.eq_ignore_ascii_case(it));
    is_runnable && path.is_file() || path.with_added_extension("exe").is_file()
}
