//! The job that checks a file or a bundle whose blocks have all been decoded, and delivers it.

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use cliffless_protocol::file::bundle::{self, BundledFile};
use cliffless_protocol::file::{Digest, FileShape, Trailer, TrailerError};
use cliffless_protocol::wire::Id;
use cliffless_protocol::{ObjectKey, ObjectShape};

use super::versions::{SendingOrder, Versions};
use crate::receive::spool::{BlockList, names};
use crate::receive::{
    Delivered, Destination, Reason, ReceiveError, SmallFile, SpooledFile, Status,
};
use crate::storage::Storage;

/// A file or bundle that is whole in the spool.
#[derive(Clone)]
pub(super) struct WholeFile {
    pub key: ObjectKey,
    pub packets: u64,
    /// The files of a bundle that an earlier try has delivered.
    pub saved: HashSet<Id>,
}

pub(crate) struct FileJob {
    pub(super) file: WholeFile,
    /// What has been hashed of it already.
    pub(super) digest: Box<Digest>,
    pub(super) storage: Arc<dyn Storage>,
    pub(super) destination: Option<Arc<dyn Destination>>,
    /// Only for a destination that overwrites.
    pub(super) versions: Option<Arc<Mutex<Versions>>>,
    pub(super) order: SendingOrder,
}

pub(crate) struct FileResult {
    pub(super) file: WholeFile,
    /// A bundle may have delivered some of its files, and failed with others.
    pub(super) delivered: Vec<Delivered>,
    pub(super) outcome: Result<(), ReceiveError>,
    /// Of what the spool had of it, once it is delivered.
    pub(super) removal: io::Result<()>,
}

impl FileJob {
    pub fn run(mut self) -> FileResult {
        let mut delivered = Vec::new();
        let outcome = self.deliver(&mut delivered);
        self.file.saved.extend(delivered.iter().map(|file| file.id));
        let removal =
            if outcome.is_ok() { self.storage.remove(&self.file.key.to_string()) } else { Ok(()) };
        FileResult { file: self.file, delivered, outcome, removal }
    }

    fn deliver(&mut self, delivered: &mut Vec<Delivered>) -> Result<(), ReceiveError> {
        let key = self.file.key;
        let ObjectShape::File(shape) = key.shape else { return Err(ReceiveError::Mismatch) };
        let mut trailer = match self.verify(shape) {
            Ok(trailer) => trailer,
            Err(TrailerError::Mismatch) => {
                return Err(self.drop_damage(shape).unwrap_or_else(ReceiveError::storage));
            }
            Err(TrailerError::Io(error)) => return Err(ReceiveError::storage(error)),
        };
        // The lock is held while saving, so that two versions of one file cannot cross.
        let mut versions =
            self.versions.as_ref().map(|it| it.lock().unwrap_or_else(PoisonError::into_inner));
        if trailer.is_bundle && trailer.size <= bundle::MOST_BYTES as u64 {
            let bytes = self.read(&trailer).map_err(ReceiveError::storage)?;
            if let Some(files) = bundle::read(key.id, &bytes) {
                return self.save_bundle(files, versions.as_deref_mut(), delivered);
            }
        }
        // The hash proves the content, but not the name and attributes that follow it.
        let first = (trailer.size / shape.block_bytes() as u64) as u32;
        let damaged = self.block_list().find_damaged(shape, first..shape.blocks());
        let has_name = damaged.map_err(ReceiveError::storage)?.is_empty();
        if !has_name {
            trailer = Trailer::new(&key.id.to_string(), trailer.size, trailer.hash);
        }
        let is_superseded = self.is_superseded(versions.as_deref(), &trailer, key.id);
        let file = SpooledFile { key, trailer: &trailer, is_superseded, storage: &*self.storage };
        let path = match &self.destination {
            Some(destination) => destination.save_file(&file).map_err(ReceiveError::destination)?,
            None => None,
        };
        versions.iter_mut().for_each(|versions| versions.note(&trailer.name, key.id, &self.order));
        let named = self.delivery(key.id, &trailer, path);
        delivered.push(if has_name { named } else { Delivered { name: None, ..named } });
        Ok(())
    }

    /// One file that cannot be saved keeps no other back.
    fn save_bundle(
        &self,
        mut files: Vec<BundledFile<'_>>,
        mut versions: Option<&mut Versions>,
        delivered: &mut Vec<Delivered>,
    ) -> Result<(), ReceiveError> {
        files.retain(|file| !self.file.saved.contains(&file.id));
        let mut small = Vec::new();
        for &BundledFile { id, ref trailer, bytes } in &files {
            let is_superseded = self.is_superseded(versions.as_deref(), trailer, id);
            let (name, attributes) = (&trailer.name, trailer.attributes);
            small.push(SmallFile { id, name, bytes, attributes, is_superseded });
        }
        let paths = match &self.destination {
            Some(destination) => destination.save_small_files(&small),
            None => files.iter().map(|_| Ok(None)).collect(),
        };
        let mut outcome = Ok(());
        for (BundledFile { id, trailer, .. }, path) in files.iter().zip(paths) {
            match path {
                Ok(path) => {
                    versions.iter_mut().for_each(|it| it.note(&trailer.name, *id, &self.order));
                    delivered.push(self.delivery(*id, trailer, path));
                }
                Err(error) => outcome = outcome.and(Err(ReceiveError::destination(error))),
            }
        }
        outcome
    }

    fn is_superseded(&self, versions: Option<&Versions>, trailer: &Trailer, id: Id) -> bool {
        versions.is_some_and(|versions| versions.is_superseded(&trailer.name, id, &self.order))
    }

    fn read(&self, trailer: &Trailer) -> io::Result<Vec<u8>> {
        let (key, storage) = (self.file.key, &*self.storage);
        let mut bytes = vec![0; trailer.size as usize];
        SpooledFile { key, trailer, is_superseded: false, storage }
            .reader()?
            .read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn delivery(&self, id: Id, trailer: &Trailer, path: Option<PathBuf>) -> Delivered {
        Delivered {
            id,
            name: Some(trailer.name.clone()),
            path,
            status: Status::Exact,
            reason: Reason::Complete,
            is_picture: false,
            bytes: trailer.size,
            psnr: None,
            packets: self.file.packets,
            bookmark: None,
            hash: Some(trailer.hash),
        }
    }

    fn verify(&mut self, shape: FileShape) -> Result<Trailer, TrailerError> {
        let name = names::blocks(self.file.key);
        let open = || self.storage.open(&name)?.ok_or(TrailerError::Mismatch);
        let mut blocks = open()?;
        // An earlier try may have cut off the end, and then failed to move the file.
        if let Some(saved) = self.storage.read(&names::end(self.file.key))?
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
        self.storage.remove(&names::end(self.file.key))?;
        self.block_list().remove(&damaged)?;
        Ok(ReceiveError::DamagedBlocks(damaged.len()))
    }

    fn block_list(&self) -> BlockList<'_> {
        BlockList { storage: &*self.storage, key: self.file.key }
    }
}
