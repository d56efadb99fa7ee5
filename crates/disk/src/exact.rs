//! Puts exact files in the output folder, with any times and permissions that came with them.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cliffless_core::receive::{SmallFile, SpooledFile};
use cliffless_protocol::file::Attributes;
use cliffless_protocol::wire::Id;

use crate::names::{SafeName, split_extension};
use crate::placing::{Draft, Placer};
use crate::system;

/// A file that cannot be moved out of the spool is copied in pieces of this size.
const COPY_BYTES: usize = 1 << 20;
/// The receiver must be able to put later files in a folder.
const ALL_FOR_OWNER: u32 = 0o700;
/// Fewer files are synced one by one, as a sync of the file system waits for other programs too.
const FEWEST_SYNCED_TOGETHER: usize = 4;

/// What is known of a file besides its bytes.
#[derive(Clone, Copy)]
struct Version {
    id: Id,
    attributes: Option<Attributes>,
    is_superseded: bool,
}

impl Version {
    /// By their times if it has one and they differ, or else by the order of sending or of arrival.
    fn is_newer_than(&self, present: &Metadata) -> bool {
        match self.attributes.and_then(Attributes::modified).zip(present.modified().ok()) {
            Some((own, other)) if own != other => own > other,
            _ => !self.is_superseded,
        }
    }
}

/// Where a name leads.
struct Target {
    parent: PathBuf,
    /// There is none for an empty folder, which is the parent itself.
    file: Option<String>,
}

pub(crate) struct ExactFiles<'a> {
    pub placer: &'a Placer,
    pub overwrites: bool,
}

impl ExactFiles<'_> {
    pub fn save_spooled(&self, file: &SpooledFile<'_>) -> io::Result<PathBuf> {
        let (id, attributes) = (file.id(), file.attributes());
        let version = Version { id, attributes, is_superseded: file.is_superseded() };
        let Target { parent, file: name } = self.target(file.name(), file.size(), version)?;
        let Some(name) = name else { return Ok(parent) };
        let scratch;
        let (path, draft) = match file.path() {
            Some(path)
                if system::may_share_volume(&path, &parent)? && self.placer.can_take(&path) =>
            {
                file.keep_end()?;
                let draft = File::options().write(true).open(&path)?;
                draft.set_len(file.size())?;
                (path, draft)
            }
            _ => {
                scratch = self.placer.scratch()?;
                let path = scratch.path().join("file");
                let mut draft = File::create(&path)?;
                io::copy(
                    &mut io::BufReader::with_capacity(COPY_BYTES, file.reader()?),
                    &mut draft,
                )?;
                (path, draft)
            }
        };
        let permissions = draft.metadata()?.permissions();
        apply(&draft, attributes, 0)
            .and_then(|()| draft.sync_data())
            .and_then(|()| self.place(path, &parent, &name, version))
            // It is still in the spool, where the next try must be able to write to it.
            .inspect_err(|_| _ = draft.set_permissions(permissions))
    }

    /// Writes them all, waits for the disk once, and only then gives each its name.
    pub fn save_together(&self, files: &[SmallFile<'_>]) -> Vec<io::Result<PathBuf>> {
        let copy = |error: &io::Error| Err(io::Error::new(error.kind(), error.to_string()));
        let scratch = match self.placer.scratch() {
            Ok(scratch) => scratch,
            Err(error) => return files.iter().map(|_| copy(&error)).collect(),
        };
        let is_synced_alone = files.len() < FEWEST_SYNCED_TOGETHER || !system::CAN_SYNC_FILE_SYSTEM;
        let write = |(number, file): (usize, &SmallFile<'_>)| {
            let path = scratch.path().join(number.to_string());
            let mut draft = File::create(&path)?;
            draft.write_all(file.bytes)?;
            apply(&draft, file.attributes, 0)?;
            if is_synced_alone {
                draft.sync_data()?;
            }
            Ok(path)
        };
        let drafts: Vec<io::Result<PathBuf>> = files.iter().enumerate().map(write).collect();
        if !is_synced_alone && let Err(error) = scratch.lock.sync_file_system() {
            return files.iter().map(|_| copy(&error)).collect();
        }
        let place = |(file, draft): (&SmallFile<'_>, io::Result<PathBuf>)| {
            let &SmallFile { id, name, bytes, attributes, is_superseded } = file;
            let (draft, version) = (draft?, Version { id, attributes, is_superseded });
            match self.target(name, bytes.len() as u64, version)? {
                Target { parent, file: Some(name) } => self.place(draft, &parent, &name, version),
                Target { parent, file: None } => Ok(parent),
            }
        };
        files.iter().zip(drafts).map(place).collect()
    }

    /// Makes the folders of a name. If it names an empty one, that is all there is to do.
    fn target(&self, name: &str, size: u64, version: Version) -> io::Result<Target> {
        let SafeName { folders, file } = SafeName::new(name, version.id);
        let parent = self.placer.descend(&folders, version.id)?;
        let file = file.or_else(|| (size > 0).then(|| version.id.to_string()));
        if file.is_none() && version.attributes.is_some() && is_empty(&parent) {
            apply(&system::open_folder(&parent)?, version.attributes, ALL_FOR_OWNER)?;
        }
        Ok(Target { parent, file })
    }

    fn place(
        &self,
        path: PathBuf,
        parent: &Path,
        name: &str,
        version: Version,
    ) -> io::Result<PathBuf> {
        let (stem, extension) = split_extension(name);
        let drafts = [Draft { path, extension, is_synced: true }];
        let may_replace = |present: &Metadata| self.overwrites && version.is_newer_than(present);
        Ok(self.placer.place(parent, stem, version.id, &drafts, &[], may_replace)?.paths.remove(0))
    }
}

fn is_empty(folder: &Path) -> bool {
    fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none())
}

/// Gives a file its time and permissions, and these further ones. A file system that has no such
/// things, as FAT, must not cost the file itself.
fn apply(file: &File, attributes: Option<Attributes>, further: u32) -> io::Result<()> {
    let Some(attributes) = attributes else { return Ok(()) };
    let timed = attributes.modified().map_or(Ok(()), |time| file.set_modified(time));
    let permitted = system::set_permissions(file, attributes.permissions() | further);
    match timed.and(permitted) {
        Err(error) if is_refusal(&error) => {
            tracing::warn!("a file is saved without its time or its permissions: {error}");
            Ok(())
        }
        applied => applied,
    }
}

fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}
