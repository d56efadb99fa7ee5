//! Jobs that run late and out of order.

use std::time::Duration;

use rand::Rng;

use crate::Random;

/// The longest that a late job waits to run, and its result then to come back.
const LONGEST_MILLISECONDS: u64 = 300;

/// Things that each wait for their own time.
pub struct Delayed<T> {
    waiting: Vec<(Duration, T)>,
}

impl<T> Delayed<T> {
    pub fn new() -> Self {
        Self { waiting: Vec::new() }
    }

    pub fn push(&mut self, at: Duration, thing: T) {
        self.waiting.insert(self.waiting.partition_point(|(other, _)| *other <= at), (at, thing));
    }

    pub fn pop(&mut self, now: Duration) -> Option<T> {
        self.waiting.first().filter(|(at, _)| *at <= now)?;
        Some(self.waiting.remove(0).1)
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

pub struct Workers<Job, Outcome> {
    jobs: Delayed<Job>,
    results: Delayed<Outcome>,
    run: fn(Job) -> Outcome,
    is_late: bool,
}

impl<Job, Outcome> Workers<Job, Outcome> {
    pub fn new(run: fn(Job) -> Outcome, is_late: bool) -> Self {
        Self { jobs: Delayed::new(), results: Delayed::new(), run, is_late }
    }

    pub fn start(&mut self, now: Duration, job: Job, random: &mut Random) {
        self.jobs.push(now + self.delay(random), job);
    }

    /// Runs the jobs that are due, and gives a result that is.
    pub fn poll(&mut self, now: Duration, random: &mut Random) -> Option<Outcome> {
        while let Some(job) = self.jobs.pop(now) {
            self.results.push(now + self.delay(random), (self.run)(job));
        }
        self.results.pop(now)
    }

    /// Forgets every job and result, as a crash does.
    pub fn clear(&mut self) {
        *self = Self::new(self.run, self.is_late);
    }

    fn delay(&self, random: &mut Random) -> Duration {
        let is_delayed = self.is_late && random.random_bool(0.5);
        Duration::from_millis(if is_delayed {
            random.random_range(0..LONGEST_MILLISECONDS)
        } else {
            0
        })
    }
}
