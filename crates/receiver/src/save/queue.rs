//! The bounded queue of things to save. A newer state of an object replaces one that still waits.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cliffless_protocol::wire::Id;
use cliffless_protocol::{Delivery, ObjectKey};

use super::Job;

const MAX_JOBS: usize = 1024;
const MAX_BYTES: usize = 64 << 20;
/// What a delivery's map takes for each group, at most.
const GROUP_COST: usize = 320;

#[derive(Default)]
pub(super) struct Backlog(VecDeque<Job>);

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// One job always fits, however large.
    pub fn is_full(&self) -> bool {
        let bytes = self.0.iter().skip(1).map(|job| match job {
            Job::Embedded(Delivery { prefix, map, .. }) => {
                prefix.bytes.len() + GROUP_COST * map.heard.len()
            }
            Job::File { .. } => 0,
        });
        self.0.len() > MAX_JOBS || bytes.sum::<usize>() > MAX_BYTES
    }

    pub fn push(&mut self, job: Job) {
        match self.0.iter_mut().find(|waiting| waiting.key() == job.key()) {
            Some(waiting) => *waiting = job,
            None => self.0.push_back(job),
        }
    }

    pub fn pop(&mut self) -> Option<Job> {
        self.0.pop_front()
    }

    pub fn remove(&mut self, key: ObjectKey) {
        self.0.retain(|job| job.key() != key);
    }
}

#[derive(Default)]
struct State {
    backlog: Backlog,
    closed: bool,
}

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

/// Closes its queue when dropped.
pub(super) struct Guard<'a>(&'a Queue);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Queue {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn guard(&self) -> Guard<'_> {
        Guard(self)
    }

    pub fn push(&self, job: Job) {
        let full = |state: &mut State| state.backlog.is_full() && !state.closed;
        let state = self.changed.wait_while(self.state(), full);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        assert!(!state.closed, "the saving thread has stopped");
        state.backlog.push(job);
        self.changed.notify_all();
    }

    /// `Some(None)` if `patience` runs out, and `None` once the queue is closed and empty.
    pub fn pop(&self, patience: Option<Duration>) -> Option<Option<Job>> {
        let idle = |state: &mut State| state.backlog.is_empty() && !state.closed;
        let waited =
            self.changed.wait_timeout_while(self.state(), patience.unwrap_or(Duration::MAX), idle);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let job = state.backlog.pop();
        self.changed.notify_all();
        (job.is_some() || !state.closed).then_some(job)
    }

    /// Whether a job that waits may lengthen this object's prefix.
    pub fn adds_to(&self, id: Id) -> bool {
        self.state().backlog.0.iter().any(|job| job.adds_to() == Some(id))
    }

    pub fn close(&self) {
        self.state().closed = true;
        self.changed.notify_all();
    }
}
