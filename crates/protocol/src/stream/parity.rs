//! Shares the overhead among blocks, and saves from ordinary windows for those with key frames.
//!
//! Any lost block spoils the picture until the next key frame, so video is best when all its blocks
//! survive much the same loss, and a small block needs a larger share of parity for that. One
//! `effort` sets the loss that each class is to survive. It is the most that the recent past could
//! have paid for, and is lowered for a window that would pass the overhead.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_fec::rs::MAX_SHARDS;

use super::CLASSES;

/// A block "survives" a loss rate if it fails about once in a hundred, which is this many deviations.
const DEVIATIONS: f64 = 2.3;
/// The past that counts: a few key frames' worth.
const HISTORY: Duration = Duration::from_secs(3);
/// The most past windows that are kept.
const MOST_HISTORY: usize = 96;
/// The loss that every class is made to survive before any gets more.
const LIGHT_LOSS: f64 = 0.015;
const MOST_LOSS: f64 = 0.9;
const MOST_EFFORT: f64 = 4.0;
/// The two important classes survive at least this many times the loss that the rest does.
const LEAD: f64 = 1.3;
/// The essential class's lead grows by this many times that loss.
const ESSENTIAL_GROWTH: f64 = 8.0;
/// No lead takes a class past this loss. Parity grows steeply there, and the tables are of no use
/// once the pictures are lost.
const MOST_LEADING_LOSS: f64 = 0.5;
/// The first window has no savings to draw on, and holds what a player needs to begin. So it borrows
/// this many parity packets, and later ones repay that with this part of their overhead.
const OPENING_PACKETS: f64 = 2.0;
const REPAID_PART: f64 = 0.25;
const BISECTIONS: usize = 12;

/// A block that wants parity. It is absent if `k` is 0.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Need {
    pub k: usize,
    /// What the source gave.
    pub source_bytes: usize,
    /// What its data packets take on the link.
    pub data_bytes: usize,
    pub parity_packet_size: usize,
}

#[derive(Debug)]
struct PastWindow {
    closed: Duration,
    needs: [Need; CLASSES],
    /// The overhead that its source bytes allow, less its data packets' headers.
    earned: f64,
}

/// The bytes that the overhead allows and that have not been sent.
#[derive(Debug)]
pub(super) struct ParityBudget {
    overhead: f64,
    expected_loss: f64,
    credit: f64,
    /// What the first window borrowed, and has yet to be repaid.
    loan: f64,
    history: VecDeque<PastWindow>,
}

impl ParityBudget {
    pub fn new(overhead: f64, expected_loss: f64) -> Self {
        Self { overhead, expected_loss, credit: 0.0, loan: 0.0, history: VecDeque::new() }
    }

    /// How many parity packets each block gets.
    pub fn spend(&mut self, now: Duration, needs: [Need; CLASSES]) -> [usize; CLASSES] {
        let earn =
            |need: &Need| (1.0 + self.overhead) * need.source_bytes as f64 - need.data_bytes as f64;
        let window = PastWindow { closed: now, needs, earned: needs.iter().map(earn).sum() };
        let packet = needs.iter().map(|need| need.parity_packet_size).max().unwrap_or(0) as f64;
        let repaid = self.loan.min(REPAID_PART * window.earned.max(0.0));
        self.loan -= repaid;
        self.credit += window.earned - repaid;
        if self.history.is_empty() && self.overhead > 0.0 {
            self.loan = OPENING_PACKETS * packet - self.credit.min(0.0);
            self.credit += self.loan;
        }
        self.history.retain(|old| old.closed + HISTORY > now);
        self.history.drain(..self.history.len().saturating_sub(MOST_HISTORY));
        self.history.push_back(window);

        let earned: f64 = self.history.iter().map(|window| window.earned).sum();
        let past_cost =
            |losses| self.history.iter().map(|window| cost(&window.needs, losses)).sum::<f64>();
        let usual = self.affordable_losses(|losses| past_cost(losses) <= earned);
        // The savings cover the deepest dip that the past would have made in them.
        let dips = self.history.iter().scan(0.0, |dip: &mut f64, window| {
            *dip = (*dip + cost(&window.needs, usual) - window.earned).max(0.0);
            Some(*dip)
        });
        let savings = dips.fold(0.0, f64::max);
        let allowed = cost(&needs, usual).max(self.credit - savings).min(self.credit);
        let losses = self.affordable_losses(|losses| cost(&needs, losses) <= allowed);

        // Neither an overhead too small for the headers nor one too large to use is carried far.
        self.credit =
            (self.credit - cost(&needs, losses)).clamp(-packet, savings + CLASSES as f64 * packet);
        std::array::from_fn(|class| parity(needs[class].k, losses[class]))
    }

    /// The losses to survive at the highest effort that is affordable.
    fn affordable_losses(&self, is_affordable: impl Fn([f64; CLASSES]) -> bool) -> [f64; CLASSES] {
        let (mut low, mut high) = (0.0, MOST_EFFORT);
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            if is_affordable(self.losses(middle)) {
                low = middle;
            } else {
                high = middle;
            }
        }
        self.losses(low)
    }

    /// Up to 1, all are brought to a light loss. Up to 2 the essential class is brought to the
    /// expected loss, and up to 3 the key frames. Beyond that all rise together, with those two
    /// in the lead until the rest catches up at heavy loss.
    fn losses(&self, effort: f64) -> [f64; CLASSES] {
        let step = |start: f64, loss: f64| loss * (effort - start).clamp(0.0, 1.0);
        let rest = step(0.0, LIGHT_LOSS) + step(3.0, 1.0);
        let leading = |lead: f64| (rest * lead).min(MOST_LEADING_LOSS).max(rest);
        let essential = step(1.0, self.expected_loss).max(leading(LEAD + ESSENTIAL_GROWTH * rest));
        let key_frames = step(2.0, self.expected_loss).max(leading(LEAD));
        [essential, key_frames, rest].map(|loss| loss.min(MOST_LOSS))
    }
}

/// The bytes of the parity with which each class survives its loss.
fn cost(needs: &[Need; CLASSES], losses: [f64; CLASSES]) -> f64 {
    let each =
        needs.iter().zip(losses).map(|(need, loss)| parity(need.k, loss) * need.parity_packet_size);
    each.sum::<usize>() as f64
}

/// The parity packets with which a block of `k` survives a loss, as far as its code has room.
fn parity(k: usize, loss: f64) -> usize {
    ((parity_to_survive(k as f64, loss) + 0.5) as usize).min(MAX_SHARDS - k)
}

/// The packets lost before k have arrived follow a negative binomial law. This is its quantile,
/// from the mean, the deviation and a term for the skew that fades out on a clean link.
pub(crate) fn parity_to_survive(k: f64, loss: f64) -> f64 {
    let mean = k * loss / (1.0 - loss);
    let deviation = (mean / (1.0 - loss)).sqrt();
    let skew = (DEVIATIONS * DEVIATIONS - 1.0) / 6.0 * (1.0 + loss) / (1.0 - loss);
    mean + DEVIATIONS * deviation + skew.min(4.0 * deviation)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chance that fewer than `k` of `sent` packets arrive, if each is lost independently.
    fn chance_of_fewer(k: usize, sent: usize, loss: f64) -> f64 {
        let mut chance_of_exactly = loss.powi(sent as i32);
        let mut total = 0.0;
        for arrived in 0..k {
            total += chance_of_exactly;
            chance_of_exactly *=
                (sent - arrived) as f64 / (arrived + 1) as f64 * (1.0 - loss) / loss;
        }
        total
    }

    #[test]
    fn ample_parity_goes_to_the_pictures_and_not_to_the_tables() {
        let need = |k, size| Need {
            k,
            source_bytes: k * size,
            data_bytes: k * (size + 24),
            parity_packet_size: size + 24,
        };
        let needs = [need(2, 188), Need::default(), need(28, 188)];
        let mut budget = ParityBudget::new(2.0, 0.1);
        let spent = (0..100).map(|window| budget.spend(window * Duration::from_millis(40), needs));
        let [tables, _, pictures] = spent.last().unwrap();
        assert!(pictures > 4 * tables, "{tables} and {pictures}");
        assert!(chance_of_fewer(28, 28 + pictures, 0.5) < 0.1);
    }

    #[test]
    fn a_block_fails_about_once_in_a_hundred_at_the_loss_that_it_is_to_survive() {
        for k in [1, 4, 30, 100] {
            for loss in [0.02, 0.1, 0.3, 0.5] {
                let failure = |parity| chance_of_fewer(k, k + parity, loss);
                let parity = parity(k, loss);
                assert!(failure(parity) < 0.02, "{k}, {loss}");
                assert!(failure(parity.saturating_sub(2)) > 0.01, "{k}, {loss}");
            }
        }
        assert_eq!((parity(0, 0.5), parity(50, 0.0), parity(200, 0.9)), (0, 0, 55));
    }
}
