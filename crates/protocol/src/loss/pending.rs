//! The loss that is too fresh to report, on a link that reorders its packets.

use std::collections::BTreeMap;

use super::Loss;

/// The wait for a missing packet, once any has come late: twice the longest delay seen, within
/// these limits. Times are in milliseconds.
const SHORTEST_WAIT: u64 = 100;
const LONGEST_WAIT: u64 = 5000;

#[derive(Debug, Default)]
pub(super) struct PendingLoss {
    /// Zero for as long as the link has kept its packets in order.
    wait: u64,
    /// By the time at which the gaps opened.
    by_time: BTreeMap<u64, Loss>,
    sum: Loss,
}

impl PendingLoss {
    pub fn sum(&self) -> Loss {
        self.sum
    }

    /// Notes a gap that has just opened.
    pub fn add(&mut self, now: u64, loss: Loss) {
        if self.wait > 0 {
            let pending = self.by_time.entry(now).or_default();
            *pending = *pending + loss;
            self.sum = self.sum + loss;
        }
    }

    /// Notes a late packet, which has changed the loss of a gap that opened at `since`.
    pub fn revise(&mut self, now: u64, since: u64, before: Loss, after: Loss) {
        let wanted = (now - since).saturating_mul(2).clamp(SHORTEST_WAIT, LONGEST_WAIT);
        self.wait = self.wait.max(wanted);
        if let Some(pending) = self.by_time.get_mut(&since) {
            let revised = *pending + after - before;
            self.sum = self.sum + revised - *pending;
            *pending = revised;
        }
    }

    /// When the oldest gap will have waited long enough.
    pub fn next_due(&self) -> Option<u64> {
        self.by_time.first_key_value().map(|(since, _)| since.saturating_add(self.wait))
    }

    /// Lets go of the gaps that have waited long enough.
    pub fn expire(&mut self, now: u64) {
        while self.next_due().is_some_and(|due| due <= now)
            && let Some((_, loss)) = self.by_time.pop_first()
        {
            self.sum = self.sum - loss;
        }
    }
}
