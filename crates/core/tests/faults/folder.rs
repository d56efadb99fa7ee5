//! An output folder in memory, on a [`Disk`] that can fail.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use cliffless_core::receive::{Arrival, Destination, Saved, SavedFile, SmallFile, SpooledFile};
use cliffless_media::Raster;
use cliffless_protocol::wire::Id;

use crate::disk::{Disk, WriteFate};

/// As in a real folder, a version replaces a file only if the receiver knows that file as its own.
/// Every version is kept for the judge, and its path is its number.
#[derive(Debug)]
pub struct Folder {
    disk: Disk,
    versions: Mutex<Vec<Version>>,
    exact_files: Mutex<Vec<Id>>,
}

#[derive(Clone, Debug)]
pub struct Version {
    pub number: usize,
    pub id: Id,
    /// Versions with the same file took each other's place.
    pub file: usize,
    pub arrival: Arrival,
}

impl Folder {
    pub fn new(disk: Disk) -> Self {
        Self { disk, versions: Mutex::default(), exact_files: Mutex::default() }
    }

    pub fn version_at(&self, path: &Path) -> Version {
        self.versions.lock().unwrap()[path.to_str().unwrap().parse::<usize>().unwrap()].clone()
    }

    pub fn versions_of(&self, id: Id) -> Vec<Version> {
        let versions = self.versions.lock().unwrap();
        versions.iter().filter(|version| version.id == id).cloned().collect()
    }

    pub fn has_file(&self, id: Id) -> bool {
        self.exact_files.lock().unwrap().contains(&id)
    }

    fn save(&self, id: Id, mut arrival: Arrival, earlier: &[SavedFile]) -> io::Result<Saved> {
        if let WriteFate::Torn(error) | WriteFate::Refused(error) = self.disk.begin_write(true) {
            return Err(error);
        }
        if let Arrival::Bytes(bytes) = &mut arrival
            && self.disk.state().spoils_output
        {
            bytes.reverse();
        }
        let versions = &mut *self.versions.lock().unwrap();
        let number = versions.len();
        let replaced = earlier.first().map(|file| file.path.parse::<usize>().unwrap());
        let is_untouched =
            |&old: &usize| versions[old + 1..].iter().all(|later| later.file != versions[old].file);
        let file = replaced.filter(is_untouched).map_or(number, |old| versions[old].file);
        versions.push(Version { number, id, file, arrival });
        let files = vec![SavedFile { path: number.to_string(), hash: [0; 32] }];
        Ok(Saved { path: Some(number.to_string().into()), files, is_copy: false })
    }
}

impl Destination for Folder {
    fn save_picture(
        &self,
        id: Id,
        _: &str,
        picture: Raster,
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        self.save(id, Arrival::Picture(picture), earlier)
    }

    fn save_payload(
        &self,
        id: Id,
        _: &str,
        bytes: &[u8],
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        self.save(id, Arrival::Bytes(bytes.into()), earlier)
    }

    fn save_file(&self, file: &SpooledFile<'_>) -> io::Result<Option<PathBuf>> {
        let mut bytes = Vec::new();
        file.reader()?.read_to_end(&mut bytes)?;
        file.keep_end()?;
        let saved = self.save(file.id(), Arrival::Bytes(bytes), &[])?;
        self.exact_files.lock().unwrap().push(file.id());
        Ok(saved.path)
    }

    fn save_small_files(&self, files: &[SmallFile<'_>]) -> Vec<io::Result<Option<PathBuf>>> {
        let save = |file: &SmallFile<'_>| {
            let saved = self.save(file.id, Arrival::Bytes(file.bytes.into()), &[])?;
            self.exact_files.lock().unwrap().push(file.id);
            Ok(saved.path)
        };
        files.iter().map(save).collect()
    }

    fn remove(&self, id: Id, _: &[SavedFile]) -> io::Result<()> {
        panic!("{id} is removed, though every picture is to be kept")
    }
}
