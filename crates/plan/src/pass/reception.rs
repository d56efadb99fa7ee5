//! How much of a pass the ground hears.

use cliffless_channel::Arrivals;

/// The chance that a pass is cut short or joined late, whatever the link's loss.
const PASS_DOUBT: f64 = 0.25;
/// The chance that nobody hears it.
const MISSED: f64 = 1.0 / 16.0;
/// So many equally likely passes stand for all.
const CASES: usize = 32;

/// The distribution of the share of a pass's packets that arrive.
#[derive(Clone, Debug)]
pub struct Reception {
    arrivals: Arrivals,
    cases: [f64; CASES],
}

impl Reception {
    /// The number of packets for which to give [`Self::new`] a channel's arrivals.
    pub const SAMPLE_PACKETS: usize = 96;

    /// From what the expected channel gives while the pass lasts.
    pub fn new(expected: &Arrivals) -> Self {
        let arrivals = expected.with_doubt(PASS_DOUBT).or_nothing(MISSED);
        let cases = std::array::from_fn(|case| {
            let confidence = (case as f64 + 0.5) / CASES as f64;
            arrivals.assured(confidence) as f64 / arrivals.packets() as f64
        });
        Self { arrivals, cases }
    }

    /// The chance that at least this share arrives.
    pub(super) fn chance_of(&self, share: f64) -> f64 {
        if share > 1.0 {
            return 0.0;
        }
        let share = share.max(0.0);
        let packets = share * self.arrivals.packets() as f64;
        let at_least = |count: f64| match count as usize {
            count if count > self.arrivals.packets() => 0.0,
            count => self.arrivals.at_least(count),
        };
        let (below, above) = (at_least(packets.floor()), at_least(packets.floor() + 1.0));
        below + (above - below) * packets.fract()
    }

    /// The mean of something that depends on the share that arrives.
    pub(super) fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.cases.into_iter().map(of).sum::<f64>() / CASES as f64
    }
}
