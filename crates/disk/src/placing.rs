//! Moves finished files into the output folder, in the place of a different one only if told to.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cliffless_core::receive::SavedFile;
use cliffless_protocol::file::Trailer;
use cliffless_protocol::wire::Id;

use crate::names::candidate;
use crate::scratch::Scratch;
use crate::system::{self, Folder};

/// A finished file on the output folder's file system, and the extension that it is to have.
pub(crate) struct Draft<'a> {
    pub path: PathBuf,
    pub extension: &'a str,
    /// Whether it is on the disk already.
    pub is_synced: bool,
}

impl<'a> Draft<'a> {
    /// The draft of a picture or payload, which is yet to be written.
    pub fn within(scratch: &Scratch, extension: &'a str) -> Self {
        Self { path: scratch.path().join(format!("draft{extension}")), extension, is_synced: false }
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
            let moved = fs::write(&probe, [])
                .and_then(|()| fs::rename(&probe, self.scratch()?.path().join("probe")));
            self.has_taken_from_spool.store(moved.is_ok(), Relaxed);
        }
        self.has_taken_from_spool.load(Relaxed)
    }

    /// Makes folders inside the output folder. It steps around a file, a link or the spool.
    pub fn descend(&self, folders: &[String], id: Id) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.out)?;
        let mut path = self.out.clone();
        if folders.is_empty() {
            return Ok(path);
        }
        let is_spool = |it: &Folder| self.spool.as_ref().map_or(Ok(false), |spool| it.is_at(spool));
        let mut parent = Folder::open(&path)?;
        for name in folders {
            parent = first_that(|attempt| {
                let name = candidate(name, "", id, attempt);
                match parent.enter(&name)? {
                    Some(folder) if !is_spool(&folder)? => {
                        path.push(name);
                        Ok(Some(folder))
                    }
                    _ => Ok(None),
                }
            })?;
        }
        Ok(path)
    }

    /// Moves drafts into `parent` under one stem, last first, and removes what they supersede.
    /// A file that has their first name gives it up if `may_replace` says so of its facts. One that
    /// another program holds stays, and the drafts go beside it.
    pub fn place(
        &self,
        parent: &Path,
        stem: &str,
        id: Id,
        drafts: &[Draft<'_>],
        earlier: &[SavedFile],
        may_replace: impl Fn(&Metadata) -> bool,
    ) -> io::Result<Placed> {
        // A spool gives up its packets next, and a power cut must not take both.
        for draft in drafts.iter().filter(|draft| !draft.is_synced && self.spool.is_some()) {
            system::sync(&draft.path)?;
        }
        let earlier = self.untouched(earlier);
        let placed = first_that(|attempt| {
            let target =
                |draft: &Draft<'_>| parent.join(candidate(stem, draft.extension, id, attempt));
            let paths: Vec<_> = drafts.iter().map(target).collect();
            let moves = || drafts.iter().map(|draft| draft.path.as_path()).zip(&paths);
            let gives_way = |path: &PathBuf, facts: &Metadata| {
                let is_older = || facts.is_file() && may_replace(facts) && is_named_exactly(path);
                (earlier.contains(path) || attempt == 0 && is_older()) && !system::is_held(path)
            };
            let is_free = |path: &PathBuf| {
                path.symlink_metadata().map_or(true, |facts| gives_way(path, &facts))
            };
            if !paths.iter().all(is_free) {
                let same = moves().all(|(draft, path)| is_identical(draft, path));
                return Ok(same.then_some(Placed { paths, is_ours: false }));
            }
            for (draft, path) in moves().rev() {
                match rename_new(draft, path) {
                    Err(_)
                        if path.symlink_metadata().is_ok_and(|facts| gives_way(path, &facts)) =>
                    {
                        fs::rename(draft, path)
                    }
                    moved => moved,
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
    found.unwrap_or_else(|| {
        let cause =
            format!("a name and its variants are all taken, up to the limit of {MOST_ATTEMPTS}");
        Err(io::Error::new(ErrorKind::AlreadyExists, cause))
    })
}

/// False if the file that a path finds is named in other capitals, as Windows and macOS allow. To
/// its sender that is another file.
fn is_named_exactly(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| real.file_name() == path.file_name())
}

/// Renames, unless something has just appeared at `to`.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let mut draft = tempfile::TempPath::try_from_path(system::long_path(from)?)?;
    draft.disable_cleanup(true);
    Ok(draft.persist_noclobber(system::long_path(to)?)?)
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn folders_step_around_a_file_a_link_and_the_spool() {
        let out = tempfile::tempdir().unwrap();
        let (mut placer, inside) = (Placer::new(out.path()), out.path().join("a"));
        fs::create_dir_all(inside.join("spool")).unwrap();
        fs::write(inside.join("file"), "").unwrap();
        std::os::unix::fs::symlink(out.path(), inside.join("link")).unwrap();
        placer.spool = inside.join("spool").canonicalize().ok();
        for name in ["file", "link", "spool"] {
            let found = placer.descend(&["a", name, "b"].map(String::from), Id(1)).unwrap();
            assert_eq!(found, inside.join(format!("{name}-00000001/b")));
            assert!(found.is_dir());
        }
    }

    /// A walk by whole paths cannot get this far, as the system refuses one so long.
    #[test]
    fn no_folder_is_reached_by_a_walk_through_all_those_above_it() {
        let out = tempfile::tempdir().unwrap();
        let folders = vec!["a".repeat(200); 30];
        let found = Placer::new(out.path()).descend(&folders, Id(1)).unwrap();
        assert_eq!(found, out.path().join(folders.join("/")));
    }
}
