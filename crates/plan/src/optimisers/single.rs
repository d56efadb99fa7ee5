//! The plans that give every row one strength.

use crate::score::Scorer;
use crate::{Level, PlanError, Problem};

pub(super) fn equal(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    Ok(scorer.best((1..=scorer.packets).map(|k| vec![Level { k, rows: scorer.problem.rows }])))
}

pub(super) fn bare(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    Ok(vec![Level { k: scorer.packets, rows: scorer.problem.rows }])
}

/// When every byte is worth the same, no row's choice affects another's. So the dynamic programme
/// gives them all the strength that delivers most bytes on average.
pub(super) fn linear(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    let Problem { arrivals, rows, .. } = scorer.problem;
    let expected = |level: &Level| level.k as f64 * arrivals.at_least(level.k);
    let levels = (1..=scorer.packets).map(|k| Level { k, rows });
    let allowed = levels.filter(|&level| scorer.score(&[level]).missing_bytes == 0);
    Ok(allowed.max_by(|a, b| expected(a).total_cmp(&expected(b))).into_iter().collect())
}
