//! The Adam optimiser (Kingma and Ba 2015).

use rand::Rng;

/// A tensor's gradient and running moments.
pub struct Adam {
    pub gradient: Vec<f32>,
    mean: Vec<f32>,
    square: Vec<f32>,
    steps: i32,
}

impl Adam {
    pub fn new(length: usize) -> Self {
        Self {
            gradient: vec![0.0; length],
            mean: vec![0.0; length],
            square: vec![0.0; length],
            steps: 0,
        }
    }

    /// Moves `weights`, keeping them within `limit`, and clears the gradient.
    #[inline(always)]
    pub fn step(&mut self, weights: &mut [f32], rate: f32, limit: f32) {
        self.steps += 1;
        let rate =
            rate * (1.0 - 0.99_f32.powi(self.steps)).sqrt() / (1.0 - 0.9_f32.powi(self.steps));
        let moments = self.mean.iter_mut().zip(&mut self.square);
        for ((weight, gradient), (mean, square)) in
            weights.iter_mut().zip(&mut self.gradient).zip(moments)
        {
            // The tiny terms keep unused weights' moments from becoming slow subnormal numbers.
            *mean = 0.9 * *mean + 0.1 * *gradient + 1e-20;
            *square = 0.99 * *square + 0.01 * *gradient * *gradient + 1e-12;
            *weight =
                (*weight * (1.0 - 0.02 * rate) - rate * *mean / square.sqrt()).clamp(-limit, limit);
            *gradient = 0.0;
        }
    }
}

/// The learning rate's share of its peak: a short rise, then a straight fall.
pub fn schedule(step: usize, steps: usize) -> f32 {
    ((step + 1) as f32 / 200.0).min(1.0 - step as f32 / steps as f32)
}

pub fn random_weights(rng: &mut impl Rng, count: usize, deviation: f32) -> Vec<f32> {
    (0..count).map(|_| rng.random_range(-1.0..1.0) * 3_f32.sqrt() * deviation).collect()
}

pub fn sigmoid(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// Appends weights as 16-bit multiples of `1 / unit`.
pub fn put_i16(model: &mut Vec<u8>, weights: &[f32], unit: f32) {
    model.extend(weights.iter().flat_map(|weight| ((weight * unit).round() as i16).to_le_bytes()));
}
