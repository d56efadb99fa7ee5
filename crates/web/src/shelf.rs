//! The files that the user can save. They are in memory, as a page has no folder.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use cliffless_core::receive::{Destination, Saved, SavedFile, SmallFile, SpooledFile, Status};
use cliffless_media::{Format, Raster, ReadOptions, file_bytes, read_from};
use cliffless_protocol::wire::Id;
use cliffless_view::SavedCopy;
use serde_json::{Value, json};

const MOST_BYTES: usize = 1_000_000_000;

#[derive(Debug, Default)]
pub(crate) struct Shelf(Mutex<ShelfContents>);

#[derive(Debug, Default)]
struct ShelfContents {
    files: BTreeMap<Id, ShelvedFile>,
    bytes: usize,
}

#[derive(Debug)]
struct ShelvedFile {
    name: String,
    bytes: Vec<u8>,
    is_picture: bool,
    status: Status,
    /// The coded bytes behind a picture.
    coded_bytes: u64,
}

impl ShelfContents {
    fn check_room(&self, more: u64) -> io::Result<()> {
        if self.bytes as u64 + more > MOST_BYTES as u64 {
            let cause = "the page has room for 1 GB of files; save them, and clear it";
            return Err(io::Error::new(io::ErrorKind::StorageFull, cause));
        }
        Ok(())
    }

    fn remove(&mut self, id: Id) {
        self.bytes -= self.files.remove(&id).map_or(0, |file| file.bytes.len());
    }
}

impl Shelf {
    fn contents(&self) -> MutexGuard<'_, ShelfContents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn put(&self, id: Id, name: &str, bytes: Vec<u8>, is_picture: bool) -> io::Result<()> {
        let mut contents = self.contents();
        contents.check_room(bytes.len() as u64)?;
        contents.remove(id);
        contents.bytes += bytes.len();
        let name = name_or_id(name, id);
        let file = ShelvedFile { name, bytes, is_picture, status: Status::Partial, coded_bytes: 0 };
        contents.files.insert(id, file);
        Ok(())
    }

    /// Adds to a stream's file, which is made if need be, and gives its length.
    pub fn append(&self, id: Id, name: &str, bytes: &[u8]) -> io::Result<usize> {
        if !self.contents().files.contains_key(&id) {
            self.put(id, name, Vec::new(), false)?;
        }
        let mut contents = self.contents();
        contents.check_room(bytes.len() as u64)?;
        contents.bytes += bytes.len();
        let file = contents.files.get_mut(&id).expect("it has just been made");
        file.bytes.extend_from_slice(bytes);
        Ok(file.bytes.len())
    }

    /// Notes how much of its object a file holds.
    pub fn label(&self, id: Id, status: Status, coded_bytes: u64) {
        if let Some(file) = self.contents().files.get_mut(&id) {
            file.status = status;
            file.coded_bytes = coded_bytes;
        }
    }

    pub fn saved_copy(&self, id: Id) -> Option<SavedCopy> {
        let copy =
            |file: &ShelvedFile| SavedCopy { is_picture: file.is_picture, bytes: file.coded_bytes };
        self.contents().files.get(&id).map(copy)
    }

    pub fn bytes(&self, id: Id) -> Option<Vec<u8>> {
        self.contents().files.get(&id).map(|file| file.bytes.clone())
    }

    pub fn picture(&self, id: Id) -> Option<Raster> {
        let contents = self.contents();
        let bytes = &contents.files.get(&id)?.bytes[..];
        let read = || read_from(Path::new(""), bytes, bytes.len() as u64, &ReadOptions::default());
        // A reader's warnings are advice for a sender.
        cliffless_capture::with_warnings(read).0.ok()
    }

    /// An entry of the live view's `gallery`.
    pub fn describe(&self, id: Id) -> Option<Value> {
        let contents = self.contents();
        let ShelvedFile { name, bytes, status, .. } = contents.files.get(&id)?;
        let files = [json!({"name": name, "bytes": bytes.len()})];
        Some(json!({"id": id.to_string(), "status": status.as_str(), "files": files}))
    }
}

fn name_or_id(name: &str, id: Id) -> String {
    if name.is_empty() { id.to_string() } else { name.into() }
}

impl Destination for Shelf {
    fn save_picture(
        &self,
        id: Id,
        name: &str,
        picture: Raster,
        _: &[SavedFile],
    ) -> io::Result<Saved> {
        // ENVI takes two files, and TIFF holds as much in one.
        let format = match Format::default_for(&picture) {
            Format::Envi => Format::Tiff,
            format => format,
        };
        let bytes = file_bytes(&picture, format).map_err(io::Error::other)?;
        let name = format!("{}.{}", name_or_id(name, id), format.extension());
        self.put(id, &name, bytes, true).map(|()| Saved::default())
    }

    fn save_payload(&self, id: Id, name: &str, bytes: &[u8], _: &[SavedFile]) -> io::Result<Saved> {
        self.put(id, name, bytes.into(), false).map(|()| Saved::default())
    }

    fn save_file(&self, file: &SpooledFile<'_>) -> io::Result<Option<PathBuf>> {
        self.contents().check_room(file.size())?;
        let mut bytes = Vec::with_capacity(file.size() as usize);
        file.reader()?.read_to_end(&mut bytes)?;
        self.put(file.id(), file.name(), bytes, false).map(|()| None)
    }

    fn save_small_files(&self, files: &[SmallFile<'_>]) -> Vec<io::Result<Option<PathBuf>>> {
        let save = |file: &SmallFile<'_>| self.put(file.id, file.name, file.bytes.into(), false);
        files.iter().map(|file| save(file).map(|()| None)).collect()
    }

    fn remove(&self, id: Id, _: &[SavedFile]) -> io::Result<()> {
        self.contents().remove(id);
        Ok(())
    }
}
