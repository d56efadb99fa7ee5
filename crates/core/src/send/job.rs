//! Slow work, which leaves the sender as a job and comes back as a result.
//!
//! At most one job that prepares an item or a pass, one that saves progress or reads blocks, and one
//! that codes a frame are out at a time, and each takes with it what it changes. So the order of
//! results cannot matter.

use std::sync::Arc;
use std::{fmt, io};

use super::notice::Remark;
use super::outgoing::{LoadBlocks, Outgoing, PacketMaker};
use super::prepare::{
    BundleOrder, PassOrder, PassPreparer, PrepareOrder, PreparedBundle, PreparedPass, Preparer,
};
use super::report::FailedItem;
use super::state::{NoteSent, SaveProgress};
use super::stream::frame_coder::{CodeFrame, CodedFrame};

/// Tells one sender's jobs from another's.
#[derive(Clone, Default)]
pub(super) struct Owner(Arc<()>);

pub(super) enum SendWork {
    Prepare(Box<Preparer>, PrepareOrder),
    PrepareBundle(Box<Preparer>, BundleOrder),
    PreparePass(Box<PassPreparer>, PassOrder),
    SaveProgress(SaveProgress),
    LoadBlocks(LoadBlocks),
    NoteSent(NoteSent),
    CodeFrame(CodeFrame),
}

pub(super) enum SendOutcome {
    Prepared(Box<Preparer>, Result<Box<Outgoing>, FailedItem>),
    BundlePrepared(Box<Preparer>, PreparedBundle),
    PassPrepared(Box<PassPreparer>, Box<PreparedPass>),
    ProgressSaved(io::Result<()>),
    BlocksLoaded(PacketMaker, io::Result<()>),
    Noted,
    FrameCoded(CodedFrame),
}

/// Slow work: reading and coding a picture or a frame, hashing a file, or writing to the storage.
///
/// What depends on a job waits until its result is handled, however long that takes.
#[must_use = "the sender waits for the job's result"]
pub struct SendJob {
    owner: Owner,
    task: Box<SendWork>,
}

impl SendJob {
    pub(super) fn new(owner: Owner, task: SendWork) -> Self {
        Self { owner, task: Box::new(task) }
    }

    /// Does the work, which may take seconds.
    pub fn run(self) -> SendJobResult {
        let mut remarks = Vec::new();
        let outcome = match *self.task {
            SendWork::Prepare(mut preparer, order) => {
                let prepared = preparer.prepare(order, &mut remarks);
                SendOutcome::Prepared(preparer, prepared.map(Box::new))
            }
            SendWork::PrepareBundle(mut preparer, order) => {
                let prepared = preparer.prepare_bundle(order, &mut remarks);
                SendOutcome::BundlePrepared(preparer, prepared)
            }
            SendWork::PreparePass(mut preparer, order) => {
                let prepared = preparer.prepare(order, &mut remarks);
                SendOutcome::PassPrepared(preparer, Box::new(prepared))
            }
            SendWork::SaveProgress(save) => SendOutcome::ProgressSaved(save.run()),
            SendWork::LoadBlocks(load) => {
                let (maker, loaded) = load.run();
                SendOutcome::BlocksLoaded(maker, loaded)
            }
            SendWork::NoteSent(note) => {
                note.run(&mut remarks);
                SendOutcome::Noted
            }
            SendWork::CodeFrame(frame) => SendOutcome::FrameCoded(frame.run(&mut remarks)),
        };
        SendJobResult { owner: self.owner, outcome: Box::new(outcome), remarks }
    }

    /// Whether it only writes to the storage. Packets may be waiting for such a job, so a driver
    /// with threads should not queue it behind the coding of a picture.
    pub fn is_write(&self) -> bool {
        matches!(*self.task, SendWork::SaveProgress(_) | SendWork::NoteSent(_))
    }
}

impl fmt::Debug for SendJob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self.task {
            SendWork::Prepare(..) => "SendJob(prepare an item)",
            SendWork::PrepareBundle(..) => "SendJob(prepare a bundle)",
            SendWork::PreparePass(..) => "SendJob(prepare a pass)",
            SendWork::SaveProgress(_) => "SendJob(save progress)",
            SendWork::LoadBlocks(_) => "SendJob(read blocks)",
            SendWork::NoteSent(_) => "SendJob(note an item as sent)",
            SendWork::CodeFrame(_) => "SendJob(code a frame)",
        })
    }
}

/// What a [`SendJob`] gives, for [`Sender::handle_result`](super::Sender::handle_result).
#[must_use = "the sender waits for this result"]
pub struct SendJobResult {
    owner: Owner,
    outcome: Box<SendOutcome>,
    remarks: Vec<Remark>,
}

impl SendJobResult {
    /// Its contents, if its job was this owner's.
    pub(super) fn open(self, owner: &Owner) -> Option<(SendOutcome, Vec<Remark>)> {
        Arc::ptr_eq(&self.owner.0, &owner.0).then_some((*self.outcome, self.remarks))
    }
}

impl fmt::Debug for SendJobResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendJobResult").finish_non_exhaustive()
    }
}
