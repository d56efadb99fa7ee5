//! What the receiver will get from a plan.

use std::f64::consts::{SQRT_2, TAU};

use crate::{Plan, Problem, psnr};

/// The places that stand for the first group to fail, when there are many.
const GROUP_PLACES: usize = 16;

/// The distribution of the received quality.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// Each mean squared error and its chance, best first.
    outcomes: Vec<(f64, f64)>,
    peak: f64,
}

impl Problem<'_> {
    /// Counts the levels that are repaired, and the next one up to its first lost piece.
    pub fn forecast(&self, plan: &Plan) -> Forecast {
        self.forecast_after(plan, 0, 0)
    }

    /// The same when `head` bytes of the source travel ahead of the plan's levels, and nothing is
    /// of use unless the weakest group gets `least` packets.
    pub fn forecast_after(&self, plan: &Plan, head: usize, least: usize) -> Forecast {
        let nothing = self.curve.mse_at(0);
        let (Problem { arrivals, groups, .. }, curve) = (*self, self.curve.after(head));
        let mut outcomes = Vec::new();
        for (arrived, &chance) in arrivals.chances().iter().enumerate().filter(|c| *c.1 > 1e-15) {
            if arrived < least {
                outcomes.push((nothing, chance));
                continue;
            }
            let whole = plan.levels.partition_point(|level| level.k <= arrived);
            let sure = plan.prefix_into(whole, 0, groups);
            let Some(next) = plan.levels.get(whole).filter(|_| sure < curve.end()) else {
                outcomes.push((curve.mse_at(sure), chance));
                continue;
            };
            // All but the first piece add their full width, so two prefixes give them all.
            let second = plan.prefix_into(whole, 2, groups);
            let prefix = |pieces: usize| match pieces.checked_sub(2) {
                Some(more) => second.saturating_add(more.saturating_mul(next.rows)),
                None => plan.prefix_into(whole, pieces, groups),
            };
            let failure = Failure::new(self, arrived, next.k);
            for &(group, here) in &failure.group {
                for (leading, &then) in failure.leading.iter().enumerate().filter(|c| *c.1 > 1e-9) {
                    let bytes = prefix(group * next.k + leading);
                    outcomes.push((curve.mse_at(bytes), chance * here * then));
                }
            }
        }
        Forecast::new(outcomes, curve.peak())
    }
}

/// Where a level that cannot be repaired has its first lost piece.
struct Failure {
    /// The first group that fails, and its chance.
    group: Vec<(usize, f64)>,
    /// The chance that 0, 1, ... of that group's packets come before its first loss.
    leading: Vec<f64>,
}

impl Failure {
    /// For a level of strength `k`, when the weakest group has `arrived` packets.
    fn new(problem: &Problem, arrived: usize, k: usize) -> Self {
        let Problem { arrivals, groups, .. } = *problem;
        if groups == 1 {
            return Self { group: vec![(0, 1.0)], leading: arrivals.first_loss(arrived) };
        }
        // The other groups' counts are taken to be normal, with the weakest as far below their
        // mean as the least of that many draws usually is.
        let others = groups as f64 - 1.0;
        let lead = (arrivals.shortfall() * (others + 1.0) / others).max(1e-9);
        let deviation = lead / (1.3 * others.ln_1p().sqrt().max(1.0));
        let margin = ((k - arrived) as f64 - 0.5 - lead) / deviation;
        let fails = 0.5 * libm::erfc(-margin / SQRT_2);

        let none_before =
            |group: usize| (1.0 - group as f64 / groups as f64) * (1.0 - fails).powi(group as i32);
        // The places lie closer together at the start, where the curve is steepest.
        let edge = |place: usize| place * place * groups / (GROUP_PLACES * GROUP_PLACES);
        let mut edges: Vec<usize> = (0..=GROUP_PLACES).map(edge).chain([1]).collect();
        edges.sort_unstable();
        edges.dedup();
        let place = |e: &[usize]| ((e[0] + e[1] - 1) / 2, none_before(e[0]) - none_before(e[1]));
        let group = edges.windows(2).map(place).filter(|place| place.1 > 1e-9).collect();

        // The first group to fail need not be the weakest, and then it has more packets.
        let density = (-0.5 * margin * margin).exp() / TAU.sqrt();
        let failing_lead = (lead - deviation * density / fails.max(1e-300)).max(0.0);
        let is_other = others * fails / (1.0 + others * fails);
        let count = f64::min(arrived as f64 + is_other * failing_lead, k as f64 - 1.0);
        let [low, high] = [count.floor(), count.ceil()].map(|n| arrivals.first_loss(n as usize));
        let blend = |(high, low): (&f64, &f64)| low + (high - low) * count.fract();
        Self { group, leading: high.iter().zip(low.iter().chain(&[0.0])).map(blend).collect() }
    }
}

impl Forecast {
    /// From mean squared errors and their weights, in any unit.
    pub fn new(mut outcomes: Vec<(f64, f64)>, peak: f64) -> Self {
        let total: f64 = outcomes.iter().map(|&(_, weight)| weight).sum();
        outcomes.iter_mut().for_each(|(_, weight)| *weight /= total);
        outcomes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self { outcomes, peak }
    }

    pub fn mse(&self) -> f64 {
        self.outcomes.iter().map(|(mse, chance)| mse * chance).sum()
    }

    /// The PSNR of the expected error, which is the usual figure.
    pub fn psnr(&self) -> f64 {
        psnr(self.mse(), self.peak)
    }

    /// The mean of the pictures' own PSNRs.
    pub fn mean_psnr(&self) -> f64 {
        self.outcomes.iter().map(|&(mse, chance)| psnr(mse, self.peak) * chance).sum()
    }

    /// The PSNR that at least this share of transmissions reach.
    pub fn psnr_reached_by(&self, share: f64) -> f64 {
        let mut covered = 0.0;
        let outcome = self.outcomes.iter().find(|(_, chance)| {
            covered += chance;
            covered >= share - 1e-9
        });
        outcome.or(self.outcomes.last()).map_or(0.0, |&(mse, _)| psnr(mse, self.peak))
    }

    /// The chance of this PSNR or more.
    pub fn chance_of(&self, decibels: f64) -> f64 {
        let good = self.outcomes.iter().take_while(|&&(mse, _)| psnr(mse, self.peak) >= decibels);
        good.fold(0.0, |sum, (_, chance)| sum + chance)
    }
}
