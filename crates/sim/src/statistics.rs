//! Measured figures with their 95% confidence intervals.

use cliffless_plan::psnr;

const Z: f64 = 1.96;

/// A measured figure, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// What was measured.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Estimate {
    /// The mean of independent samples.
    ///
    /// Errors through a lossy link are very skewed, as a rare lost picture outweighs many good
    /// ones. So the interval uses Hall's (1992) transformation, which allows for skew.
    pub fn mean(samples: &[f64]) -> Self {
        let count = samples.len() as f64;
        let value = samples.iter().sum::<f64>() / count;
        let moment = |power| samples.iter().map(|x| (x - value).powi(power)).sum::<f64>() / count;
        let deviation = moment(2).sqrt();
        if deviation <= 1e-12 * value.abs() {
            return Self { value, low: value, high: value };
        }
        let skew = moment(3) / deviation.powi(3);
        let bound = |z: f64| {
            let shifted = z / count.sqrt() - skew / (6.0 * count);
            let root = (1.0 + skew * shifted).cbrt();
            value - deviation * 3.0 * shifted / (root * root + root + 1.0)
        };
        // No mean lies outside the values that can occur.
        let least = samples.iter().copied().fold(f64::INFINITY, f64::min);
        let most = samples.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Self { value, low: bound(Z).max(least), high: bound(-Z).min(most) }
    }

    /// A mean squared error as a PSNR.
    pub(crate) fn in_decibels(self, peak: f64) -> Self {
        let Self { value, low, high } = self;
        Self { value: psnr(value, peak), low: psnr(high, peak), high: psnr(low, peak) }
    }

    /// The share of trials that were hits, with Wilson's interval.
    pub fn share(hits: usize, trials: usize) -> Self {
        let (value, weight) = (hits as f64 / trials as f64, Z * Z / trials as f64);
        let centre = (value + weight / 2.0) / (1.0 + weight);
        let reach =
            (weight * value * (1.0 - value) + weight * weight / 4.0).sqrt() / (1.0 + weight);
        Self { value, low: (centre - reach).max(0.0), high: (centre + reach).min(1.0) }
    }

    /// In another unit, such as percent.
    #[must_use]
    pub fn times(self, scale: f64) -> Self {
        Self { value: self.value * scale, low: self.low * scale, high: self.high * scale }
    }
}

#[cfg(test)]
mod tests {
    use cliffless_channel::derive_seed;

    use super::*;

    #[test]
    fn intervals_cover_a_skewed_mean_95_times_in_100() {
        // One picture in 200 is lost, and its error is 100 times the usual.
        let truth = 0.995 * 30.0 + 0.005 * 3000.0;
        let covers = |run: &u64| {
            let error =
                |trial| if derive_seed(*run, trial).is_multiple_of(200) { 3000.0 } else { 30.0 };
            let Estimate { low, high, .. } =
                Estimate::mean(&(0..2000).map(error).collect::<Vec<_>>());
            (low..=high).contains(&truth)
        };
        let covered = (0..1000).filter(covers).count();
        assert!((930..=985).contains(&covered), "{covered}");
    }

    #[test]
    fn a_share_of_no_hits_still_has_an_interval() {
        let Estimate { value, low, high } = Estimate::share(0, 100);
        assert!(value == 0.0 && low < 1e-12 && (high - 0.037).abs() < 1e-3);
    }
}
