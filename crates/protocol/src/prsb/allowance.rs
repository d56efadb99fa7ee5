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
    pub fn new(governor: Option<&'a Governor>, due: Option<Duration>) -> Self {
        Self { governor, due, has_bypassed: Cell::new(false) }
    }

    pub fn has_bypassed(&self) -> bool {
        self.has_bypassed.get()
    }

    pub fn run<T>(&self, stage: Stage, work: f64, rank: u8, job: impl FnOnce() -> T) -> Option<T> {
        let Some(governor) = self.governor else { return Some(job()) };
        let result = governor.run(StageJob { stage, work, due: self.due, rank }, job);
        self.has_bypassed.update(|before| before || result.is_none());
        result
    }
}
