//! The job that checks a file whose blocks have all been decoded, and delivers it.

use std::io;
use std::sync::Arc;

use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::{Digest, Trailer, TrailerError};

use crate::receive::spool::names;
use crate::receive::{Delivered, Destination, Reason, ReceiveError, SpooledFile, Status};
use crate::storage::Storage;

pub(crate) struct FileJob {
    pub(super) key: ObjectKey,
    pub(super) packets: u64,
    /// What has been hashed of it already.
    pub(super) digest: Box<Digest>,
    pub(super) storage: Arc<dyn Storage>,
    pub(super) destination: Option<Arc<dyn Destination>>,
}

pub(crate) struct FileResult {
    pub(super) key: ObjectKey,
    pub(super) packets: u64,
    pub(super) outcome: Result<Delivered, ReceiveError>,
    /// Of what the spool had of it, once it is delivered.
    pub(super) removal: io::Result<()>,
}

impl FileJob {
    pub fn run(mut self) -> FileResult {
        let outcome = self.deliver();
        let removal =
            if outcome.is_ok() { self.storage.remove(&self.key.to_string()) } else { Ok(()) };
        FileResult { key: self.key, packets: self.packets, outcome, removal }
    }

    fn deliver(&mut self) -> Result<Delivered, ReceiveError> {
        let trailer = self.verify().map_err(|error| match error {
            TrailerError::Mismatch => ReceiveError::Mismatch,
            TrailerError::Io(error) => ReceiveError::storage(error),
        })?;
        let file = SpooledFile { key: self.key, trailer: &trailer, storage: &*self.storage };
        let path = match &self.destination {
            Some(destination) => destination.save_file(&file).map_err(ReceiveError::destination)?,
            None => None,
        };
        Ok(Delivered {
            id: self.key.id,
            name: Some(trailer.name),
            path,
            status: Status::Exact,
            reason: Reason::Complete,
            is_picture: false,
            bytes: trailer.size,
            packets: self.packets,
            bookmark: None,
            hash: Some(trailer.hash),
        })
    }

    fn verify(&mut self) -> Result<Trailer, TrailerError> {
        let name = names::blocks(self.key);
        let open = || self.storage.open(&name)?.ok_or(TrailerError::Mismatch);
        let mut blocks = open()?;
        // An earlier try may have cut off the end, and then failed to move the file.
        if let Some(saved) = self.storage.read(&names::end(self.key))?
            && let Some((&offset, end)) = saved.split_first_chunk()
            && self.holds(u64::from_be_bytes(offset), end)
        {
            self.storage.write_at(&name, u64::from_be_bytes(offset), end)?;
            blocks = open()?;
        }
        Trailer::verify_after(std::mem::take(&mut *self.digest), blocks)
    }

    /// Whether `end` at `offset` ends the blocks, as it does unless its record is damaged.
    fn holds(&self, offset: u64, end: &[u8]) -> bool {
        let cliffless_protocol::ObjectShape::File(shape) = self.key.shape else { return false };
        offset.checked_add(end.len() as u64) == Some(shape.bytes())
    }
}
