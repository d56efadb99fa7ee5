//! The continuous problem, by a Lagrange multiplier (Sachs 2000, section 3.2).
//!
//! The unknowns are the prefix that each count of packets gives. A byte of the prefix for n packets
//! takes 1/n - 1/(n + 1) rows, and is worth the chance of n times the curve's slope.

use std::ops::RangeInclusive;

use super::{search, single};
use crate::score::{Promise, Scorer};
use crate::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS, Plan, PlanError};

/// The natural logarithm of a row's price lies within this of 0.
const LOG_PRICE_LIMIT: f64 = 200.0;
const BISECTIONS: usize = 18;

/// Counts of packets, from `k` to the next pool's, that all give the same prefix.
#[derive(Clone, Copy)]
struct Pool {
    k: usize,
    chance: f64,
    rows_per_byte: f64,
}

/// The corners of the curve's convex hull, and the fall in cost for each byte after each.
struct Hull {
    corners: Vec<f64>,
    slopes: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Corner {
    bytes: f64,
    cost: f64,
}

pub(super) fn solve(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    let shaped = search::improve(scorer, continuous(scorer));
    let equal = single::equal(scorer)?;
    let is_equal_better = scorer.score(&equal) < scorer.score(&shaped);
    Ok(if is_equal_better { search::improve(scorer, equal) } else { shaped })
}

/// The best levels if rows could be split and descriptors were free, rounded to whole rows.
fn continuous(scorer: &Scorer) -> Vec<Level> {
    let hull = Hull::new(scorer);
    let pools = pool_counts(scorer, 1..=scorer.packets);
    let free = allocate(scorer, &hull, &pools, |_, bytes| bytes);
    if scorer.score(&free).missing_bytes == 0 {
        return free;
    }
    // The promise binds, which fixes one prefix and parts the problem in two. The margin is for
    // descriptors, and the local search settles what rounding leaves.
    let Promise { arrived, bytes } = scorer.promise;
    let descriptors = 2 + scorer.problem.rows / MAX_LEVEL_ROWS;
    let fixed = bytes as f64 + (DESCRIPTOR_BYTES * descriptors) as f64;
    let parts = [1..=arrived - 1, arrived..=arrived, arrived + 1..=scorer.packets];
    let pools = parts.map(|counts| pool_counts(scorer, counts)).concat();
    allocate(scorer, &hull, &pools, |k, bytes| match k.cmp(&arrived) {
        std::cmp::Ordering::Less => bytes.min(fixed),
        std::cmp::Ordering::Equal => fixed,
        std::cmp::Ordering::Greater => bytes.max(fixed),
    })
}

/// Joins neighbours wherever more packets would otherwise give a shorter prefix.
fn pool_counts(scorer: &Scorer, counts: RangeInclusive<usize>) -> Vec<Pool> {
    let mut pools: Vec<Pool> = Vec::new();
    for k in counts {
        let later = if k < scorer.packets { 1.0 / (k + 1) as f64 } else { 0.0 };
        let rows_per_byte = (1.0 / k as f64 - later) / scorer.problem.groups as f64;
        let mut pool = Pool { k, chance: scorer.chance(k), rows_per_byte };
        while let Some(last) = pools.pop_if(|last| last.worth() >= pool.worth()) {
            let rows_per_byte = last.rows_per_byte + pool.rows_per_byte;
            pool = Pool { k: last.k, chance: last.chance + pool.chance, rows_per_byte };
        }
        pools.push(pool);
    }
    pools
}

impl Pool {
    fn worth(&self) -> f64 {
        self.chance / self.rows_per_byte
    }
}

/// Finds the price of a row at which the pools use them all, and rounds to whole rows.
fn allocate(
    scorer: &Scorer,
    hull: &Hull,
    pools: &[Pool],
    bound: impl Fn(usize, f64) -> f64,
) -> Vec<Level> {
    let budget = scorer.problem.rows as f64;
    let prefixes = |log_price: f64| -> Vec<f64> {
        let price = log_price.exp();
        pools.iter().map(|pool| bound(pool.k, hull.prefix_worth(price / pool.worth()))).collect()
    };
    let rows_of = |prefixes: &[f64]| -> f64 {
        pools.iter().zip(prefixes).map(|(pool, bytes)| pool.rows_per_byte * bytes).sum()
    };
    let (mut cheap, mut dear) = (-LOG_PRICE_LIMIT, LOG_PRICE_LIMIT);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (cheap + dear);
        if rows_of(&prefixes(middle)) > budget {
            cheap = middle;
        } else {
            dear = middle;
        }
    }
    // The hull is made of straight lines, so the best point lies between the last two solutions.
    let (long, short) = (prefixes(cheap), prefixes(dear));
    let (most, least) = (rows_of(&long), rows_of(&short));
    let part = ((budget - least) / (most - least).max(1e-9)).clamp(0.0, 1.0);

    let mut before = 0.0;
    let mut exact_rows = 0.0;
    let mut given = 0;
    let mut levels = Vec::new();
    for ((pool, long), short) in pools.iter().zip(long).zip(short) {
        let bytes = short + part * (long - short);
        exact_rows += (bytes - before) / (scorer.problem.groups as f64 * pool.k as f64);
        let end = (exact_rows.round() as usize).clamp(given, scorer.problem.rows);
        levels.push(Level { k: pool.k, rows: end - given });
        before = bytes;
        given = end;
    }
    // Rows are left over only when even the strongest code holds the whole source.
    levels.insert(0, Level { k: 1, rows: scorer.problem.rows - given });
    Plan::new(levels, scorer.problem.groups).strengths()
}

impl Hull {
    fn new(scorer: &Scorer) -> Self {
        let curve = scorer.problem.curve;
        let mut lengths: Vec<usize> = curve.points().map(|(bytes, _)| bytes).collect();
        // What no plan could hold must not pull the hull away from the part that counts.
        let most = Level { k: scorer.packets, rows: scorer.problem.rows };
        let end = curve.end().min(most.capacity(scorer.problem.groups));
        lengths.retain(|&bytes| bytes < end);
        lengths.push(end);

        let slope = |from: Corner, to: Corner| (from.cost - to.cost) / (to.bytes - from.bytes);
        let mut hull: Vec<Corner> = Vec::new();
        for bytes in lengths {
            let point = Corner { bytes: bytes as f64, cost: scorer.cost_at(bytes) };
            while matches!(hull[..], [.., a, b] if slope(a, b) <= slope(b, point)) {
                hull.pop();
            }
            hull.push(point);
        }
        let slopes = hull.windows(2).map(|pair| slope(pair[0], pair[1])).collect();
        Self { corners: hull.iter().map(|corner| corner.bytes).collect(), slopes }
    }

    /// The prefix in which every byte lowers the cost by more than `slope`.
    fn prefix_worth(&self, slope: f64) -> f64 {
        self.corners[self.slopes.partition_point(|&here| here > slope)]
    }
}
