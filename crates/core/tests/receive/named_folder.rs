//! A receiver whose destination has file names, as a folder does.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use cliffless_core::receive::{
    Destination, ReceiveSettings, Receiver, Saved, SavedFile, SmallFile, SpooledFile,
};
use cliffless_core::storage::MemoryStorage;
use cliffless_media::Raster;
use cliffless_protocol::wire::Id;

use crate::support::Ground;

#[derive(Debug, Default)]
pub struct NamedFolder {
    /// A picture's file is empty.
    files: Mutex<BTreeMap<String, Vec<u8>>>,
    pub is_full: AtomicBool,
}

impl NamedFolder {
    pub fn names(&self) -> Vec<String> {
        self.files.lock().unwrap().keys().cloned().collect()
    }

    pub fn contents(&self) -> Vec<Vec<u8>> {
        self.files.lock().unwrap().values().cloned().collect()
    }

    /// Starts a receiver that delivers here.
    pub fn ground(
        self: &Arc<Self>,
        storage: &MemoryStorage,
        change: impl FnOnce(&mut ReceiveSettings),
    ) -> Ground {
        let mut settings = ReceiveSettings::default();
        change(&mut settings);
        let mut ground = Ground::new();
        ground.receiver =
            Receiver::new(settings, 1, Arc::new(storage.clone()), self.clone()).unwrap();
        ground
    }
}

impl Destination for NamedFolder {
    fn save_picture(
        &self,
        id: Id,
        name: &str,
        _: Raster,
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        self.save_payload(id, name, &[], earlier)
    }

    fn save_payload(
        &self,
        id: Id,
        name: &str,
        bytes: &[u8],
        earlier: &[SavedFile],
    ) -> io::Result<Saved> {
        if self.is_full.load(Relaxed) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.remove(id, earlier)?;
        let mut files = self.files.lock().unwrap();
        let is_free = !name.is_empty() && !files.contains_key(name);
        let path = if is_free { name.into() } else { format!("{name}{id}") };
        files.insert(path.clone(), bytes.into());
        let files = vec![SavedFile { path: path.clone(), hash: [0; 32] }];
        Ok(Saved { path: Some(path.into()), files, is_copy: false })
    }

    fn save_file(&self, file: &SpooledFile<'_>) -> io::Result<Option<PathBuf>> {
        let bytes = io::read_to_string(file.reader()?)?;
        Ok(self.save_payload(file.id(), file.name(), bytes.as_bytes(), &[])?.path)
    }

    fn save_small_files(&self, _: &[SmallFile<'_>]) -> Vec<io::Result<Option<PathBuf>>> {
        unreachable!("these tests send no bundle")
    }

    fn remove(&self, _: Id, files: &[SavedFile]) -> io::Result<()> {
        self.files.lock().unwrap().retain(|path, _| files.iter().all(|file| file.path != *path));
        Ok(())
    }
}
