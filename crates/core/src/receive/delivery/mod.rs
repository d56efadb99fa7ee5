//! Decides what to save and when, and what becomes of an object once that has been tried.

mod amendment;
mod backlog;
mod file;
mod history;
mod independent;
mod prefix;
mod prefix_job;
mod recent;
mod record;
mod records;
mod released;
mod versions;

use std::collections::HashSet;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amendment::Amendment;
pub(super) use amendment::{AmendmentJob, AmendmentResult};
pub(super) use backlog::MOST_TASKS;
use backlog::{Backlog, SaveTask};
use cliffless_protocol::ObjectKey;
use cliffless_protocol::prsb::{Governor, Stage};
use cliffless_protocol::wire::Id;
use file::WholeFile;
pub(super) use file::{FileJob, FileResult};
pub(super) use history::MOST_RECORDS;
pub(super) use prefix::MOST_WAITING;
use prefix::PrefixSaver;
pub(super) use prefix_job::{PrefixJob, PrefixResult};
pub(super) use record::{DeliveryRecord, SourcePiece};
pub(super) use records::Records;
pub(super) use versions::{SendingOrder, Versions};

use super::accounts::Accounts;
use super::catalogue::Catalogue;
use super::event::ReceiveLog;
use super::job::ReceiveWork;
use super::objects::Objects;
use super::spool::{Receipt, Receipts, Spool};
use super::{
    Delivered, Destination, LONGEST_PART, ReceiveError, ReceiveEvent, ReceiveSettings,
    ReceiveWarning, Recovered,
};
use crate::storage::Storage;

/// A picture that its deadline cut short is saved in full after this long with nothing else to save.
const LULL: Duration = Duration::from_millis(500);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// Enough that the saving of small files never waits for the receiver to hand out the next.
const MOST_FILE_JOBS: usize = 64;
/// The time allowed for decoding a picture, until one has been seen.
const FIRST_LEAD: Duration = Duration::from_millis(500);

pub(super) struct DeliveryQueue {
    governor: Governor,
    deadline: Option<Duration>,
    memory: usize,
    /// Without one, files are only checked, and prefixes are left alone.
    destination: Option<Arc<dyn Destination>>,
    /// It leaves with each job for a prefix, so those run one at a time.
    saver: Option<Box<PrefixSaver>>,
    /// The saver's records, which can be read while it is away.
    pub records: Option<Records>,
    /// Only durable storage gets them.
    receipts: Option<Receipts>,
    /// Only for a destination that overwrites.
    versions: Option<Arc<Mutex<Versions>>>,
    jobs_out: usize,
    /// The object that the saver is away with.
    being_decoded: Option<Id>,
    waiting: Backlog,
    /// Pictures that their deadline cut short.
    shortened: Backlog,
    /// When the next of those is saved in full, if nothing else has come to be saved.
    lull_at: Duration,
    failed: Backlog,
    /// When those are tried again.
    retry_at: Duration,
    last_failure: Option<ReceiveError>,
    /// Whether a failed task was dropped for want of room.
    has_given_up: bool,
    /// Whole objects that are not yet known to be delivered.
    unsettled: HashSet<Id>,
    /// The work that all of the last picture with a deadline took.
    picture_work: Option<f64>,
    is_finishing: bool,
    has_made_last_retry: bool,
}

impl DeliveryQueue {
    pub fn new(
        settings: &ReceiveSettings,
        governor: &Governor,
        storage: &Arc<dyn Storage>,
        destination: Option<Arc<dyn Destination>>,
    ) -> io::Result<Self> {
        let saver = destination.clone().map(|to| PrefixSaver::new(settings, storage, to));
        let saver = saver.transpose()?.map(Box::new);
        let receipts = Receipts::new(storage.clone(), settings.history_size());
        Ok(Self {
            governor: governor.clone(),
            deadline: settings.deadline,
            memory: settings.memory,
            destination,
            records: saver.as_ref().map(|saver| saver.records()),
            receipts: storage.is_durable().then_some(receipts),
            saver,
            versions: None,
            jobs_out: 0,
            being_decoded: None,
            waiting: Backlog::default(),
            shortened: Backlog::default(),
            lull_at: Duration::ZERO,
            failed: Backlog::default(),
            retry_at: Duration::ZERO,
            last_failure: None,
            has_given_up: false,
            unsettled: HashSet::new(),
            picture_work: None,
            is_finishing: false,
            has_made_last_retry: false,
        })
    }

    /// Learns which version of each file an earlier receiver left, if the destination overwrites.
    pub fn take_up_versions(&mut self, receipts: &[Receipt], order: &SendingOrder) {
        if self.destination.as_ref().is_some_and(|destination| destination.overwrites()) {
            let mut versions = Versions::default();
            for receipt in receipts {
                receipt.name.iter().for_each(|name| versions.note(name, receipt.id(), order));
            }
            self.versions = Some(Arc::new(Mutex::new(versions)));
        }
    }

    pub fn push_prefix(&mut self, recovered: Arc<Recovered>, spool: &mut Spool) {
        if self.destination.is_some() {
            self.push(SaveTask::Prefix { due: recovered.due, recovered, is_shown: false }, spool);
        }
    }

    pub fn push_file(&mut self, key: ObjectKey, packets: u64, spool: &mut Spool) {
        self.push(SaveTask::File(WholeFile { key, packets, saved: HashSet::new() }), spool);
    }

    fn push(&mut self, task: SaveTask, spool: &mut Spool) {
        if let Some(key) = task.key().filter(|_| task.is_final()) {
            self.unsettled.insert(key.id);
            spool.pin(key);
        }
        self.waiting.push(task);
    }

    /// Renames an object if it has been delivered under its id, as the catalogue now names it.
    pub fn push_name(&mut self, id: Id) {
        if self.may_be_delivered(id) {
            self.waiting.push(SaveTask::Amendment(Amendment::Name(id)));
        }
    }

    /// Leaves one file for two objects that have proved to be one.
    pub fn push_merge(&mut self, part: Id, whole: Id) {
        if self.may_be_delivered(part) {
            self.waiting.push(SaveTask::Amendment(Amendment::Merge { part, whole }));
        }
    }

    /// Whether an object may be in the destination once the tasks that wait are done.
    fn may_be_delivered(&self, id: Id) -> bool {
        let is_known = |saver: &PrefixSaver| saver.has_record(id) || !self.waiting.is_empty();
        self.destination.is_some() && self.saver.as_deref().is_none_or(is_known)
    }

    /// Whether a whole object is still to be delivered, so that its sender must not stop yet.
    pub fn is_saving(&self, id: Id) -> bool {
        self.unsettled.contains(&id)
    }

    /// The objects that may be delivered with no more packets.
    pub fn at_work(&self) -> impl Iterator<Item = Id> {
        let decoded = self.being_decoded.filter(|_| self.saver.is_none());
        self.unsettled
            .iter()
            .copied()
            .chain(self.waiting.ids())
            .chain(self.failed.ids())
            .chain(decoded)
    }

    pub fn is_full(&self) -> bool {
        self.waiting.is_full()
    }

    pub fn is_overloaded(&self) -> bool {
        self.waiting.is_overloaded(self.memory)
    }

    /// How long before its deadline a picture stops waiting for packets: half of it at most.
    pub fn lead(&self) -> Duration {
        let Some(deadline) = self.deadline else { return Duration::ZERO };
        let decoding = |work| self.governor.lead_time(Stage::Picture, work);
        (self.picture_work.map_or(FIRST_LEAD, decoding) + deadline / 10).min(deadline / 2)
    }

    /// From now on nothing waits for its time, and what has failed gets one more try.
    pub fn finish(&mut self) {
        self.is_finishing = true;
    }

    pub fn is_idle(&self) -> bool {
        self.jobs_out == 0 && self.waiting.is_empty()
    }

    /// The last failure, if something has not been saved.
    pub fn outcome(&self) -> Result<(), ReceiveError> {
        let has_unsaved = self.has_given_up || !self.failed.is_empty();
        self.last_failure.clone().filter(|_| has_unsaved).map_or(Ok(()), Err)
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        let lull = (self.is_idle() && !self.shortened.is_empty()).then_some(self.lull_at);
        let retry = (!self.failed.is_empty()).then_some(self.retry_at);
        lull.into_iter().chain(retry).min()
    }

    /// The next job, unless it has to wait for one that is out.
    pub fn poll_job(
        &mut self,
        now: Duration,
        spool: &mut Spool,
        catalogue: &Catalogue,
        accounts: &Accounts,
    ) -> Option<ReceiveWork> {
        self.requeue(now);
        let can_start = match self.waiting.front()? {
            SaveTask::Prefix { .. } | SaveTask::Amendment(_) => self.saver.is_some(),
            SaveTask::File(file) => self.jobs_out < MOST_FILE_JOBS && !spool.is_hashing(file.key),
        };
        if !can_start {
            return None;
        }
        let task = self.waiting.pop()?;
        self.shortened.remove(task.task_key());
        self.failed.remove(task.task_key());
        self.jobs_out += 1;
        let is_followed = task.adds_to().is_some_and(|id| self.waiting.adds_to(id));
        let storage = spool.storage().clone();
        let mut ids = task.adds_to().into_iter().chain([task.id()]);
        let name = ids.find_map(|id| catalogue.name_of(id)).map(str::to_owned);
        if !matches!(task, SaveTask::File(_)) {
            self.being_decoded = task.adds_to().or(Some(task.id()));
        }
        Some(match task {
            SaveTask::Prefix { recovered, due, is_shown } => {
                ReceiveWork::Prefix(Box::new(PrefixJob {
                    saver: self.saver.take()?,
                    governor: self.governor.clone(),
                    spool: spool.holds(recovered.key).then_some(storage),
                    recovered,
                    due,
                    is_followed,
                    is_shown,
                    name,
                }))
            }
            SaveTask::Amendment(amendment) => {
                let saver = self.saver.take()?;
                ReceiveWork::Amendment(Box::new(AmendmentJob { saver, amendment, name }))
            }
            SaveTask::File(file) => ReceiveWork::File(Box::new(FileJob {
                digest: spool.take_digest(file.key),
                file,
                storage,
                destination: self.destination.clone(),
                versions: self.versions.clone(),
                order: self.versions.as_ref().map(|_| accounts.sending_order()).unwrap_or_default(),
            })),
        })
    }

    /// Brings back the tasks whose time has come, unless a newer state of their object waits.
    fn requeue(&mut self, now: Duration) {
        let mut due = Vec::new();
        let is_lull = self.is_idle() && (self.is_finishing || self.lull_at <= now);
        if is_lull || self.shortened.is_full() {
            due.extend(self.shortened.pop());
        }
        let is_last_retry =
            self.is_finishing && self.is_idle() && due.is_empty() && !self.has_made_last_retry;
        if !self.failed.is_empty() && (is_last_retry || !self.is_finishing && self.retry_at <= now)
        {
            self.has_made_last_retry = is_last_retry;
            due.extend(std::iter::from_fn(|| self.failed.pop()));
        }
        for task in due {
            if !self.waiting.contains(task.task_key()) {
                self.waiting.push(task);
            }
        }
    }

    /// Gives the object's id if its packets are of no more use.
    pub fn handle_prefix(
        &mut self,
        now: Duration,
        result: PrefixResult,
        objects: &mut Objects,
        log: &mut ReceiveLog,
    ) -> Option<Id> {
        let PrefixResult { saver, recovered, was_shortened, full_work, warnings, outcome, stored } =
            result;
        self.saver = Some(saver);
        self.picture_work = full_work.or(self.picture_work);
        warnings.into_iter().for_each(|warning| log.warn(warning));
        let is_shown = outcome.is_ok() && !was_shortened;
        let task = SaveTask::Prefix { recovered, due: None, is_shown };
        let saved = self.announce(now, &task, outcome, log);
        if was_shortened {
            self.shortened.push(task);
            return None;
        }
        let outcome = saved.and_then(|()| check_stored(stored, &task, log));
        self.settle(now, task, outcome, objects, log)
    }

    pub fn handle_amendment(
        &mut self,
        now: Duration,
        result: AmendmentResult,
        objects: &mut Objects,
        log: &mut ReceiveLog,
    ) {
        let AmendmentResult { saver, amendment, warnings, outcome, stored } = result;
        self.saver = Some(saver);
        warnings.into_iter().for_each(|warning| log.warn(warning));
        let task = SaveTask::Amendment(amendment);
        let saved = self.announce(now, &task, outcome, log);
        if let Err(error) = saved.and_then(|()| check_stored(stored, &task, log)) {
            self.retry_later(now, task, error, objects, log);
        }
    }

    /// As [`Self::handle_prefix`].
    pub fn handle_file(
        &mut self,
        now: Duration,
        result: FileResult,
        objects: &mut Objects,
        log: &mut ReceiveLog,
    ) -> Option<Id> {
        let FileResult { file, delivered, outcome, removal } = result;
        if let Err(error) = removal {
            log.warn(ReceiveWarning::Disk(error));
        }
        if delivered.iter().any(|delivered| delivered.name.is_none()) {
            log.warn(ReceiveWarning::DamagedName(file.key.id));
        }
        if let Some(receipts) = self.receipts.as_mut().filter(|_| !delivered.is_empty()) {
            let receipt = |file: &Delivered| Receipt::new(file.id, file.name.clone(), file.bytes);
            match receipts.add(&Vec::from_iter(delivered.iter().map(receipt))) {
                Ok(0) => {}
                Ok(dropped) => log.warn(ReceiveWarning::ReceiptsDropped(dropped)),
                Err(error) => log.warn(ReceiveWarning::Disk(error)),
            }
        }
        delivered.into_iter().for_each(|delivered| tell(delivered, log));
        let task = SaveTask::File(file);
        let saved = self.announce(now, &task, outcome.map(|()| None), log);
        self.settle(now, task, saved, objects, log)
    }

    /// Notes that a job is back, and says what became of it.
    fn announce(
        &mut self,
        now: Duration,
        task: &SaveTask,
        outcome: Result<Option<Delivered>, ReceiveError>,
        log: &mut ReceiveLog,
    ) -> Result<(), ReceiveError> {
        self.jobs_out -= 1;
        self.lull_at = now.saturating_add(LULL);
        let fail = |error: &ReceiveError| log.fail(task.id(), task.packets(), error.clone());
        if let Some(delivered) = outcome.inspect_err(fail)? {
            tell(delivered, log);
        }
        Ok(())
    }

    fn settle(
        &mut self,
        now: Duration,
        task: SaveTask,
        outcome: Result<(), ReceiveError>,
        objects: &mut Objects,
        log: &mut ReceiveLog,
    ) -> Option<Id> {
        let key = task.key()?;
        match outcome {
            Ok(()) if task.is_final() => _ = objects.spool.forget(key),
            Ok(()) => return None,
            Err(error) if error.is_worth_retrying() => {
                self.retry_later(now, task, error, objects, log);
                return None;
            }
            Err(ReceiveError::Mismatch) => {
                objects.discard(key);
                self.want_again(key, objects);
                return None;
            }
            Err(ReceiveError::DamagedBlocks(_)) => {
                objects.spool.leave_unsaved(key);
                self.want_again(key, objects);
                return None;
            }
            Err(_) => objects.spool.leave_unsaved(key),
        }
        (task.is_final() && self.unsettled.remove(&key.id)).then_some(key.id)
    }

    fn retry_later(
        &mut self,
        now: Duration,
        task: SaveTask,
        error: ReceiveError,
        objects: &mut Objects,
        log: &mut ReceiveLog,
    ) {
        if self.failed.is_empty() {
            self.retry_at = now.saturating_add(RETRY_INTERVAL);
        }
        self.last_failure = Some(error);
        self.failed.push(task);
        while self.failed.is_full()
            && let Some(dropped) = self.failed.pop()
        {
            if let Some(key) = dropped.key() {
                objects.spool.leave_unsaved(key);
                self.want_again(key, objects);
            }
            self.has_given_up = true;
            log.warn(ReceiveWarning::GivenUp(dropped.id()));
        }
    }

    /// Lets the object's next packet open it again.
    fn want_again(&mut self, key: ObjectKey, objects: &mut Objects) {
        self.unsettled.remove(&key.id);
        objects.forget(key);
    }
}

fn tell(delivered: Delivered, log: &mut ReceiveLog) {
    let mut parts = delivered.name.iter().flat_map(|name| name.split('/'));
    if delivered.path.is_some() && parts.any(|part| part.len() > LONGEST_PART) {
        log.warn(ReceiveWarning::LongName(delivered.id));
    }
    log.counts.delivered += 1;
    log.emit(ReceiveEvent::Delivered(delivered));
}

/// Says so if the record of a task's object could not be stored.
fn check_stored(
    stored: io::Result<()>,
    task: &SaveTask,
    log: &mut ReceiveLog,
) -> Result<(), ReceiveError> {
    let fail = |error: &ReceiveError| log.fail(task.id(), task.packets(), error.clone());
    stored.map_err(ReceiveError::storage).inspect_err(fail)
}
