//! What a receiver does between two events, in the order of urgency.

use std::sync::Arc;
use std::time::Duration;

use super::{ReceivePhase, Receiver};
use crate::receive::dispatch::Dispatcher;
use crate::receive::job::ReceiveWork;
use crate::receive::live::Live;
use crate::receive::objects::ObjectReport;
use crate::receive::{ReceiveError, ReceiveEvent, ReceiveWarning, tunnel};

impl Receiver {
    /// Does the most urgent thing, and says whether there was one.
    pub(super) fn step(&mut self) -> bool {
        let (now, loss) = (self.now, self.loss());
        let Dispatcher { live, tunnel, replays, log, .. } = &mut self.parts;
        if live.as_mut().is_some_and(|live| live.step(now, log))
            || tunnel.as_mut().is_some_and(|it| tunnel::step(it, now, replays.as_mut(), log))
        {
            return true;
        }
        let Dispatcher {
            objects, catalogue, accounts, heartbeat, deliveries, feedback, log, ..
        } = &mut self.parts;
        let is_running = matches!(self.phase, ReceivePhase::Running);
        if let Some(report) = objects.poll(now) {
            self.pass_on(report);
        } else if let Some(work) = deliveries.poll_job(now, &mut objects.spool, catalogue, accounts)
        {
            log.start(work);
        } else if let Some(packet) = feedback.as_mut().and_then(|feedback| feedback.poll(now, loss))
        {
            log.emit(ReceiveEvent::Feedback(packet));
        } else if let Some(key) = self.interrupted.pop_front_if(|_| !deliveries.is_full()) {
            objects.recall(now, key);
        } else if is_running && heartbeat.step(now, log) {
            accounts.give_up(now);
        } else if is_running && self.next_review().is_some_and(|at| at <= now) {
            self.parts.review_accounts(now, false);
        } else {
            return self.conclude();
        }
        true
    }

    /// The accounts wait until all that an earlier receiver left has been taken up.
    pub(super) fn next_review(&self) -> Option<Duration> {
        self.parts.accounts.poll_timeout().filter(|_| self.interrupted.is_empty())
    }

    fn pass_on(&mut self, report: ObjectReport) {
        let Dispatcher { objects, deliveries, log, .. } = &mut self.parts;
        match report {
            ObjectReport::Recovered(recovered) => {
                if recovered.is_doubtful {
                    log.warn(ReceiveWarning::Doubtful(recovered.key.id));
                }
                let recovered = Arc::new(recovered);
                deliveries.push_prefix(recovered.clone(), &mut objects.spool);
                log.emit(ReceiveEvent::Recovered(recovered));
            }
            ObjectReport::File { key, packets } => {
                deliveries.push_file(key, packets, &mut objects.spool)
            }
            ObjectReport::Incomplete(incomplete) => log.emit(ReceiveEvent::Incomplete(incomplete)),
            ObjectReport::StorageFailed { id, packets, error } => {
                let error = ReceiveError::storage(error);
                if let ReceivePhase::Finishing(stored @ Ok(())) = &mut self.phase {
                    *stored = Err(error.clone());
                }
                log.fail(id, packets, error);
            }
            ObjectReport::Warning(warning) => log.warn(warning),
            ObjectReport::Merged { from, into } => {
                deliveries.push_merge(from, into);
                log.emit(ReceiveEvent::Merged { from, into });
            }
            ObjectReport::Joined(id) => log.emit(ReceiveEvent::Joined(id)),
            ObjectReport::Solve(job) => log.start(ReceiveWork::Block(Box::new(job))),
            ObjectReport::Hash(job) => log.start(ReceiveWork::Hash(job)),
        }
    }

    /// Gives the last event once all work is done, and says whether it did.
    fn conclude(&mut self) -> bool {
        let Dispatcher { objects, deliveries, live, .. } = &self.parts;
        let ReceivePhase::Finishing(stored) = &self.phase else { return false };
        if !objects.is_idle() || !deliveries.is_idle() || !live.as_ref().is_none_or(Live::is_idle) {
            return false;
        }
        let outcome = deliveries.outcome().and(stored.clone());
        self.parts.accounts.give_up(self.now);
        self.parts.review_accounts(self.now, true);
        let Dispatcher { objects, log, .. } = &mut self.parts;
        if outcome.is_ok() {
            objects.spool.mark_reported();
        }
        if let files @ 1.. = objects.files_at_stake() {
            log.warn(ReceiveWarning::UnfinishedFiles(files));
        }
        log.emit(ReceiveEvent::Finished(outcome));
        self.phase = ReceivePhase::Finished;
        true
    }
}
