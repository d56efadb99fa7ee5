//! How loss runs along a transmission, for plans in which the order of packets matters.

use crate::Regime;

/// Regimes are merged down to this many, as each adds to the work of a plan.
const MOST_REGIMES: usize = 20;
/// The rates that stand for a loss of anything from 0 to 100%.
const ANY_LOSS: [f64; 4] = [0.125, 0.375, 0.625, 0.875];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Course {
    /// Empty where only the counts of arrivals are known.
    pub regimes: Vec<Regime>,
    pub ends_early: bool,
}

impl Course {
    pub fn new(regimes: Vec<Regime>, ends_early: bool) -> Self {
        // The steps are finest at low loss, where a percent matters most.
        Self { regimes: Regime::merged(regimes, MOST_REGIMES, f64::sqrt), ends_early }
    }
}

/// With chance `share`, the loss is instead anything from 0 to 100%.
pub(crate) fn with_doubt(regimes: Vec<Regime>, share: f64) -> Vec<Regime> {
    let expected = regimes.into_iter().map(|it| Regime { weight: it.weight * (1.0 - share), ..it });
    let weight = share / ANY_LOSS.len() as f64;
    let anything = ANY_LOSS.map(|loss| Regime { weight, loss, dispersion: 1.0 });
    expected.chain(anything).filter(|regime| regime.weight > 0.0).collect()
}

/// For a link that ends after 1 to `packets` packets, `[n][j]` is the chance that n arrive and that
/// the first j do, but not the next. Bursts are left out, as the end varies the count far more.
pub(crate) fn arrivals_until_the_end(packets: usize, regimes: &[Regime]) -> Vec<Vec<f64>> {
    let mut ordered: Vec<_> = (0..=packets).map(|n| vec![0.0; n + 1]).collect();
    for &Regime { weight, loss, .. } in regimes {
        // The chance of each count among the packets that follow the first loss.
        let mut later = vec![1.0];
        // The same, summed over every end that is possible.
        let mut over_ends = vec![0.0; packets];
        for first in (0..=packets).rev() {
            let clean = weight * (1.0 - loss).powi(first as i32) / packets as f64;
            if first > 0 {
                ordered[first][first] += clean;
            }
            if first == packets {
                continue;
            }
            for (count, chance) in later.iter().enumerate() {
                over_ends[count] += chance;
                ordered[first + count][first] += clean * loss * over_ends[count];
            }
            later.push(0.0);
            for count in (0..later.len()).rev() {
                let one_fewer = count.checked_sub(1).map_or(0.0, |fewer| later[fewer]);
                later[count] = later[count] * loss + one_fewer * (1.0 - loss);
            }
        }
    }
    ordered
}
