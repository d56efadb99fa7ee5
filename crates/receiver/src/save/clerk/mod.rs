//! The saving thread: takes each job in turn, says what became of it, and retries failed writes.

mod punctual;

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use cliffless_daemon::{Events, Failure};
use cliffless_protocol::{ObjectKey, Reason, Store};
use serde_json::json;

use super::embedded::Embedded;
use super::folder::Folder;
use super::queue::{Backlog, Queue};
use super::{Fate, Job, Saved, Setback, exact};
use crate::deadline::Timing;
use crate::spool::Spool;
use crate::tally::Tally;
use crate::view::View;

const LULL: Duration = Duration::from_millis(500);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Clerk {
    pub queue: Arc<Queue>,
    pub folder: Folder,
    pub embedded: Embedded,
    pub spool: Spool,
    pub report_fate: mpsc::Sender<(ObjectKey, Fate)>,
    pub events: Events,
    pub tally: Tally,
    pub timing: Timing,
    pub view: View,
    pub leftovers: Leftovers,
}

/// Jobs to come back to.
#[derive(Default)]
pub(super) struct Leftovers {
    /// Pictures that their deadline cut short, to be saved in full in a lull.
    shortened: Backlog,
    failed: Backlog,
    last_failure: Option<Failure>,
    /// Whether a failed job was dropped for want of room.
    gave_up: bool,
}

impl Clerk {
    pub fn run(mut self) -> Result<(), Failure> {
        let queue = self.queue.clone();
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
        let Leftovers { last_failure, gave_up, failed, .. } = self.leftovers;
        last_failure.filter(|_| gave_up || !failed.is_empty()).map_or(Ok(()), Err)
    }

    fn patience(&self) -> Option<Duration> {
        let lull = (!self.leftovers.shortened.is_empty()).then_some(LULL);
        lull.or((!self.leftovers.failed.is_empty()).then_some(RETRY_INTERVAL))
    }

    fn retry(&mut self) {
        let mut failed = std::mem::take(&mut self.leftovers.failed);
        while let Some(job) = failed.pop() {
            self.attempt(job);
        }
    }

    fn attempt(&mut self, job: Job) {
        let key = job.key();
        self.leftovers.failed.remove(key);
        let (outcome, reason, packets) = match &job {
            Job::Embedded(delivery) => {
                let is_followed = job.adds_to().is_some_and(|id| self.queue.adds_to(id));
                (
                    self.embedded.save(delivery, is_followed, &self.folder),
                    delivery.reason,
                    delivery.packets,
                )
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
                self.leftovers.last_failure = Some(failure);
                self.leftovers.failed.push(job);
                while self.leftovers.failed.is_full()
                    && let Some(dropped) = self.leftovers.failed.pop()
                {
                    self.spool.unpin(dropped.key());
                    let _ = self.report_fate.send((dropped.key(), Fate::Wanted));
                    self.leftovers.gave_up = true;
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
