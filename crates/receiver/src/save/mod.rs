//! Turns what the protocol delivers into files, on a thread of its own.

mod embedded;
mod exact;
mod folder;
mod history;
mod names;
mod punctual;
mod queue;
mod recent;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use cliffless_daemon::{Context, Events, Failure};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Delivery, ObjectKey, Reason, Store};
use serde::Serialize;
use serde_json::json;

use crate::Args;
use crate::deadline::Timing;
use crate::spool::Spool;
use crate::tally::Tally;
use crate::view::View;
use embedded::Embedded;
pub(crate) use embedded::sample_limit;
use folder::Folder;
use queue::{Backlog, Queue};

const LULL: Duration = Duration::from_millis(500);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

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
            folder: Folder::new(args),
            embedded: Embedded::new(args)?,
            spool: spool.clone(),
            report_fate,
            events: context.events.clone(),
            tally,
            timing: timing.clone(),
            shortened: Backlog::default(),
            view,
            failed: Backlog::default(),
            last_failure: None,
            gave_up: false,
        };
        let jobs = queue.clone();
        let thread =
            std::thread::Builder::new().name("save".into()).spawn(move || clerk.run(&jobs))?;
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

struct Clerk {
    folder: Folder,
    embedded: Embedded,
    spool: Spool,
    report_fate: mpsc::Sender<(ObjectKey, Fate)>,
    events: Events,
    tally: Tally,
    timing: Timing,
    /// Pictures that their deadline cut short, to be saved in full in a lull.
    shortened: Backlog,
    view: View,
    failed: Backlog,
    last_failure: Option<Failure>,
    /// Whether a failed job was dropped for want of room.
    gave_up: bool,
}

impl Clerk {
    fn run(mut self, queue: &Queue) -> Result<(), Failure> {
        let _closed_even_by_a_panic = queue.guard();
        let mut last_retry = Instant::now();
        while let Some(job) = queue.pop(self.patience()) {
            match job {
                Some(job) => self.attempt_in_time(job),
                None => _ = self.finish_shortened(),
            }
            if last_retry.elapsed() >= RETRY_INTERVAL {
                self.retry();
                last_retry = Instant::now();
            }
        }
        while self.finish_shortened() {}
        self.retry();
        self.last_failure.filter(|_| self.gave_up || !self.failed.is_empty()).map_or(Ok(()), Err)
    }

    fn patience(&self) -> Option<Duration> {
        let lull = (!self.shortened.is_empty()).then_some(LULL);
        lull.or((!self.failed.is_empty()).then_some(RETRY_INTERVAL))
    }

    fn retry(&mut self) {
        let mut failed = std::mem::take(&mut self.failed);
        while let Some(job) = failed.pop() {
            self.attempt(job);
        }
    }

    fn attempt(&mut self, job: Job) {
        let key = job.key();
        self.failed.remove(key);
        let (outcome, reason, packets) = match &job {
            Job::Embedded(delivery) => {
                (self.embedded.save(delivery, &self.folder), delivery.reason, delivery.packets)
            }
            &Job::File { packets, .. } => {
                (exact::save(key, &self.spool, &self.folder).map(Some), Reason::Complete, packets)
            }
        };
        match &outcome {
            Ok(Some(saved)) => self.announce(saved, reason, packets),
            Ok(None) => {}
            Err(Setback::Write(failure) | Setback::Undecodable(failure)) => {
                tracing::warn!("{}: {failure}", key.id);
                let (id, message) = (key.id.to_string(), failure.to_string());
                self.events.emit(&json!({"event": "error", "id": id, "message": message}));
            }
        }
        match outcome {
            Ok(_) if job.is_final() => {
                self.spool.discard(key);
                let _ = self.report_fate.send((key, Fate::Settled));
            }
            Ok(_) => {}
            Err(Setback::Undecodable(_)) => {
                self.tally.undecodable.inc();
                if let Job::File { .. } = job {
                    self.spool.discard(key);
                    let _ = self.report_fate.send((key, Fate::Wanted));
                } else {
                    // The spool keeps it while there is room, for a run with other limits.
                    self.spool.unpin(key);
                    let _ = job.is_final().then(|| self.report_fate.send((key, Fate::Settled)));
                }
            }
            Err(Setback::Write(failure)) => {
                self.tally.write_failures.inc();
                self.last_failure = Some(failure);
                self.failed.push(job);
                while self.failed.is_full()
                    && let Some(dropped) = self.failed.pop()
                {
                    self.spool.unpin(dropped.key());
                    let _ = self.report_fate.send((dropped.key(), Fate::Wanted));
                    self.gave_up = true;
                }
            }
        }
    }

    fn announce(&self, saved: &Saved, reason: Reason, packets: u64) {
        let Saved { id, path, status, is_picture, bytes, bookmark } = saved;
        let event = json!({
            "event": "delivered", "id": id.to_string(), "path": path.to_string_lossy(),
            "status": status, "reason": reason.as_str(), "bytes": bytes, "packets": packets,
            "continue": bookmark.map(|bookmark| bookmark.to_string()),
        });
        let status = event["status"].as_str().unwrap_or_default();
        let more =
            bookmark.map(|at| format!("; refine it with --continue {at}")).unwrap_or_default();
        tracing::info!("{path:?}: {status}, {bytes} bytes from {packets} packets{more}");
        self.view.saved(*id, path, status, *is_picture);
        self.tally.delivered.inc();
        self.events.emit(&event);
    }
}
