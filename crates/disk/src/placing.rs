//! Moves finished files into the output folder, never in the place of a different one.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cliffless_core::receive::SavedFile;
use cliffless_protocol::file::Trailer;
use cliffless_protocol::wire::Id;

use crate::names::candidate;
use crate::scratch::Scratch;

/// A finished file on the output folder's file system, and the extension that it is to have.
pub(crate) struct Draft<'a> {
    pub path: PathBuf,
    pub extension: &'a str,
    /// An exact file is on the disk before it is reported.
    pub is_exact: bool,
}

impl<'a> Draft<'a> {
    /// The draft of a picture or payload, which is yet to be written.
    pub fn within(scratch: &Scratch, extension: &'a str) -> Self {
        Self { path: scratch.path().join(format!("draft{extension}")), extension, is_exact: false }
    }
}

/// Where drafts went, in their order.
pub(crate) struct Placed {
    pub paths: Vec<PathBuf>,
    /// False if identical files were there already, which may be another object's.
    pub is_ours: bool,
}

/// How many names are tried for a file or folder.
const MOST_ATTEMPTS: u32 = 10_000;

#[derive(Debug)]
pub(crate) struct Placer {
    pub out: PathBuf,
    /// The real path of a durable spool.
    pub spool: Option<PathBuf>,
    has_taken_from_spool: AtomicBool,
}

impl Placer {
    pub fn new(out: &Path) -> Self {
        Self { out: out.into(), spool: None, has_taken_from_spool: AtomicBool::new(false) }
    }

    /// Notes a file that has been placed, so that it can be told from an edited one.
    pub fn describe(&self, path: &Path) -> io::Result<SavedFile> {
        let inside = path.strip_prefix(&self.out).unwrap_or(path);
        Ok(SavedFile { path: inside.to_string_lossy().into_owned(), hash: hash(path)? })
    }

    pub fn scratch(&self) -> io::Result<Scratch> {
        Scratch::new(&self.out)
    }

    /// Whether a file in the spool can be renamed into the folder. Two mounts of one file system,
    /// as in a container, refuse that. A probe is costly beside a small file, so a yes is kept.
    pub fn can_take(&self, spooled: &Path) -> bool {
        if !self.has_taken_from_spool.load(Relaxed) {
            let probe = spooled.with_file_name("probe");
            let moved = File::create(&probe)
                .and_then(|_| fs::rename(&probe, self.scratch()?.path().join("probe")));
            self.has_taken_from_spool.store(moved.is_ok(), Relaxed);
        }
        self.has_taken_from_spool.load(Relaxed)
    }

    /// Makes folders inside the output folder. It steps around a file, a link or the spool.
    pub fn descend(&self, folders: &[String], id: Id) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.out)?;
        folders.iter().try_fold(self.out.clone(), |parent, name| {
            first_that(|attempt| {
                let path = parent.join(candidate(name, "", id, attempt));
                match fs::create_dir(&path) {
                    Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
                    _ => {}
                }
                let usable =
                    path.symlink_metadata()?.is_dir() && Some(path.canonicalize()?) != self.spool;
                Ok(usable.then_some(path))
            })
        })
    }

    /// Moves drafts into `parent` under one stem, last first, and removes what they supersede.
    pub fn place(
        &self,
        parent: &Path,
        stem: &str,
        id: Id,
        drafts: &[Draft<'_>],
        earlier: &[SavedFile],
    ) -> io::Result<Placed> {
        // A spool gives up its packets next, and a power cut must not take both.
        for draft in drafts.iter().filter(|draft| draft.is_exact || self.spool.is_some()) {
            File::open(&draft.path)?.sync_data()?;
        }
        let earlier = self.untouched(earlier);
        let placed = first_that(|attempt| {
            let target =
                |draft: &Draft<'_>| parent.join(candidate(stem, draft.extension, id, attempt));
            let paths: Vec<_> = drafts.iter().map(target).collect();
            let moves = || drafts.iter().map(|draft| draft.path.as_path()).zip(&paths);
            let is_free =
                |path: &PathBuf| earlier.contains(path) || path.symlink_metadata().is_err();
            if !paths.iter().all(is_free) {
                let same = moves().all(|(draft, path)| is_identical(draft, path));
                return Ok(same.then_some(Placed { paths, is_ours: false }));
            }
            for (draft, path) in moves().rev() {
                if earlier.contains(path) {
                    fs::rename(draft, path)
                } else {
                    rename_new(draft, path)
                }?;
            }
            Ok(Some(Placed { paths, is_ours: true }))
        })?;
        for superseded in earlier.iter().filter(|path| !placed.paths.contains(path)) {
            let _ = fs::remove_file(superseded);
        }
        Ok(placed)
    }

    pub fn remove(&self, files: &[SavedFile]) -> io::Result<()> {
        self.untouched(files).iter().try_for_each(|path| {
            let naming = |error: io::Error| {
                io::Error::new(error.kind(), format!("cannot remove {path:?}: {error}"))
            };
            fs::remove_file(path).map_err(naming)
        })
    }

    /// The paths of those files that are still as we left them.
    fn untouched(&self, files: &[SavedFile]) -> Vec<PathBuf> {
        let files = files.iter().map(|file| (self.out.join(&file.path), file.hash));
        let untouched = files.filter(|(path, was)| hash(path).is_ok_and(|now| now == *was));
        untouched.map(|(path, _)| path).collect()
    }
}

fn first_that<T>(mut works: impl FnMut(u32) -> io::Result<Option<T>>) -> io::Result<T> {
    let found = (0..MOST_ATTEMPTS).find_map(|attempt| works(attempt).transpose());
    found.unwrap_or_else(|| Err(ErrorKind::AlreadyExists.into()))
}

/// Renames, unless something has just appeared at `to`.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let mut draft = tempfile::TempPath::try_from_path(from)?;
    draft.disable_cleanup(true);
    Ok(draft.persist_noclobber(to)?)
}

fn hash(path: &Path) -> io::Result<[u8; 32]> {
    if !path.symlink_metadata()?.is_file() {
        return Err(ErrorKind::InvalidInput.into());
    }
    Ok(Trailer::of("", File::open(path)?)?.hash)
}

fn is_identical(draft: &Path, path: &Path) -> bool {
    let length = |path: &Path| path.symlink_metadata().ok().map(|facts| facts.len());
    length(draft) == length(path) && hash(path).is_ok_and(|there| hash(draft).ok() == Some(there))
}
