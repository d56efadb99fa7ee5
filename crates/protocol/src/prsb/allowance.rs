//! One object's use of a governor.

use std::cell::Cell;
use std::time::Duration;

use super::{Governor, Stage, StageJob};

/// The terms on which one object is repaired. By default there are none, and every job runs.
#[derive(Debug, Default)]
pub struct Allowance<'a> {
    governor: Option<&'a Governor>,
    due: Option<Duration>,
    has_bypassed: Cell<bool>,
}

impl<'a> Allowance<'a> {
    /// Jobs run when `governor` admits them, and must end by `due`.
    pub fn new(governor: Option<&'a Governor>, due: Option<Duration>) -> Self {
        Self { governor, due, has_bypassed: Cell::new(false) }
    }

    /// Whether any job was declined.
    pub fn has_bypassed(&self) -> bool {
        self.has_bypassed.get()
    }

    /// Runs a job of this much `work`, or gives None if it is declined. Rank 0 is the most important.
    pub fn run<T>(&self, stage: Stage, work: f64, rank: u8, job: impl FnOnce() -> T) -> Option<T> {
        let Some(governor) = self.governor else { return Some(job()) };
        let result = governor.run(StageJob { stage, work, due: self.due, rank }, job);
        self.has_bypassed.update(|before| before || result.is_none());
        result
    }
}
