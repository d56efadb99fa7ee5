//! Proactive bypass (Cho et al., section 5), for every costly stage of a receiver.
//!
//! A stage counts the work that the damage in hand would take, and asks the [`Governor`] to run it.
//! The governor turns work into time by what it has measured on this processor, and declines a job
//! that would end past its deadline or overdraw the CPU share. The stage then passes on what it has.

mod allowance;
mod cost;
mod processor;
mod share;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use allowance::Allowance;
use cliffless_fec::rs;
pub use cost::Stage;
use cost::StageCosts;
pub use processor::{Processor, Simulated};
use share::CpuBudget;

/// A job may take this many times its prediction and still be on time.
const SAFETY: f64 = 1.25;
const SECONDS_A_DAY: f64 = 86_400.0;

/// What a receiver may spend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CpuLimits {
    /// The share of one core's time for repair.
    pub cpu_share: Option<f64>,
    /// Whether jobs may be declined. If not, every job waits for its share and runs, however late.
    pub bypass: bool,
}

impl Default for CpuLimits {
    fn default() -> Self {
        Self { cpu_share: None, bypass: true }
    }
}

/// Work that a stage would like to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StageJob {
    /// What kind of work it is.
    pub stage: Stage,
    /// In the stage's own unit.
    pub work: f64,
    /// A job with no deadline is never bypassed: it waits for its share.
    pub due: Option<Duration>,
    /// 0 is the most important. Each further rank leaves more of the share to those before it.
    pub rank: u8,
}

/// What one stage has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StageCounts {
    /// Jobs that ran.
    pub run: u64,
    /// Jobs that were declined or cut short.
    pub bypassed: u64,
    /// The CPU time of those that ran.
    pub cpu: Duration,
}

/// Totals since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GovernorCounts {
    /// In the order of [`Stage::ALL`].
    pub stages: [StageCounts; Stage::ALL.len()],
    /// Deliveries that met their deadline.
    pub on_time: u64,
    /// Deliveries that did not.
    pub missed: u64,
}

impl GovernorCounts {
    /// The jobs that were bypassed, in all stages.
    pub fn bypassed(&self) -> u64 {
        self.stages.iter().map(|stage| stage.bypassed).sum()
    }
}

/// Decides which jobs run. Its clones share one set of costs, one CPU share and one set of counts.
#[derive(Clone, Debug)]
pub struct Governor {
    bypass: bool,
    processor: Arc<dyn Processor>,
    state: Arc<Mutex<Accounts>>,
}

#[derive(Debug)]
struct Accounts {
    costs: StageCosts,
    share: Option<CpuBudget>,
    counts: GovernorCounts,
}

/// A job that has run, and what it cost.
struct Measured<T> {
    result: T,
    work: f64,
    cpu: Duration,
    elapsed: Duration,
}

impl Governor {
    /// A governor that has measured nothing yet, and so assumes a desktop processor.
    pub fn new(limits: CpuLimits, processor: Arc<dyn Processor>) -> Self {
        let state = Accounts {
            costs: StageCosts::default(),
            share: limits.cpu_share.map(|share| CpuBudget::new(share, processor.now())),
            counts: GovernorCounts::default(),
        };
        Self { bypass: limits.bypass, processor, state: Arc::new(Mutex::new(state)) }
    }

    /// Times one small repair, so that not even the first real one is priced blindly.
    pub fn warm_up(&self) {
        const K: usize = 4;
        const LENGTH: usize = 128;
        let known: [(u8, &[u8]); K] = std::array::from_fn(|index| (index as u8, &[1; LENGTH][..]));
        let repair = || rs::interpolate(&known, &mut [(K as u8, &mut [0; LENGTH])]);
        // The first call also pays for loading the code.
        repair();
        let work = Stage::interpolation(K, 1, LENGTH);
        let Measured { cpu, elapsed, .. } = self.time(Stage::Erasures, || (repair(), work));
        self.state().costs.learn(Stage::Erasures, work, cpu, elapsed);
    }

    /// Whether it ever declines a job.
    pub(crate) fn bypasses(&self) -> bool {
        self.bypass
    }

    /// The time on the processor's clock.
    pub fn now(&self) -> Duration {
        self.processor.now()
    }

    /// The totals of this governor and all its clones.
    pub fn counts(&self) -> GovernorCounts {
        self.state().counts
    }

    /// The most work of a stage that would end by `due`, if it began now.
    pub fn affordable(&self, stage: Stage, due: Duration) -> f64 {
        if !self.bypass {
            return f64::INFINITY;
        }
        let left = due.saturating_sub(self.now()).as_secs_f64();
        left / SAFETY / self.state().costs.of(stage).elapsed(1.0)
    }

    /// How long before its deadline a job has to begin.
    pub fn lead_time(&self, stage: Stage, work: f64) -> Duration {
        seconds(SAFETY * self.state().costs.of(stage).elapsed(work))
    }

    /// Runs the job and learns from it, or counts a bypass and gives None.
    pub fn run<T>(&self, job: StageJob, work: impl FnOnce() -> T) -> Option<T> {
        if !self.admits(job) {
            self.count_bypass(job.stage);
            return None;
        }
        Some(self.measure(job.stage, || (work(), job.work)))
    }

    /// Whether the job may begin now. It may first wait for the CPU share.
    pub(crate) fn admits(&self, job: StageJob) -> bool {
        let due = job.due.filter(|_| self.bypass);
        if due.is_some_and(|due| job.work > self.affordable(job.stage, due)) {
            return false;
        }
        let now = self.now();
        let mut state = self.state();
        let cpu = state.costs.of(job.stage).cpu(job.work);
        let Some(share) = state.share.as_mut().filter(|_| job.stage.is_repair()) else {
            return true;
        };
        if due.is_some() {
            return share.covers(now, cpu, job.rank);
        }
        let wait = share.debt(now);
        drop(state);
        self.processor.wait(wait);
        true
    }

    /// Runs a job come what may, and learns from it. The job says how much work it turned out to be.
    pub fn measure<T>(&self, stage: Stage, job: impl FnOnce() -> (T, f64)) -> T {
        let Measured { result, work, cpu, elapsed } = self.time(stage, job);
        let now = self.now();
        let mut state = self.state();
        state.costs.learn(stage, work, cpu, elapsed);
        if let Some(share) = state.share.as_mut().filter(|_| stage.is_repair()) {
            share.spend(now, cpu);
        }
        let counts = &mut state.counts.stages[stage as usize];
        counts.run += 1;
        counts.cpu += cpu;
        result
    }

    /// For a stage that did less than it could have, such as decoding a shorter prefix.
    pub fn count_bypass(&self, stage: Stage) {
        let mut state = self.state();
        state.counts.stages[stage as usize].bypassed += 1;
        state.costs.doubt(stage);
    }

    /// Counts something handed to the user at `at`, and says whether that was on time.
    pub fn count_delivery(&self, at: Duration, due: Duration) -> bool {
        let counts = &mut self.state().counts;
        let is_on_time = at <= due;
        if is_on_time {
            counts.on_time += 1;
        } else {
            counts.missed += 1;
        }
        is_on_time
    }

    /// Runs a job, which gives its result and its work, between two readings of the clocks.
    fn time<T>(&self, stage: Stage, job: impl FnOnce() -> (T, f64)) -> Measured<T> {
        let began = self.now();
        let cpu_before = self.processor.cpu_time();
        let (result, work) = job();
        self.processor.did(stage, work);
        let cpu = self.processor.cpu_time().saturating_sub(cpu_before);
        Measured { result, work, cpu, elapsed: self.now().saturating_sub(began) }
    }

    fn state(&self) -> MutexGuard<'_, Accounts> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// At most a day, so that it can be added to any time.
fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.clamp(0.0, SECONDS_A_DAY)).unwrap_or_default()
}
