//! Two-phase sampling of the rare, heavy losses that decide a mean squared error.
//!
//! Drawing a pattern of loss costs far less than receiving it. So many more patterns are drawn than
//! there are trials, and those with the heaviest losses are received too, with a smaller weight.

use cliffless_channel::Channel;

use crate::{Estimate, Flight, Landing, in_parallel};

/// About this share of patterns count as heavy.
const HEAVY: f64 = 0.02;
const BATCH: usize = 256;

#[derive(Clone, Debug)]
pub struct Tail {
    /// A pattern is heavy if it loses more packets than this.
    usual_loss: usize,
    drawn: usize,
    /// The heavy ones among those drawn, and their mean squared errors.
    pub(crate) trials: Vec<(Landing, f64)>,
}

impl Tail {
    /// An empty tail, whose threshold comes from some plain trials.
    pub(crate) fn beyond(trials: &[(Landing, f64)]) -> Self {
        let mut losses: Vec<usize> = trials.iter().map(|trial| trial.0.lost_packets).collect();
        losses.sort_unstable();
        let usual_loss = losses[((1.0 - HEAVY) * losses.len() as f64) as usize];
        Self { usual_loss, drawn: 0, trials: Vec::new() }
    }

    /// Draws on until there are this many patterns, and receives the heavy ones.
    pub(crate) fn draw(
        &mut self,
        patterns: usize,
        flight: &Flight,
        channel: &Channel,
        seed: u64,
        threads: usize,
    ) {
        let batch = |batch: usize| {
            let first = self.drawn + batch * BATCH;
            let trials = first..patterns.min(first + BATCH);
            let heavy =
                trials.filter(|&trial| flight.losses(channel, seed, trial) > self.usual_loss);
            heavy.map(|trial| flight.trial(channel, seed, trial)).collect::<Vec<_>>()
        };
        let batches = in_parallel((patterns - self.drawn).div_ceil(BATCH), threads, batch);
        self.trials.extend(batches.into_iter().flatten());
        self.drawn = patterns;
    }

    /// The mean error: the usual patterns' part from the plain trials, and the heavy ones' from here.
    pub(crate) fn mean(&self, plain: &[(Landing, f64)]) -> Estimate {
        // Measured from the least error, a pattern that belongs to the other part adds nothing.
        let errors = plain.iter().chain(&self.trials).map(|trial| trial.1);
        let least = errors.fold(f64::INFINITY, f64::min);
        let usual = |&(landing, error): &(Landing, f64)| {
            if landing.lost_packets > self.usual_loss { 0.0 } else { error - least }
        };
        let mut heavy: Vec<f64> = self.trials.iter().map(|trial| trial.1 - least).collect();
        heavy.resize(self.drawn, 0.0);
        let (a, b) =
            (Estimate::mean(&plain.iter().map(usual).collect::<Vec<_>>()), Estimate::mean(&heavy));
        let value = least + a.value + b.value;
        Estimate {
            value,
            low: value - f64::hypot(a.value - a.low, b.value - b.low),
            high: value + f64::hypot(a.high - a.value, b.high - b.value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heavy_patterns_count_once_at_their_own_rate() {
        let trial = |lost_packets, error| (Landing { lost_packets, bytes: 0 }, error);
        let mut plain = vec![trial(0, 10.0); 99];
        plain.push(trial(50, 5000.0));
        let tail =
            Tail { drawn: 10_000, trials: vec![trial(50, 1010.0); 20], ..Tail::beyond(&plain) };
        let Estimate { value, low, high } = tail.mean(&plain);
        assert!(
            (value - 12.0).abs() < 1e-9
                && (11.0..11.5).contains(&low)
                && (12.7..13.3).contains(&high)
        );
    }
}
