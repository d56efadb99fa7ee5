//! The cost that the optimisers minimise.
//!
//! It counts only the levels that are repaired, as the papers do, so it depends on how many packets
//! arrive and not on which.

use std::f64::consts::LN_10;

use crate::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, Problem};

/// A chance spread over every count of packets, so that spare room goes to parity.
const LEAST_DOUBT: f64 = 1e-10;

/// Any `arrived` packets of each group must give `bytes`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Promise {
    pub arrived: usize,
    pub bytes: usize,
}

/// Lower is better. A kept promise comes before any cost.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Score {
    /// The bytes by which the plan falls short of the promise.
    pub missing_bytes: usize,
    /// The expected mean squared error, or the expected PSNR negated.
    pub cost: f64,
}

/// The first levels of a plan, added up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PartialScore {
    /// The last one's strength.
    pub k: usize,
    pub bytes: usize,
    /// The bytes that count towards the promise.
    pub promised: usize,
    /// The cost over all counts of packets below `k`.
    pub cost: f64,
}

/// Scores plans for one problem.
pub(crate) struct Scorer<'a> {
    pub problem: Problem<'a>,
    pub packets: usize,
    pub promise: Promise,
    is_psnr: bool,
    /// The chance that fewer than 0, 1, ... N + 1 packets arrive.
    fewer: Vec<f64>,
}

impl<'a> Scorer<'a> {
    pub fn new(problem: &Problem<'a>, promise: Promise) -> Self {
        let chances = problem.arrivals.chances();
        let mut fewer = vec![0.0];
        for (n, chance) in chances.iter().enumerate() {
            fewer.push(fewer[n] + chance + LEAST_DOUBT / chances.len() as f64);
        }
        let is_psnr = problem.objective.is_psnr_for(problem.curve);
        Self { problem: *problem, packets: chances.len() - 1, promise, is_psnr, fewer }
    }

    /// The chance that exactly this many packets arrive.
    pub fn chance(&self, arrived: usize) -> f64 {
        self.between(arrived, arrived + 1)
    }

    /// The cost of getting this prefix.
    pub fn cost_at(&self, bytes: usize) -> f64 {
        let curve = self.problem.curve;
        if self.is_psnr { -curve.psnr_at(bytes) } else { curve.mse_at(bytes) }
    }

    /// The change in cost that is worth this many dB.
    pub fn worth(&self, decibels: f64, score: Score) -> f64 {
        if self.is_psnr { decibels } else { score.cost * decibels * LN_10 / 10.0 }
    }

    /// Scores the rows of each strength, in rising `k`. None may be empty.
    pub fn score(&self, strengths: &[Level]) -> Score {
        self.finish(PartialScore::default(), strengths)
    }

    /// The score of a plan that begins as in `partial`, and ends in these strengths.
    pub fn finish(&self, mut partial: PartialScore, strengths: &[Level]) -> Score {
        for (index, &level) in strengths.iter().enumerate() {
            partial = self.add(partial, level, index + 1 == strengths.len());
        }
        let rest = self.between(partial.k, self.packets + 1) * self.cost_at(partial.bytes);
        let missing_bytes = self.promise.bytes.saturating_sub(partial.promised);
        match partial.cost + rest {
            f64::INFINITY => Score { missing_bytes: usize::MAX, cost: f64::INFINITY },
            cost => Score { missing_bytes, cost },
        }
    }

    /// Adds the next level. One too small for its descriptors makes the cost infinite.
    pub fn add(&self, before: PartialScore, level: Level, is_last: bool) -> PartialScore {
        let descriptors = level.rows.div_ceil(MAX_LEVEL_ROWS) - usize::from(is_last);
        let capacity = level.capacity(self.problem.groups);
        let Some(source) = capacity.checked_sub(DESCRIPTOR_BYTES * descriptors) else {
            return PartialScore { cost: f64::INFINITY, ..before };
        };
        let bytes = before.bytes.saturating_add(source);
        PartialScore {
            k: level.k,
            bytes,
            promised: if level.k <= self.promise.arrived { bytes } else { before.promised },
            cost: before.cost + self.between(before.k, level.k) * self.cost_at(before.bytes),
        }
    }

    /// The chance that at least `least` packets arrive, but fewer than `end`.
    pub fn between(&self, least: usize, end: usize) -> f64 {
        self.fewer[end] - self.fewer[least]
    }

    /// The candidate with the best score.
    pub fn best(&self, candidates: impl IntoIterator<Item = Vec<Level>>) -> Vec<Level> {
        let scored = candidates.into_iter().map(|levels| (self.score(&levels), levels));
        let best = scored.reduce(|best, next| if next.0 < best.0 { next } else { best });
        best.map(|(_, levels)| levels).unwrap_or_default()
    }
}
