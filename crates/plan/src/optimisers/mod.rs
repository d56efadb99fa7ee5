//! The optimisers, behind one interface.

mod exact;
mod lagrangian;
mod mohr;
mod search;

use std::fmt;
use std::str::FromStr;

use crate::score::{Promise, Scorer};
use crate::{Level, Plan, PlanError, Problem};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Optimiser {
    /// Dynamic programming (Sachs 2000, section 3.1). It is the reference, and slow.
    Exact,
    /// Lagrange multipliers (Sachs, section 3.2), then a local search.
    #[default]
    Lagrangian,
    /// Mohr's hill climb (Owen 2003, section 3.2.3).
    Mohr,
    /// The curve taken as a straight line (Sachs, section 3.1).
    Linear,
    /// The best single strength.
    Equal,
    /// No parity.
    None,
}

impl Optimiser {
    pub const ALL: [Self; 6] =
        [Self::Exact, Self::Lagrangian, Self::Mohr, Self::Linear, Self::Equal, Self::None];

    pub fn plan(self, problem: &Problem) -> Result<Plan, PlanError> {
        if problem.rows == 0 || problem.groups == 0 {
            return Err(PlanError::NoRoom);
        }
        let Some(floor) = problem.floor else {
            return self.keeping(problem, Promise::default());
        };
        let (curve, arrived) = (problem.curve, problem.arrivals.assured(floor.share));
        let k = if self == Self::None { problem.arrivals.packets() } else { arrived.max(1) };
        let most = Plan::equal(k, problem.rows).prefix_at(arrived, problem.groups);
        match curve.bytes_for(floor.psnr).filter(|&bytes| bytes <= most) {
            Some(bytes) => self.keeping(problem, Promise { arrived, bytes }),
            None => Err(PlanError::FloorOutOfReach { floor, best: curve.psnr_at(most) }),
        }
    }

    /// The promise must be one that equal protection can keep.
    fn keeping(self, problem: &Problem, promise: Promise) -> Result<Plan, PlanError> {
        let scorer = Scorer::new(problem, promise);
        let strengths = match self {
            Self::Exact => exact::solve(&scorer)?,
            Self::Lagrangian => {
                let shaped = search::improve(&scorer, lagrangian::solve(&scorer));
                let equal = equal(&scorer);
                if scorer.score(&equal) < scorer.score(&shaped) {
                    search::improve(&scorer, equal)
                } else {
                    shaped
                }
            }
            Self::Mohr => mohr::climb(&scorer),
            Self::Linear => linear(&scorer),
            Self::Equal => equal(&scorer),
            Self::None => vec![Level { k: scorer.packets, rows: problem.rows }],
        };
        Ok(Plan::new(strengths, problem.groups))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Lagrangian => "lagrangian",
            Self::Mohr => "mohr",
            Self::Linear => "linear",
            Self::Equal => "equal",
            Self::None => "none",
        }
    }
}

/// The best plan in which the whole curve arrives with the given chance, if there is one. The
/// problem's floor is not used.
pub fn whole_source(problem: &Problem, confidence: f64) -> Option<Plan> {
    whole_source_at(problem, problem.arrivals.assured(confidence))
}

/// The best plan in which any `arrived` packets of each group give the whole curve.
pub fn whole_source_at(problem: &Problem, arrived: usize) -> Option<Plan> {
    let (arrived, bytes) = (arrived.min(problem.arrivals.packets()), problem.curve.end());
    let fits = arrived.min(problem.rows).min(problem.groups) > 0
        && Plan::equal(arrived, problem.rows).source_bytes(problem.groups) >= bytes;
    fits.then(|| Optimiser::Lagrangian.keeping(problem, Promise { arrived, bytes }).ok()).flatten()
}

fn equal(scorer: &Scorer) -> Vec<Level> {
    scorer.best((1..=scorer.packets).map(|k| vec![Level { k, rows: scorer.problem.rows }]))
}

/// When every byte is worth the same, no row's choice affects another's. So the dynamic programme
/// gives them all the strength that delivers most bytes on average.
fn linear(scorer: &Scorer) -> Vec<Level> {
    let Problem { arrivals, rows, .. } = scorer.problem;
    let expected = |level: &Level| level.k as f64 * arrivals.at_least(level.k);
    let levels = (1..=scorer.packets).map(|k| Level { k, rows });
    let allowed = levels.filter(|&level| scorer.score(&[level]).missing_bytes == 0);
    allowed.max_by(|a, b| expected(a).total_cmp(&expected(b))).into_iter().collect()
}

impl FromStr for Optimiser {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|o| o.name().eq_ignore_ascii_case(text));
        found.ok_or_else(|| format!("the optimisers are {}", Self::ALL.map(Self::name).join(", ")))
    }
}

impl fmt::Display for Optimiser {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
