//! Running means of what a flow carries.

use std::time::Duration;

/// A sum in which what is older counts for less.
#[derive(Clone, Copy, Debug)]
pub(super) struct FadingSum {
    /// The seconds in which a part falls to 1/e.
    memory: f64,
    sum: f64,
    /// When the first part came, and the latest.
    first: Option<Duration>,
    latest: Duration,
}

impl FadingSum {
    pub fn new(memory: Duration) -> Self {
        Self { memory: memory.as_secs_f64(), sum: 0.0, first: None, latest: Duration::ZERO }
    }

    pub fn add(&mut self, now: Duration, part: f64) {
        self.sum = self.at(now) + part;
        self.first.get_or_insert(now);
        self.latest = self.latest.max(now);
    }

    pub fn at(&self, now: Duration) -> f64 {
        if now <= self.latest {
            return self.sum;
        }
        self.sum * self.fading(now - self.latest)
    }

    /// The mean of a second. The first parts count as spread over `least_time` at least.
    pub fn rate(&self, now: Duration, least_time: Duration) -> f64 {
        let age = now.saturating_sub(self.first.unwrap_or(now)).max(least_time);
        self.at(now) / (self.memory * (1.0 - self.fading(age)))
    }

    fn fading(&self, time: Duration) -> f64 {
        (-time.as_secs_f64() / self.memory).exp()
    }
}
