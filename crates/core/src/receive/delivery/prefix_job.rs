//! The job that delivers a picture or payload: by its deadline, from a shorter prefix if need be.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::Content;
use cliffless_protocol::prsb::{Governor, Stage};

use super::prefix::PrefixSaver;
use crate::receive::picture_work::PictureWork;
use crate::receive::{Delivered, Reason, ReceiveError, ReceiveWarning, Recovered, RecoveredBytes};
use crate::storage::Storage;

pub(crate) struct PrefixJob {
    pub(super) saver: Box<PrefixSaver>,
    pub(super) governor: Governor,
    /// The spool's storage, if it holds packets of the object.
    pub(super) spool: Option<Arc<dyn Storage>>,
    pub(super) recovered: Arc<Recovered>,
    pub(super) due: Option<Duration>,
    /// Whether another delivery for the same object waits, which may be left to write it.
    pub(super) is_followed: bool,
    /// Whether an earlier job has saved it, and only failed to store its record.
    pub(super) is_shown: bool,
    /// What the catalogue calls the object.
    pub(super) name: Option<String>,
}

pub(crate) struct PrefixResult {
    pub(super) saver: Box<PrefixSaver>,
    pub(super) recovered: Arc<Recovered>,
    /// Whether less than all of it was saved, to keep its deadline.
    pub(super) was_shortened: bool,
    /// The work of decoding all of it, if it is a picture with a deadline.
    pub(super) full_work: Option<f64>,
    pub(super) warnings: Vec<ReceiveWarning>,
    /// It is None if too little has come to show anything.
    pub(super) outcome: Result<Option<Delivered>, ReceiveError>,
    /// Of its record, without which it could not be refined after a restart.
    pub(super) stored: io::Result<()>,
}

impl PrefixJob {
    pub fn run(self) -> PrefixResult {
        let Self { mut saver, governor, spool, recovered, due, is_followed, is_shown, name } = self;
        let name = name.as_deref();
        let picture = recovered.prefix().filter(|prefix| prefix.content == Content::Picture);
        let (mut was_shortened, mut full_work) = (false, None);
        let outcome = match picture.zip(due) {
            _ if is_shown => Ok(None),
            None => saver.save(&recovered, is_followed, name),
            Some((picture, due)) => {
                let work = PictureWork::of(&picture.bytes, Stage::Picture);
                let length = work.fit(picture.bytes.len(), &governor, Stage::Picture, due);
                full_work = Some(work.at(picture.bytes.len())).filter(|&work| work > 0.0);
                was_shortened = length < picture.bytes.len();
                let shorter = was_shortened.then(|| shorten(&recovered, length));
                let in_time = shorter.as_ref().unwrap_or(&recovered);
                governor.measure(Stage::Picture, || {
                    (saver.save(in_time, is_followed, name), work.at(length))
                })
            }
        };
        if let Some(due) = due {
            governor.count_delivery(governor.now(), due);
        }
        let stored = saver.store_records();
        let mut warnings = saver.take_warnings();
        let is_done =
            outcome.is_ok() && stored.is_ok() && recovered.is_complete() && !was_shortened;
        if let Some(spool) = spool.filter(|_| is_done) {
            warnings
                .extend(spool.remove(&recovered.key.to_string()).err().map(ReceiveWarning::Disk));
        }
        PrefixResult { saver, recovered, was_shortened, full_work, warnings, outcome, stored }
    }
}

fn shorten(recovered: &Recovered, length: usize) -> Recovered {
    let mut shorter = Recovered { reason: Reason::Deadline, ..recovered.clone() };
    if let RecoveredBytes::Prefix { prefix, .. } = &mut shorter.coded {
        prefix.bytes.truncate(length);
    }
    shorter
}
