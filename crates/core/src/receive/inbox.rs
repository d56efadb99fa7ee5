//! A destination in memory.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cliffless_media::Raster;
use cliffless_protocol::wire::Id;

use super::{Destination, Saved, SavedFile, SmallFile, SpooledFile};

/// A destination in memory. It holds the best version of each object until that is taken.
pub struct Inbox<P = Raster> {
    arrivals: Mutex<BTreeMap<Id, Arrival<P>>>,
}

/// What an [`Inbox`] holds of an object.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Arrival<P = Raster> {
    /// A picture or cube, decoded.
    Picture(P),
    /// An exact file, or the start of a payload from the user's own codec.
    Bytes(Vec<u8>),
}

impl<P> Inbox<P> {
    /// An empty one.
    pub fn new() -> Self {
        Self { arrivals: Mutex::default() }
    }

    /// Takes out the object that a [`Delivered`](super::Delivered) event names. There is none if a
    /// better version has already been taken.
    pub fn take(&self, id: Id) -> Option<Arrival<P>> {
        self.arrivals().remove(&id)
    }

    fn arrivals(&self) -> MutexGuard<'_, BTreeMap<Id, Arrival<P>>> {
        self.arrivals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<P> Default for Inbox<P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<P> fmt::Debug for Inbox<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.arrivals().keys()).finish()
    }
}

impl<P: From<Raster> + Send> Destination for Inbox<P> {
    fn save_picture(&self, id: Id, _: &str, picture: Raster, _: &[SavedFile]) -> io::Result<Saved> {
        self.arrivals().insert(id, Arrival::Picture(picture.into()));
        Ok(Saved::default())
    }

    fn save_payload(&self, id: Id, _: &str, bytes: &[u8], _: &[SavedFile]) -> io::Result<Saved> {
        self.arrivals().insert(id, Arrival::Bytes(bytes.into()));
        Ok(Saved::default())
    }

    fn save_file(&self, file: &SpooledFile<'_>) -> io::Result<Option<PathBuf>> {
        let mut bytes = Vec::new();
        file.reader()?.read_to_end(&mut bytes)?;
        self.arrivals().insert(file.id(), Arrival::Bytes(bytes));
        Ok(None)
    }

    fn save_small_files(&self, files: &[SmallFile<'_>]) -> Vec<io::Result<Option<PathBuf>>> {
        self.arrivals()
            .extend(files.iter().map(|file| (file.id, Arrival::Bytes(file.bytes.into()))));
        files.iter().map(|_| Ok(None)).collect()
    }

    fn remove(&self, id: Id, _: &[SavedFile]) -> io::Result<()> {
        self.take(id);
        Ok(())
    }
}
