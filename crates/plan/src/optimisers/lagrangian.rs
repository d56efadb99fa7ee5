//! The continuous problem, by a Lagrange multiplier (Sachs 2000, section 3.2).
//!
//! The unknowns are the prefix that each count of packets gives. A byte of the prefix for n packets
//! takes 1/n - 1/(n + 1) rows, and is worth the chance of n times the curve's slope.

use std::ops::RangeInclusive;

use super::{search, single};
use crate::score::{Promise, Scorer};
use crate::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, Plan, PlanError};

/// Counts of packets, from `k` to the next block's, that all give the same prefix.
#[derive(Clone, Copy)]
struct Block {
    k: usize,
    chance: f64,
    rows_per_byte: f64,
}

/// The corners of the curve's convex hull, and the fall in cost for each byte after each.
struct Hull {
    corners: Vec<f64>,
    slopes: Vec<f64>,
}

pub(super) fn solve(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    let shaped = search::improve(scorer, continuous(scorer));
    let equal = single::equal(scorer)?;
    let is_equal_better = scorer.score(&equal) < scorer.score(&shaped);
    Ok(if is_equal_better { search::improve(scorer, equal) } else { shaped })
}

fn continuous(scorer: &Scorer) -> Vec<Level> {
    let hull = Hull::new(scorer);
    let blocks = pool(scorer, 1..=scorer.packets);
    let free = allocate(scorer, &hull, &blocks, |_, bytes| bytes);
    if scorer.score(&free).missing_bytes == 0 {
        return free;
    }
    // The promise binds, which fixes one prefix and parts the problem in two. The margin is for
    // descriptors, and the local search settles what rounding leaves.
    let Promise { arrived, bytes } = scorer.promise;
    let descriptors = 2 + scorer.problem.rows / MAX_LEVEL_ROWS;
    let fixed = bytes as f64 + (DESCRIPTOR_BYTES * descriptors) as f64;
    let parts = [1..=arrived - 1, arrived..=arrived, arrived + 1..=scorer.packets];
    let blocks = parts.map(|counts| pool(scorer, counts)).concat();
    allocate(scorer, &hull, &blocks, |k, bytes| match k.cmp(&arrived) {
        std::cmp::Ordering::Less => bytes.min(fixed),
        std::cmp::Ordering::Equal => fixed,
        std::cmp::Ordering::Greater => bytes.max(fixed),
    })
}

/// Joins neighbours wherever more packets would otherwise give a shorter prefix.
fn pool(scorer: &Scorer, counts: RangeInclusive<usize>) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    for k in counts {
        let later = if k < scorer.packets { 1.0 / (k + 1) as f64 } else { 0.0 };
        let rows_per_byte = (1.0 / k as f64 - later) / scorer.problem.groups as f64;
        let mut block = Block { k, chance: scorer.chance(k), rows_per_byte };
        while let Some(last) = blocks.pop_if(|last| last.worth() >= block.worth()) {
            let rows_per_byte = last.rows_per_byte + block.rows_per_byte;
            block = Block { k: last.k, chance: last.chance + block.chance, rows_per_byte };
        }
        blocks.push(block);
    }
    blocks
}

impl Block {
    fn worth(&self) -> f64 {
        self.chance / self.rows_per_byte
    }
}

/// Finds the price of a row at which the blocks use them all, and rounds to whole rows.
fn allocate(
    scorer: &Scorer,
    hull: &Hull,
    blocks: &[Block],
    bound: impl Fn(usize, f64) -> f64,
) -> Vec<Level> {
    let budget = scorer.problem.rows as f64;
    let prefixes = |log_price: f64| -> Vec<f64> {
        let price = log_price.exp();
        blocks.iter().map(|b| bound(b.k, hull.prefix_worth(price / b.worth()))).collect()
    };
    let rows_of = |prefixes: &[f64]| -> f64 {
        blocks.iter().zip(prefixes).map(|(block, bytes)| block.rows_per_byte * bytes).sum()
    };
    let (mut cheap, mut dear) = (-200.0, 200.0);
    for _ in 0..18 {
        let middle = 0.5 * (cheap + dear);
        *(if rows_of(&prefixes(middle)) > budget { &mut cheap } else { &mut dear }) = middle;
    }
    // The hull is made of straight lines, so the best point lies between the last two solutions.
    let (long, short) = (prefixes(cheap), prefixes(dear));
    let (most, least) = (rows_of(&long), rows_of(&short));
    let part = ((budget - least) / (most - least).max(1e-9)).clamp(0.0, 1.0);

    let (mut before, mut exact_rows, mut given) = (0.0, 0.0, 0);
    let mut levels = Vec::new();
    for ((block, long), short) in blocks.iter().zip(long).zip(short) {
        let bytes = short + part * (long - short);
        exact_rows += (bytes - before) / (scorer.problem.groups as f64 * block.k as f64);
        let end = (exact_rows.round() as usize).clamp(given, scorer.problem.rows);
        levels.push(Level { k: block.k, rows: end - given });
        (before, given) = (bytes, end);
    }
    // Rows are left over only when even the strongest code holds the whole source.
    levels.insert(0, Level { k: 1, rows: scorer.problem.rows - given });
    Plan::new(levels, scorer.problem.groups).strengths()
}

impl Hull {
    fn new(scorer: &Scorer) -> Self {
        let curve = scorer.problem.curve;
        let mut lengths: Vec<usize> = curve.points().map(|point| point.0).collect();
        // What no plan could hold must not pull the hull away from the part that counts.
        let most = Level { k: scorer.packets, rows: scorer.problem.rows };
        let end = curve.end().min(most.capacity(scorer.problem.groups));
        lengths.retain(|&bytes| bytes < end);
        lengths.push(end);

        let slope = |from: (f64, f64), to: (f64, f64)| (from.1 - to.1) / (to.0 - from.0);
        let mut hull: Vec<(f64, f64)> = Vec::new();
        for point in lengths.into_iter().map(|bytes| (bytes as f64, scorer.cost_at(bytes))) {
            while matches!(hull[..], [.., a, b] if slope(a, b) <= slope(b, point)) {
                hull.pop();
            }
            hull.push(point);
        }
        let slopes = hull.windows(2).map(|pair| slope(pair[0], pair[1])).collect();
        Self { corners: hull.iter().map(|corner| corner.0).collect(), slopes }
    }

    /// The prefix in which every byte lowers the cost by more than `slope`.
    fn prefix_worth(&self, slope: f64) -> f64 {
        self.corners[self.slopes.partition_point(|&here| here > slope)]
    }
}
