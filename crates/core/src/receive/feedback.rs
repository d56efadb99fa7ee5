//! Reports loss and finished objects to the sender, where there is a way back.

use std::time::Duration;

use cliffless_protocol::feedback::{Feedback, MAX_FINISHED};
use cliffless_protocol::loss::Loss;
use cliffless_protocol::wire::{Framing, Id};

pub(super) struct FeedbackReporter {
    framing: Framing,
    interval: Duration,
    due: Duration,
    /// The sum of the reports so far. A loss that is taken back later is set against the next.
    reported: Loss,
    finished: Vec<Id>,
}

impl FeedbackReporter {
    pub fn new(framing: Framing, interval: Duration) -> Self {
        Self {
            framing,
            interval,
            due: Duration::ZERO,
            reported: Loss::default(),
            finished: Vec::new(),
        }
    }

    /// Notes an object that has just been delivered whole, which is reported at once.
    pub fn finished(&mut self, id: Id) {
        self.heard_again(id);
        self.due = Duration::ZERO;
    }

    /// Notes a later packet of a whole object, as the report of it may have been lost.
    pub fn heard_again(&mut self, id: Id) {
        if !self.finished.contains(&id) && self.finished.len() < MAX_FINISHED {
            self.finished.push(id);
        }
    }

    /// When the next report goes, if there is news.
    pub fn poll_timeout(&self, total: Loss) -> Option<Duration> {
        let news = total - self.reported;
        (news.received > 0 || news.lost > 0 || !self.finished.is_empty()).then_some(self.due)
    }

    /// The report, if one is due.
    pub fn poll(&mut self, now: Duration, total: Loss) -> Option<Vec<u8>> {
        self.poll_timeout(total).filter(|&due| due <= now)?;
        let loss = total - self.reported;
        self.reported = self.reported + loss;
        self.due = now.saturating_add(self.interval);
        Some(Feedback { loss, finished: std::mem::take(&mut self.finished) }.seal(&self.framing))
    }
}
