//! The folder for what a receiver delivers.

use std::error::Error;
use std::fmt;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use cliffless_core::receive::{Destination, Saved, SavedFile, SmallFile, SpooledFile};
use cliffless_media::{Format, Raster};
use cliffless_protocol::wire::Id;

use crate::exact::ExactFiles;
use crate::names::{SafeName, split_extension};
use crate::placing::{Draft, Placer};
use crate::scratch;

/// A folder for what a receiver delivers. Files appear in it whole, no name from the link leads out
/// of it, and none takes the place of a different file unless it is [told to](Self::overwriting).
#[derive(Debug)]
pub struct OutputFolder {
    placer: Placer,
    format: Option<Format>,
    overwrites: bool,
}

impl OutputFolder {
    /// Makes the folder if need be, and proves that it can be written.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let folder = Self { placer: Placer::new(path.as_ref()), format: None, overwrites: false };
        folder.naming(scratch::prepare(path.as_ref()))?;
        Ok(folder)
    }

    /// Writes pictures in this format where it holds all their depth, and not as PNG or ENVI.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Lets the newer version of a file have its name, as `recv --overwrite` does. One that is older
    /// and arrives late goes beside it.
    #[must_use]
    pub fn overwriting(self) -> Self {
        Self { overwrites: true, ..self }
    }

    /// Keeps names from the link out of a spool that lies inside this folder. The spool must exist.
    #[must_use]
    pub fn avoiding(mut self, spool: impl AsRef<Path>) -> Self {
        self.placer.spool = spool.as_ref().canonicalize().ok();
        self
    }

    fn exact_files(&self) -> ExactFiles<'_> {
        ExactFiles { placer: &self.placer, overwrites: self.overwrites }
    }

    fn naming<T>(&self, result: io::Result<T>) -> io::Result<T> {
        let folder = || self.placer.out.clone();
        result
            .map_err(|cause| io::Error::new(cause.kind(), OutputError { folder: folder(), cause }))
    }

    fn write_picture(
        &self,
        id: Id,
        name: &str,
        picture: &Raster,
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        let format = self.format.filter(|format| format.holds(picture));
        let format = format.unwrap_or_else(|| Format::default_for(picture));
        let extension = format!(".{}", format.extension());
        let scratch = self.placer.scratch()?;
        let mut drafts = vec![Draft::within(&scratch, &extension)];
        cliffless_media::write(picture, &drafts[0].path).map_err(io::Error::other)?;
        if format == Format::Envi {
            drafts.push(Draft::within(&scratch, ".raw"));
        }
        let SafeName { folders, file } = SafeName::new(name, id);
        let stem = file.unwrap_or_else(|| id.to_string());
        self.replace(&folders, &stem, id, &drafts, earlier)
    }

    fn write_payload(
        &self,
        id: Id,
        name: &str,
        bytes: &[u8],
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        let SafeName { folders, file } = SafeName::new(name, id);
        let file = file.unwrap_or_else(|| id.to_string());
        let (stem, extension) = split_extension(&file);
        let scratch = self.placer.scratch()?;
        let draft = Draft::within(&scratch, extension);
        fs::write(&draft.path, bytes)?;
        self.replace(&folders, stem, id, &[draft], earlier)
    }

    /// Puts drafts in place of an object's earlier files.
    fn replace(
        &self,
        folders: &[String],
        stem: &str,
        id: Id,
        drafts: &[Draft<'_>],
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        let parent = self.placer.descend(folders, id)?;
        // A better version of a picture that a newer one has since replaced must not replace that.
        let is_unnamed = |file: &SavedFile| file.path.starts_with(&id.to_string());
        let may_replace = self.overwrites && earlier.iter().all(is_unnamed);
        let placed = self.placer.place(&parent, stem, id, drafts, earlier, |_| may_replace)?;
        let owned = placed.paths.iter().filter(|_| placed.is_ours);
        let files = owned.map(|path| self.placer.describe(path)).collect::<io::Result<_>>()?;
        Ok(Saved { path: placed.paths.into_iter().next(), files, is_copy: !placed.is_ours })
    }
}

impl Destination for OutputFolder {
    fn save_picture(
        &self,
        id: Id,
        name: &str,
        picture: Raster,
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        self.naming(self.write_picture(id, name, &picture, earlier))
    }

    fn save_payload(
        &self,
        id: Id,
        name: &str,
        bytes: &[u8],
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        self.naming(self.write_payload(id, name, bytes, earlier))
    }

    fn save_file(&self, file: &SpooledFile<'_>) -> io::Result<Option<PathBuf>> {
        self.naming(self.exact_files().save_spooled(file).map(Some))
    }

    fn save_small_files(&self, files: &[SmallFile<'_>]) -> Vec<io::Result<Option<PathBuf>>> {
        let paths = self.exact_files().save_together(files).into_iter();
        paths.map(|path| self.naming(path.map(Some))).collect()
    }

    fn overwrites(&self) -> bool {
        self.overwrites
    }

    fn remove(&self, _: Id, files: &[SavedFile]) -> io::Result<()> {
        self.placer.remove(files)
    }
}

#[derive(Debug)]
struct OutputError {
    folder: PathBuf,
    cause: io::Error,
}

impl fmt::Display for OutputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write to {}: {}", self.folder.display(), self.cause)
    }
}

impl Error for OutputError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.cause)
    }
}
