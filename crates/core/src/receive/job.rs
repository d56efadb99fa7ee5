//! The slow work that a receiver hands to its driver.

use std::fmt;
use std::sync::Arc;

use super::delivery::{
    AmendmentJob, AmendmentResult, FileJob, FileResult, PrefixJob, PrefixResult,
};
use super::live::{FrameJob, FrameResult};
use super::objects::{BlockJob, BlockResult};
use super::spool::{HashJob, HashResult};

/// Work that can run on any thread, at any time and in any order. The receiver goes on meanwhile,
/// but what the job is for waits until its result is back.
#[must_use = "what a job is for waits until its result is back"]
pub struct ReceiveJob {
    owner: ReceiverMark,
    work: ReceiveWork,
}

/// Tells one receiver's jobs from another's.
#[derive(Clone, Default)]
pub(super) struct ReceiverMark(Arc<()>);

pub(super) enum ReceiveWork {
    Block(Box<BlockJob>),
    Hash(HashJob),
    Prefix(Box<PrefixJob>),
    Amendment(Box<AmendmentJob>),
    File(Box<FileJob>),
    Frame(Box<FrameJob>),
}

/// What a job is for. Jobs of one kind may share a thread, so that none holds up another kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReceiveJobKind {
    /// Repairing a block of a file.
    Repair,
    /// Syncing and hashing a large file while it arrives.
    Hash,
    /// Decoding a picture or checking a file, and putting it in the destination.
    Save,
    /// Decoding a frame of progressive video, which has a deadline.
    Frame,
}

/// For [`Receiver::handle_result`](super::Receiver::handle_result) of the receiver that gave the job.
#[must_use = "what a job is for waits until its result is back"]
pub struct ReceiveJobResult {
    owner: ReceiverMark,
    outcome: ReceiveOutcome,
}

pub(super) enum ReceiveOutcome {
    Block(BlockResult),
    Hash(HashResult),
    Prefix(Box<PrefixResult>),
    Amendment(Box<AmendmentResult>),
    File(Box<FileResult>),
    Frame(FrameResult),
}

impl ReceiveJob {
    pub(super) fn new(owner: ReceiverMark, work: ReceiveWork) -> Self {
        Self { owner, work }
    }

    /// What it is for.
    pub fn kind(&self) -> ReceiveJobKind {
        match self.work {
            ReceiveWork::Block(_) => ReceiveJobKind::Repair,
            ReceiveWork::Hash(_) => ReceiveJobKind::Hash,
            ReceiveWork::Prefix(_) | ReceiveWork::Amendment(_) | ReceiveWork::File(_) => {
                ReceiveJobKind::Save
            }
            ReceiveWork::Frame(_) => ReceiveJobKind::Frame,
        }
    }

    /// Does the work.
    pub fn run(self) -> ReceiveJobResult {
        let outcome = match self.work {
            ReceiveWork::Block(job) => ReceiveOutcome::Block(job.run()),
            ReceiveWork::Hash(job) => ReceiveOutcome::Hash(job.run()),
            ReceiveWork::Prefix(job) => ReceiveOutcome::Prefix(Box::new(job.run())),
            ReceiveWork::Amendment(job) => ReceiveOutcome::Amendment(Box::new(job.run())),
            ReceiveWork::File(job) => ReceiveOutcome::File(Box::new(job.run())),
            ReceiveWork::Frame(job) => ReceiveOutcome::Frame(job.run()),
        };
        ReceiveJobResult { owner: self.owner, outcome }
    }
}

impl ReceiveJobResult {
    /// The outcome, unless the job was another receiver's.
    pub(super) fn open(self, owner: &ReceiverMark) -> Option<ReceiveOutcome> {
        Arc::ptr_eq(&self.owner.0, &owner.0).then_some(self.outcome)
    }
}

impl fmt::Debug for ReceiveJob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ReceiveJob").field(&self.kind()).finish()
    }
}

impl fmt::Debug for ReceiveJobResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReceiveJobResult").finish_non_exhaustive()
    }
}
