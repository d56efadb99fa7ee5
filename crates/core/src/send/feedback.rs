//! What the receiver reports, where there is a way back.

use std::collections::VecDeque;

use cliffless_channel::Channel;
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::sliding::LinkLoss;
use cliffless_protocol::wire::Id;

/// Fewer packets than this say too little to plan by.
const ENOUGH_PACKETS: f64 = 50.0;
/// Older reports fade once this many packets have been counted, so that a changing link is followed.
const MEMORY_PACKETS: f64 = 2000.0;
/// The most finished objects to remember.
const MOST_FINISHED: usize = 1024;
/// Plans are made for a loss and a mean burst within these limits, whatever is reported.
const LEAST_LOSS: f64 = 0.001;
const MOST_LOSS: f64 = 0.95;
const LONGEST_BURST: f64 = 1000.0;

/// The sum of the receiver's reports.
#[derive(Default)]
pub(super) struct Reports {
    packets: f64,
    lost: f64,
    bursts: f64,
    /// The share lost in the last report, if that counted enough packets.
    latest_loss: Option<f64>,
    finished: VecDeque<Id>,
}

impl Reports {
    pub fn add(&mut self, Feedback { loss, finished }: Feedback) {
        let fade = (MEMORY_PACKETS / self.packets).min(1.0);
        self.packets = self.packets * fade + (loss.received + loss.lost) as f64;
        self.lost = self.lost * fade + loss.lost as f64;
        self.bursts = self.bursts * fade + loss.bursts as f64;
        let counted = (loss.received + loss.lost) as f64;
        self.latest_loss = (counted >= ENOUGH_PACKETS).then(|| loss.lost as f64 / counted);
        self.finished.extend(finished);
        self.finished.drain(..self.finished.len().saturating_sub(MOST_FINISHED));
    }

    /// Whether the receiver has said that it has all of an object.
    pub fn has_finished(&self, id: Id) -> bool {
        self.finished.contains(&id)
    }

    /// The channel that the reports describe, on the cautious side.
    pub fn channel(&self) -> Option<Channel> {
        let LinkLoss { share, burst } = self.mean_loss()?;
        format!("gilbert:loss={:.1}%,burst={burst:.1}", share * 100.0).parse().ok()
    }

    /// The loss to protect a live stream for. It rises at once, and falls slowly.
    pub fn live_loss(&self) -> Option<LinkLoss> {
        let mean = self.mean_loss()?;
        Some(LinkLoss { share: mean.share.max(self.latest_loss.unwrap_or(0.0)), ..mean })
    }

    fn mean_loss(&self) -> Option<LinkLoss> {
        if self.packets < ENOUGH_PACKETS {
            return None;
        }
        let burst = (self.lost / self.bursts.max(1.0)).clamp(1.0, LONGEST_BURST);
        // About one standard deviation of the count of losses, which bursts widen.
        let margin = (self.lost * burst).sqrt() + 1.0;
        let loss = ((self.lost + margin) / self.packets).clamp(LEAST_LOSS, MOST_LOSS);
        // Independent loss has bursts this long by chance.
        Some(LinkLoss { share: loss, burst: burst.max(1.0 / (1.0 - loss)) })
    }
}

#[cfg(test)]
mod tests {
    use cliffless_protocol::loss::Loss;

    use super::*;

    #[test]
    fn the_planned_channel_follows_the_reports() {
        let mut reports = Reports::default();
        let mut report = |received, lost, bursts| {
            reports.add(Feedback { loss: Loss { received, lost, bursts }, finished: Vec::new() });
            reports.channel().map(|channel| channel.to_string())
        };
        assert_eq!(report(9, 1, 1), None);
        assert_eq!(report(891, 99, 24).unwrap(), "gilbert:loss=12.1%,burst=4.0");
        assert_eq!(report(1_000_000, 0, 0).unwrap(), "gilbert:loss=0.1%,burst=4.0");
        assert!(report(0, u32::MAX.into(), 0).is_some());
    }
}
