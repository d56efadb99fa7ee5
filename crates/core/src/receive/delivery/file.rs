//! The job that checks a file whose blocks have all been decoded, and delivers it.

use std::io;
use std::sync::Arc;

use cliffless_protocol::file::{Digest, FileShape, Trailer, TrailerError};
use cliffless_protocol::{ObjectKey, ObjectShape};

use crate::receive::spool::{BlockList, names};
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
        let ObjectShape::File(shape) = self.key.shape else { return Err(ReceiveError::Mismatch) };
        let mut trailer = match self.verify(shape) {
            Ok(trailer) => trailer,
            Err(TrailerError::Mismatch) => {
                return Err(self.drop_damage(shape).unwrap_or_else(ReceiveError::storage));
            }
            Err(TrailerError::Io(error)) => return Err(ReceiveError::storage(error)),
        };
        // The hash proves the content, but not the name that follows it.
        let first = (trailer.size / shape.block_bytes() as u64) as u32;
        let damaged = self.block_list().find_damaged(shape, first..shape.blocks());
        let has_name = damaged.map_err(ReceiveError::storage)?.is_empty();
        if !has_name {
            trailer.name = self.key.id.to_string();
        }
        let file = SpooledFile { key: self.key, trailer: &trailer, storage: &*self.storage };
        let path = match &self.destination {
            Some(destination) => destination.save_file(&file).map_err(ReceiveError::destination)?,
            None => None,
        };
        Ok(Delivered {
            id: self.key.id,
            name: has_name.then_some(trailer.name),
            path,
            status: Status::Exact,
            reason: Reason::Complete,
            is_picture: false,
            bytes: trailer.size,
            psnr: None,
            packets: self.packets,
            bookmark: None,
            hash: Some(trailer.hash),
        })
    }

    fn verify(&mut self, shape: FileShape) -> Result<Trailer, TrailerError> {
        let name = names::blocks(self.key);
        let open = || self.storage.open(&name)?.ok_or(TrailerError::Mismatch);
        let mut blocks = open()?;
        // An earlier try may have cut off the end, and then failed to move the file.
        if let Some(saved) = self.storage.read(&names::end(self.key))?
            && let Some((&offset, end)) = saved.split_first_chunk()
            && u64::from_be_bytes(offset).checked_add(end.len() as u64) == Some(shape.bytes())
        {
            self.storage.write_at(&name, u64::from_be_bytes(offset), end)?;
            blocks = open()?;
        }
        Trailer::verify_after(std::mem::take(&mut *self.digest), blocks)
    }

    /// For a file that fails its hash: forgets the blocks that have changed since they were stored,
    /// if any have, and gives the error to report.
    fn drop_damage(&self, shape: FileShape) -> io::Result<ReceiveError> {
        let damaged = self.block_list().find_damaged(shape, 0..shape.blocks())?;
        if damaged.is_empty() {
            return Ok(ReceiveError::Mismatch);
        }
        self.storage.remove(&names::end(self.key))?;
        self.block_list().remove(&damaged)?;
        Ok(ReceiveError::DamagedBlocks(damaged.len()))
    }

    fn block_list(&self) -> BlockList<'_> {
        BlockList { storage: &*self.storage, key: self.key }
    }
}
