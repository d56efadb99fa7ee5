//! The CPU time that repair may still use, as a token bucket.

use std::time::Duration;

use super::seconds;

/// The share is kept over this many seconds, so that a burst of damage can draw on a quiet spell.
const PERIOD: f64 = 1.0;
/// What each rank leaves in the bucket, beyond the rank before it.
const RESERVE: f64 = 0.25;

#[derive(Debug)]
pub(super) struct CpuBudget {
    share: f64,
    /// In seconds. It is negative after a job that cost more than there was.
    credit: f64,
    updated: Duration,
}

impl CpuBudget {
    pub fn new(share: f64, now: Duration) -> Self {
        Self { share, credit: share * PERIOD, updated: now }
    }

    /// A job too large for the bucket runs when the bucket is full, and is paid off afterwards.
    pub fn covers(&mut self, now: Duration, cpu: f64, rank: u8) -> bool {
        let full = self.refill(now);
        self.credit > 0.0 && self.credit >= full.min(cpu + full * RESERVE * f64::from(rank))
    }

    /// How long until past jobs are paid off.
    pub fn debt(&mut self, now: Duration) -> Duration {
        self.refill(now);
        seconds(-self.credit / self.share)
    }

    pub fn spend(&mut self, now: Duration, cpu: Duration) {
        self.credit -= cpu.as_secs_f64();
        self.refill(now);
    }

    fn refill(&mut self, now: Duration) -> f64 {
        let full = self.share * PERIOD;
        let earned = self.share * now.saturating_sub(self.updated).as_secs_f64();
        self.credit = full.min(self.credit + earned);
        self.updated = self.updated.max(now);
        full
    }
}
