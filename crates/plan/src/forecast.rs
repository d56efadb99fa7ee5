//! What the receiver will get from a plan.

use std::f64::consts::{SQRT_2, TAU};

use crate::{Plan, Problem, psnr};

/// The places that stand for the first group to fail, when there are many.
const GROUP_PLACES: usize = 16;
/// A count of arrivals that is less likely than this is left out.
const NEGLIGIBLE_COUNT: f64 = 1e-15;
/// A place for the first lost piece that is less likely than this, given the count, is left out.
const NEGLIGIBLE_PLACE: f64 = 1e-9;

/// The distribution of the received quality.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// The best first.
    outcomes: Vec<ForecastOutcome>,
    peak: f64,
}

#[derive(Clone, Copy, Debug)]
struct ForecastOutcome {
    mse: f64,
    chance: f64,
}

impl Problem<'_> {
    /// What a plan will give: the levels that are repaired, and the next up to its first lost piece.
    pub fn forecast(&self, plan: &Plan) -> Forecast {
        self.forecast_after(plan, 0, 0)
    }

    /// The same when `head` bytes of the source travel ahead of the plan's levels, and nothing is
    /// of use unless the weakest group gets `least` packets.
    pub fn forecast_after(&self, plan: &Plan, head: usize, least: usize) -> Forecast {
        let nothing = self.curve.mse_at(0);
        let Problem { arrivals, groups, .. } = *self;
        let curve = self.curve.after(head);
        let mut outcomes = Vec::new();
        for (arrived, &chance) in arrivals.chances().iter().enumerate() {
            if chance <= NEGLIGIBLE_COUNT {
                continue;
            }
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
            let first_loss = FirstLoss::new(self, arrived, next.k);
            for failing in &first_loss.groups {
                for (leading, &leading_chance) in first_loss.leading.iter().enumerate() {
                    if leading_chance > NEGLIGIBLE_PLACE {
                        let bytes = prefix(failing.group * next.k + leading);
                        outcomes
                            .push((curve.mse_at(bytes), chance * failing.chance * leading_chance));
                    }
                }
            }
        }
        Forecast::new(outcomes, curve.peak())
    }
}

/// Where a level that cannot be repaired has its first lost piece.
struct FirstLoss {
    groups: Vec<FailingGroup>,
    /// The chance that 0, 1, ... of that group's packets come before its first loss.
    leading: Vec<f64>,
}

/// A group, and the chance that it is the first to fail.
struct FailingGroup {
    group: usize,
    chance: f64,
}

impl FirstLoss {
    /// For a level of strength `k`, when the weakest group has `arrived` packets.
    fn new(problem: &Problem, arrived: usize, k: usize) -> Self {
        let Problem { arrivals, groups, .. } = *problem;
        if groups == 1 {
            let groups = vec![FailingGroup { group: 0, chance: 1.0 }];
            return Self { groups, leading: arrivals.first_loss(arrived) };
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
        let place_between = |edges: &[usize]| FailingGroup {
            group: (edges[0] + edges[1] - 1) / 2,
            chance: none_before(edges[0]) - none_before(edges[1]),
        };
        let places = edges.windows(2).map(place_between);
        let groups = places.filter(|place| place.chance > NEGLIGIBLE_PLACE).collect();

        // The first group to fail need not be the weakest, and then it has more packets.
        let density = (-0.5 * margin * margin).exp() / TAU.sqrt();
        let failing_lead = (lead - deviation * density / fails.max(1e-300)).max(0.0);
        let is_other = others * fails / (1.0 + others * fails);
        let count = f64::min(arrived as f64 + is_other * failing_lead, k as f64 - 1.0);
        let [low, high] = [count.floor(), count.ceil()].map(|n| arrivals.first_loss(n as usize));
        let blend = |(high, low): (&f64, &f64)| low + (high - low) * count.fract();
        Self { groups, leading: high.iter().zip(low.iter().chain(&[0.0])).map(blend).collect() }
    }
}

impl Forecast {
    /// From mean squared errors and their weights, in any unit.
    pub fn new(outcomes: Vec<(f64, f64)>, peak: f64) -> Self {
        let total: f64 = outcomes.iter().map(|&(_, weight)| weight).sum();
        let outcome = |(mse, weight)| ForecastOutcome { mse, chance: weight / total };
        let mut outcomes: Vec<_> = outcomes.into_iter().map(outcome).collect();
        outcomes.sort_unstable_by(|a, b| a.mse.total_cmp(&b.mse));
        Self { outcomes, peak }
    }

    /// The expected mean squared error.
    pub fn mse(&self) -> f64 {
        self.outcomes.iter().map(|outcome| outcome.mse * outcome.chance).sum()
    }

    /// The PSNR of the expected error, which is the usual figure.
    pub fn psnr(&self) -> f64 {
        psnr(self.mse(), self.peak)
    }

    /// The mean of the pictures' own PSNRs.
    pub fn mean_psnr(&self) -> f64 {
        self.outcomes.iter().map(|outcome| psnr(outcome.mse, self.peak) * outcome.chance).sum()
    }

    /// The PSNR that at least this share of transmissions reach.
    pub fn psnr_reached_by(&self, share: f64) -> f64 {
        let mut covered = 0.0;
        let outcome = self.outcomes.iter().find(|outcome| {
            covered += outcome.chance;
            covered >= share - 1e-9
        });
        outcome.or(self.outcomes.last()).map_or(0.0, |outcome| psnr(outcome.mse, self.peak))
    }

    /// The chance of this PSNR or more.
    pub fn chance_of(&self, decibels: f64) -> f64 {
        let good =
            self.outcomes.iter().take_while(|outcome| psnr(outcome.mse, self.peak) >= decibels);
        good.fold(0.0, |sum, outcome| sum + outcome.chance)
    }
}
