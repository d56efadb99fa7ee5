//! Turns what the protocol delivers into files, on a thread of its own.

mod clerk;
mod embedded;
mod exact;
mod folder;
mod history;
mod names;
mod queue;
mod recent;
mod record;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use cliffless_daemon::{Context, Failure};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Delivery, ObjectKey};
use serde::Serialize;

use crate::Args;
use crate::deadline::Timing;
use crate::spool::Spool;
use crate::tally::Tally;
use crate::view::View;
use clerk::Clerk;
use embedded::Embedded;
use folder::Folder;
use queue::Queue;

pub(crate) enum Job {
    Embedded(Delivery),
    File { key: ObjectKey, packets: u64 },
}

impl Job {
    pub fn key(&self) -> ObjectKey {
        match self {
            Self::Embedded(Delivery { key, .. }) | Self::File { key, .. } => *key,
        }
    }

    /// The object whose prefix it may lengthen.
    fn adds_to(&self) -> Option<Id> {
        let Self::Embedded(Delivery { key, prefix, .. }) = self else { return None };
        match prefix.content {
            Content::Picture | Content::Payload => Some(key.id),
            Content::Continuation => Bookmark::split(&prefix.bytes).map(|(at, _)| at.id),
            Content::Frame | Content::Independent => None,
        }
    }

    /// Whether no packet could improve the object.
    pub fn is_final(&self) -> bool {
        !matches!(self, Self::Embedded(delivery) if !delivery.prefix.is_complete())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Partial,
    Complete,
    Exact,
}

/// A file that is in place.
struct Saved {
    id: Id,
    path: PathBuf,
    status: Status,
    /// Whether we decoded it, and did not just copy its bytes from the link.
    is_picture: bool,
    bytes: u64,
    /// Where a later pass could take up.
    bookmark: Option<Bookmark>,
}

enum Setback {
    /// The disk's fault, so worth another try.
    Write(Failure),
    /// The object's own.
    Undecodable(Failure),
}

/// What became of a whole object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    /// Its packets are of no more use.
    Settled,
    /// It failed its hash or could not be kept, and may be received afresh.
    Wanted,
}

/// The worker's end of the saving thread.
pub(crate) struct Saver {
    queue: Arc<Queue>,
    spool: Spool,
    fates: mpsc::Receiver<(ObjectKey, Fate)>,
    /// Whole objects whose fate is not known yet.
    unsettled: HashSet<ObjectKey>,
    thread: JoinHandle<Result<(), Failure>>,
}

impl Saver {
    pub fn start(
        args: &Args,
        context: &Context,
        timing: &Timing,
        spool: Spool,
        tally: Tally,
        view: View,
    ) -> Result<Self, Failure> {
        let queue = Arc::new(Queue::default());
        let (report_fate, fates) = mpsc::channel();
        let clerk = Clerk {
            queue: queue.clone(),
            folder: Folder::new(args),
            embedded: Embedded::new(args)?,
            spool: spool.clone(),
            report_fate,
            events: context.events.clone(),
            tally,
            timing: timing.clone(),
            view,
            leftovers: Default::default(),
        };
        let thread = std::thread::Builder::new().name("save".into()).spawn(|| clerk.run())?;
        Ok(Self { queue, spool, fates, unsettled: HashSet::new(), thread })
    }

    /// Waits while the queue is full.
    pub fn push(&mut self, job: Job) {
        if job.is_final() {
            self.unsettled.insert(job.key());
            self.spool.pin(job.key());
        }
        self.queue.push(job);
    }

    pub fn next_fate(&mut self) -> Option<(ObjectKey, Fate)> {
        self.fates.try_recv().ok().inspect(|(key, _)| _ = self.unsettled.remove(key))
    }

    pub fn is_saving(&self, id: Id) -> bool {
        self.unsettled.iter().any(|key| key.id == id)
    }

    /// Waits for every job. It fails if one could not be written even at the end.
    pub fn finish(self) -> Result<(), Failure> {
        self.queue.close();
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
