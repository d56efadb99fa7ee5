//! All that differs between systems.

use std::fs::File;
use std::io;
use std::path::Path;

/// Makes a new file that only its owner can read.
#[cfg(unix)]
pub fn create_private(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

#[cfg(windows)]
pub fn create_private(path: &Path) -> io::Result<File> {
    let file = File::create_new(path)?;
    tracing::warn!("on Windows, whoever can read its folder can read {}", path.display());
    Ok(file)
}

/// A word as the usual shell would read it back: `sh`, or on Windows `cmd` and PowerShell.
pub fn quoted(word: impl ToString) -> String {
    let word = word.to_string();
    let plain = if cfg!(windows) { r"+-./:_\" } else { "%+,-./:=_" };
    if word.chars().all(|c| c.is_alphanumeric() || plain.contains(c)) {
        word
    } else if cfg!(windows) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
