//! Tells a dead link from an idle one, once a sender has promised a heartbeat.

use std::time::Duration;

use super::event::ReceiveLog;
use super::{ReceiveEvent, ReceiveSettings};

/// Three heartbeats, and half of the time to the next for a link whose delay varies.
const INTERVALS_OF_SILENCE: f64 = 3.5;

pub(super) struct Heartbeat {
    /// The times in a recording say nothing of its link.
    is_watching: bool,
    interval: Option<Duration>,
    /// When any packet was last heard, or else the first time that was given.
    last_heard: Option<Duration>,
}

impl Heartbeat {
    pub fn new(settings: &ReceiveSettings) -> Self {
        Self { is_watching: !settings.replay, interval: settings.heartbeat, last_heard: None }
    }

    pub fn expect_every(&mut self, interval: Duration) {
        self.interval = Some(interval);
    }

    pub fn hear(&mut self, now: Duration, log: &mut ReceiveLog) {
        self.last_heard = Some(now);
        if std::mem::take(&mut log.counts.is_silent) {
            log.emit(ReceiveEvent::Alive);
        }
    }

    pub fn handle_timeout(&mut self, now: Duration) {
        self.last_heard.get_or_insert(now);
    }

    /// When the link will count as silent.
    pub fn poll_timeout(&self, log: &ReceiveLog) -> Option<Duration> {
        let interval = self.interval.filter(|_| self.is_watching && !log.counts.is_silent)?;
        let silence =
            Duration::try_from_secs_f64(interval.as_secs_f64() * INTERVALS_OF_SILENCE).ok()?;
        Some(self.last_heard.map_or(Duration::ZERO, |heard| heard.saturating_add(silence)))
    }

    /// Reports a silence that has begun by `now`, and says whether one has.
    pub fn step(&mut self, now: Duration, log: &mut ReceiveLog) -> bool {
        let has_begun =
            self.last_heard.is_some() && self.poll_timeout(log).is_some_and(|at| at <= now);
        if has_begun {
            log.counts.is_silent = true;
            log.counts.silences += 1;
            log.emit(ReceiveEvent::Silent);
        }
        has_begun
    }
}
