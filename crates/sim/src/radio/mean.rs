//! The mean of a stratified sample of fading patterns.

use super::Pattern;
use super::fading::POPULATION;
use crate::Estimate;

/// A mean, and the variance of its mean.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    pub value: f64,
    pub variance: f64,
}

impl Mean {
    /// From a value for each pattern. Neighbouring strata show the spread within one.
    pub fn of(patterns: &[Pattern], values: &[f64]) -> Self {
        let weighted = || patterns.iter().map(|pattern| pattern.weight).zip(values);
        let mean = weighted().map(|(weight, value)| weight * value).sum::<f64>();
        let spread = weighted().map(|(weight, value)| weight * (value - mean).powi(2)).sum::<f64>();
        let steps =
            weighted().zip(&values[1..]).map(|((weight, a), b)| (weight * (a - b)).powi(2) / 2.0);
        Self {
            value: mean,
            variance: spread / (POPULATION * values.len()) as f64 + steps.sum::<f64>(),
        }
    }

    /// The PSNR of a mean squared error of 8-bit samples.
    pub fn decibels(self) -> Estimate {
        let (value, reach) = (self.value, 1.96 * self.variance.sqrt());
        Estimate { value, low: (value - reach).max(0.0), high: value + reach }.in_decibels(255.0)
    }
}
