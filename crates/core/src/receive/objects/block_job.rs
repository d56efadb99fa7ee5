//! Decodes one block of a file into the spool, and rations how many such jobs are out at once.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cliffless_fec::lt::Decoded;
use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::{BlockDecoder, FileShape};
use cliffless_protocol::prsb::{Allowance, Governor};

use super::journal::Journal;
use crate::receive::ReceiveSettings;
use crate::receive::spool::{BlockCheck, Spool, names};
use crate::storage::Storage;

/// The blocks of a sender's window, which all become ready at about the same time.
pub(super) const MOST_JOBS: usize = 4;
/// Packets that are out in jobs cannot be shelved, so they get one part in this many of the memory.
const MEMORY_SHARE: usize = 4;

/// The memory in which the last block was decoded. One serves all files. Clones share it.
#[derive(Clone, Default)]
struct Workspace(Arc<Mutex<Decoded>>);

impl Workspace {
    fn lock(&self) -> MutexGuard<'_, Decoded> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct BlockJob {
    key: ObjectKey,
    shape: FileShape,
    number: u32,
    journal: Journal,
    storage: Arc<dyn Storage>,
    governor: Governor,
    workspace: Workspace,
}

pub(crate) struct BlockResult {
    pub(super) key: ObjectKey,
    pub(super) number: u32,
    /// The job's own, handed back.
    pub(super) journal: Journal,
    /// The block's checksum once it is in the spool. It is not if its symbols were too few.
    pub(super) decoded: io::Result<Option<BlockCheck>>,
    /// Of its journal in the spool.
    pub(super) damaged_bytes: usize,
}

impl BlockJob {
    pub fn run(self) -> BlockResult {
        let Self { key, number, .. } = self;
        let earlier = std::mem::take(&mut *self.workspace.lock());
        let mut decoder = BlockDecoder::new(self.shape, earlier);
        let read = self.journal.replay(&*self.storage, key, number, |packet| decoder.add(&packet));
        let damaged_bytes = *read.as_ref().unwrap_or(&0);
        let decoded = read.and_then(|_| self.decode(decoder));
        BlockResult { key, number, journal: self.journal, decoded, damaged_bytes }
    }

    fn decode(&self, decoder: BlockDecoder) -> io::Result<Option<BlockCheck>> {
        let Some(decoded) = decoder.finish(&Allowance::new(Some(&self.governor), None)) else {
            return Ok(None);
        };
        let offset = u64::from(self.number) * self.shape.block_bytes() as u64;
        self.storage.write_at(&names::blocks(self.key), offset, &decoded.source)?;
        let check = BlockCheck::of(self.number, &decoded.source);
        *self.workspace.lock() = decoded;
        Ok(Some(check))
    }
}

/// Makes the jobs. One that finds no room is run at once by the receiver, which holds its input back.
pub(super) struct BlockJobs {
    governor: Governor,
    workspace: Workspace,
    /// Those that the driver has yet to take.
    ready: VecDeque<BlockJob>,
    jobs_out: usize,
    bytes_out: usize,
    most_bytes: usize,
    /// Whether even a block that needs no repair goes to the driver, as a live stream would have to
    /// wait while it is copied.
    pub hands_out_copies: bool,
}

impl BlockJobs {
    pub fn new(governor: Governor, settings: &ReceiveSettings) -> Self {
        Self {
            governor,
            workspace: Workspace::default(),
            ready: VecDeque::new(),
            jobs_out: 0,
            bytes_out: 0,
            most_bytes: settings.memory / MEMORY_SHARE,
            hands_out_copies: settings.streams,
        }
    }

    pub fn make(
        &self,
        spool: &Spool,
        key: ObjectKey,
        shape: FileShape,
        number: u32,
        journal: Journal,
    ) -> BlockJob {
        BlockJob {
            key,
            shape,
            number,
            journal,
            storage: spool.storage().clone(),
            governor: self.governor.clone(),
            workspace: self.workspace.clone(),
        }
    }

    pub fn has_room_for(&self, job: &BlockJob) -> bool {
        self.jobs_out < MOST_JOBS && self.bytes_out + job.journal.memory() <= self.most_bytes
    }

    pub fn hand_out(&mut self, job: BlockJob) {
        self.jobs_out += 1;
        self.bytes_out += job.journal.memory();
        self.ready.push_back(job);
    }

    pub fn poll(&mut self) -> Option<BlockJob> {
        self.ready.pop_front()
    }

    pub fn take_back(&mut self, result: &BlockResult) {
        self.jobs_out -= 1;
        self.bytes_out -= result.journal.memory();
    }

    pub fn is_idle(&self) -> bool {
        self.jobs_out == 0
    }

    pub fn free_workspace(&self) {
        *self.workspace.lock() = Decoded::default();
    }
}
