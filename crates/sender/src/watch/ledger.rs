//! The record of files sent, which outlives a restart: a line for each, hashed from its path,
//! length and time.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::job::Stamp;

pub struct Ledger(File);

impl Ledger {
    /// Says which of the present files were sent, and forgets files that are no longer there.
    pub fn open<'a>(
        file: &Path,
        present: impl Iterator<Item = (&'a Path, Stamp)>,
    ) -> io::Result<(Self, Vec<PathBuf>)> {
        let old = match std::fs::read(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            read => read?,
        };
        let old: HashSet<&[u8]> = old.split_inclusive(|&byte| byte == b'\n').collect();
        let lines = present.map(|(path, stamp)| (path.to_owned(), line(path, stamp)));
        let (sent, kept): (_, String) =
            lines.filter(|(_, line)| old.contains(line.as_bytes())).unzip();
        let draft = file.with_added_extension("tmp");
        let mut new = File::create(&draft)?;
        new.write_all(kept.as_bytes())?;
        new.sync_all()?;
        std::fs::rename(draft, file)?;
        Ok((Self(new), sent))
    }

    pub fn add(&mut self, path: &Path, stamp: Stamp) -> io::Result<()> {
        self.0.write_all(line(path, stamp).as_bytes())
    }
}

fn line(path: &Path, stamp: Stamp) -> String {
    let real = path.canonicalize().unwrap_or_else(|_| path.into());
    let mut hasher = blake3::Hasher::new();
    hasher.update(&stamp.length.to_le_bytes()).update(&stamp.nanoseconds().to_le_bytes());
    format!(
        "{:.32}\n",
        hasher.update(real.as_os_str().as_encoded_bytes()).finalize().to_hex().as_str()
    )
}
