//! Chooses the stages: their vectors, how finely each is quantised, and how many pay their way.

use super::eigen::{add_scaled, dot, eigenpairs};
use super::{MAX_STAGES, SpectralStage, Statistics};

/// The variance that rounding to integers adds, below which nothing is gained.
const ROUNDING: f64 = 0.1;

/// A base-2 logarithm from basic operations alone, so that every platform makes the same choices.
fn log2(value: f64) -> f64 {
    let exponent = (value.to_bits() >> 52) as f64 - 1023.0;
    let fraction = f64::from_bits(value.to_bits() & ((1 << 52) - 1) | 1023 << 52);
    let z = (fraction - 1.0) / (fraction + 1.0);
    let series = (0..8).rev().fold(0.0, |sum, term| sum * z * z + 1.0 / f64::from(2 * term + 1));
    exponent + 2.0 * z * series * std::f64::consts::LOG2_E
}

impl Statistics {
    /// The stages of a KLT, or of a reversible prediction.
    pub fn fit(&self, reversible: bool) -> Vec<SpectralStage> {
        if self.covariance.len() < 2 {
            return Vec::new();
        }
        let candidates = if reversible { self.predictions() } else { self.reflections() };
        // Keep as many stages as save the most bits, after paying for their own records.
        let mut saved = 0.0;
        let mut most_saved = 0.0;
        let mut best_count = 0;
        for (index, (stage, bits_a_pixel)) in candidates.iter().enumerate() {
            saved += bits_a_pixel * self.pixels - 8.0 * stage.to_record().len() as f64;
            if saved > most_saved {
                most_saved = saved;
                best_count = index + 1;
            }
        }
        candidates.into_iter().take(best_count).map(|(stage, _)| stage).collect()
    }

    fn most_stages(&self) -> usize {
        (self.covariance.len() - 1).min(MAX_STAGES)
    }

    /// The fraction bits for a component's vector, such that what leaks from it into the others
    /// is small beside their `floor`. More pixels share the cost, so they justify more bits.
    fn precision(&self, variance: f64, floor: f64) -> u32 {
        let size = self.covariance.len() as f64;
        let fineness = (self.pixels / 12.0).min(16.0 * size);
        let steps = (fineness * variance.max(floor) / floor).max(size).sqrt();
        ((steps * std::f64::consts::SQRT_2) as u32).ilog2().min(15)
    }

    /// Each reflection, with the bits a pixel that it saves.
    fn reflections(&self) -> Vec<(SpectralStage, f64)> {
        let (variances, mut vectors): (Vec<f64>, Vec<_>) =
            eigenpairs(self.covariance.clone()).into_iter().unzip();
        let variances: Vec<f64> =
            variances.iter().map(|variance| variance.max(0.0) + ROUNDING).collect();
        let floor = variances[variances.len().div_ceil(2)];
        let bits_if_mixed = |rest: &[f64]| {
            rest.len() as f64 * log2(rest.iter().sum::<f64>() / rest.len() as f64) / 2.0
        };
        let reflection = |index: usize| {
            let steps = f64::from(1 << self.precision(variances[index], floor));
            let numbers =
                vectors[index][index..].iter().map(|x| (x * steps).round() as i32).collect();
            let stage = SpectralStage { prediction: None, numbers };
            let mirror = stage.vector();
            for later in vectors[index + 1..].iter_mut().take(MAX_STAGES) {
                let along = dot(&later[index..], &mirror);
                add_scaled(&mut later[index..], &mirror, -along);
            }
            let bits = log2(variances[index]) / 2.0 + bits_if_mixed(&variances[index + 1..]);
            (stage, bits_if_mixed(&variances[index..]) - bits)
        };
        (0..self.most_stages()).map(reflection).collect()
    }

    /// Each prediction, with the bits a pixel that it saves.
    fn predictions(&self) -> Vec<(SpectralStage, f64)> {
        let (_, mut left) = self.predict_with(|_| 15);
        left.sort_by(f64::total_cmp);
        let floor = left[(left.len() - 1) / 2] + ROUNDING;
        let (stages, _) = self.predict_with(|variance| self.precision(variance, floor));
        stages
    }

    /// Predicts greedily from the band that explains the most. Also gives the variances left.
    fn predict_with(
        &self,
        precision: impl Fn(f64) -> u32,
    ) -> (Vec<(SpectralStage, f64)>, Vec<f64>) {
        let mut matrix = self.covariance.clone();
        let variance = |matrix: &[Vec<f64>], band: usize| matrix[band][band].max(0.0) + ROUNDING;
        let mut stages = Vec::new();
        for index in 0..self.most_stages() {
            let rest = index + 1;
            let explained = |band: usize| {
                dot(&matrix[band][index..], &matrix[band][index..]) / variance(&matrix, band)
            };
            let scores = (index..matrix.len()).map(|band| (explained(band), band));
            let pivot =
                scores.max_by(|(a, _), (b, _)| a.total_cmp(b)).map_or(index, |(_, band)| band);
            matrix.swap(index, pivot);
            matrix.iter_mut().for_each(|row| row.swap(index, pivot));

            let (own, shared) = (matrix[index][index], matrix[index][rest..].to_vec());
            let precision = precision(own);
            let steps = f64::from(1 << precision) / own.max(ROUNDING);
            let numbers = shared.iter().map(|x| (x * steps).round() as i32).collect();
            let stage = SpectralStage { prediction: Some((pivot - index, precision)), numbers };
            let (weights, mut saved) = (stage.vector(), 0.0);
            for (i, band) in (rest..matrix.len()).enumerate() {
                let before = variance(&matrix, band);
                add_scaled(&mut matrix[band][rest..], &shared, -weights[i]);
                add_scaled(&mut matrix[band][rest..], &weights, own * weights[i] - shared[i]);
                saved += log2(before / variance(&matrix, band)) / 2.0;
            }
            stages.push((stage, saved));
        }
        (stages, (0..matrix.len()).map(|band| matrix[band][band].max(0.0)).collect())
    }
}
