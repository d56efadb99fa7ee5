//! How many columns a symbol sums.

use std::sync::Arc;

/// The degree distribution of a [`Code`](super::Code).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Distribution {
    /// An ideal soliton, cut off at 32, over a precode. It needs k symbols whatever was lost.
    #[default]
    Precoded,
    /// Luby's robust soliton, straight over the source symbols. A baseline.
    RobustSoliton {
        /// Scales the expected ripple, which is `c * ln(k / delta) * sqrt(k)` symbols.
        c: f64,
        /// The chance of failure that Luby's bound allows, between 0 and 1.
        delta: f64,
    },
    /// Shokrollahi's distribution, straight over the source symbols, as in Zhang. A baseline.
    Shokrollahi,
}

const MAX_PRECODED_DEGREE: u32 = 32;

/// Each degree, and its chance.
const SHOKROLLAHI: [(usize, f64); 10] = [
    (1, 0.007969),
    (2, 0.493570),
    (3, 0.166220),
    (4, 0.072646),
    (5, 0.082558),
    (8, 0.056058),
    (9, 0.037229),
    (19, 0.055590),
    (65, 0.025023),
    (66, 0.003135),
];

impl Distribution {
    /// The robust soliton with common parameters.
    pub const ROBUST_SOLITON: Self = Self::RobustSoliton { c: 0.1, delta: 0.5 };

    pub(super) fn degrees(self, k: usize) -> Degrees {
        match self {
            Self::Precoded => Degrees::Soliton,
            Self::RobustSoliton { c, delta } => Degrees::listed(&robust_soliton(k, c, delta)),
            // Degrees above k are left out: capping them would repeat one and the same symbol.
            Self::Shokrollahi => {
                let usable = SHOKROLLAHI.partition_point(|&(degree, _)| degree <= k);
                Degrees::listed(&SHOKROLLAHI[..usable])
            }
        }
    }
}

fn robust_soliton(k: usize, c: f64, delta: f64) -> Vec<(usize, f64)> {
    let size = k as f64;
    let ripple = c * (size / delta).ln() * size.sqrt();
    let spike = ((size / ripple).round() as usize).clamp(1, k);
    let weight = |degree: usize| {
        let d = degree as f64;
        let ideal = if degree == 1 { 1.0 / size } else { 1.0 / (d * (d - 1.0)) };
        let robust = match degree.cmp(&spike) {
            std::cmp::Ordering::Less => ripple / (d * size),
            std::cmp::Ordering::Equal => ripple * (ripple / delta).ln() / size,
            std::cmp::Ordering::Greater => 0.0,
        };
        (degree, ideal + robust.max(0.0))
    };
    (1..=k).map(weight).collect()
}

#[derive(Clone, Debug)]
pub(super) enum Degrees {
    Soliton,
    /// Each degree, with the highest draw that gives it.
    Listed(Arc<[(usize, u32)]>),
}

impl Degrees {
    fn listed(weights: &[(usize, f64)]) -> Self {
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let cumulative = weights.iter().scan(0.0, |sum, &(degree, weight)| {
            *sum += weight;
            Some((degree, (*sum / total * f64::from(u32::MAX)) as u32))
        });
        Self::Listed(cumulative.collect())
    }

    /// The degree for a uniform `draw`.
    pub fn sample(&self, draw: u32) -> usize {
        match self {
            // The ideal soliton gives degree d with chance 1 / (d - 1) - 1 / d.
            Self::Soliton => (u32::MAX / draw.max(1)).min(MAX_PRECODED_DEGREE - 1) as usize + 1,
            Self::Listed(list) => {
                let index = list[..list.len() - 1].partition_point(|&(_, highest)| highest < draw);
                let (degree, _) = list[index];
                degree
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn share(distribution: Distribution, k: usize, degree: usize) -> f64 {
        let degrees = distribution.degrees(k);
        let hits = (0..=u32::MAX).step_by(1 << 16).filter(|&draw| degrees.sample(draw) == degree);
        hits.count() as f64 / 65_536.0
    }

    #[test]
    fn degrees_come_with_their_stated_chances() {
        for (degree, chance) in SHOKROLLAHI {
            assert!((share(Distribution::Shokrollahi, 1000, degree) - chance).abs() < 1e-4);
        }
        for (degree, chance) in [(1, 0.0), (2, 0.5), (3, 1.0 / 6.0), (32, 1.0 / 31.0)] {
            assert!((share(Distribution::Precoded, 1000, degree) - chance).abs() < 1e-4);
        }
        // Here the ripple is 99.03, so the spike is at 101, and the weights sum to 1.1037.
        let spike = share(Distribution::ROBUST_SOLITON, 10_000, 101);
        assert!((spike - (0.052_38 + 0.000_1) / 1.1037).abs() < 1e-4, "{spike}");
    }
}
