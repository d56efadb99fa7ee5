//! The clocks that costs are measured on.

use std::fmt::Debug;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::{Stage, seconds};

/// The machine that runs the jobs. A daemon gives the real one.
pub trait Processor: Debug + Send + Sync {
    /// The time on the clock that deadlines are given in.
    fn now(&self) -> Duration;
    /// The CPU time that the calling thread has used.
    fn cpu_time(&self) -> Duration;
    /// Lets this much time pass, as a job waits for its CPU share.
    fn wait(&self, time: Duration);
    /// Says that a job has just been done, for a processor on which time does not pass by itself.
    #[doc(hidden)]
    fn did(&self, _stage: Stage, _work: f64) {}
}

/// A processor in virtual time.
#[derive(Debug)]
pub struct Simulated {
    slowness: f64,
    elapsed_nanos: AtomicU64,
    cpu_nanos: AtomicU64,
}

impl Simulated {
    /// Each job takes `slowness` times as long as on a desktop processor.
    pub fn new(slowness: f64) -> Self {
        Self { slowness, elapsed_nanos: 0.into(), cpu_nanos: 0.into() }
    }

    /// Lets time pass, unless it is already later.
    pub fn advance_to(&self, time: Duration) {
        self.wait(time.saturating_sub(self.now()));
    }
}

impl Processor for Simulated {
    fn now(&self) -> Duration {
        Duration::from_nanos(self.elapsed_nanos.load(Relaxed))
    }

    fn cpu_time(&self) -> Duration {
        Duration::from_nanos(self.cpu_nanos.load(Relaxed))
    }

    fn wait(&self, time: Duration) {
        self.elapsed_nanos.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    fn did(&self, stage: Stage, work: f64) {
        let time = seconds(work * stage.reference_cost() * self.slowness);
        self.cpu_nanos.fetch_add(time.as_nanos() as u64, Relaxed);
        self.wait(time);
    }
}
