//! A local search on the true cost, with its whole rows, descriptors and bumps in the curve.

use crate::Level;
use crate::score::{Score, Scorer};

const MOST_PASSES: usize = 40;
/// The search ends when a pass over all levels gains fewer dB than this.
const NEGLIGIBLE_DB: f64 = 1e-3;

/// Moves rows between strengths for as long as that helps.
pub(super) fn improve(scorer: &Scorer, levels: Vec<Level>) -> Vec<Level> {
    let mut search = Search { scorer, score: scorer.score(&levels), levels, trial: Vec::new() };
    for _ in 0..MOST_PASSES {
        let before = search.score;
        let mut index = search.levels.len();
        while index > 0 {
            index = (index - 1).min(search.levels.len() - 1);
            search.improve_level(index);
        }
        let gain = before.cost - search.score.cost;
        if before.missing_bytes == search.score.missing_bytes
            && gain <= scorer.worth(NEGLIGIBLE_DB, before)
        {
            break;
        }
    }
    search.levels
}

struct Search<'a> {
    scorer: &'a Scorer<'a>,
    levels: Vec<Level>,
    score: Score,
    trial: Vec<Level>,
}

impl Search<'_> {
    /// Makes the best move of some of one level's rows to a neighbouring strength.
    fn improve_level(&mut self, index: usize) {
        let Level { k, rows } = self.levels[index];
        let before = index.checked_sub(1).map_or(0, |before| self.levels[before].k);
        let after = self.levels.get(index + 1).map_or(self.scorer.packets + 1, |after| after.k);
        let targets = [before, (before + k) / 2, k - 1, k + 1, (k + after).div_ceil(2), after];
        let mut best = (self.score, None);
        for (place, &to) in targets.iter().enumerate() {
            if to == 0 || to > self.scorer.packets || targets[..place].contains(&to) {
                continue;
            }
            // A new level must gain enough to pay for its descriptor, so one row may be too few.
            let is_new = to != before && to != after;
            let mut moved = if is_new { rows.div_ceil(8) } else { rows.div_ceil(64) };
            let mut last = self.score;
            while moved < rows {
                let score = self.try_move(index, to, moved);
                if score < best.0 {
                    best = (score, Some((to, moved)));
                }
                if score >= last
                    || score.missing_bytes < last.missing_bytes && score.missing_bytes == 0
                {
                    break;
                }
                (last, moved) = (score, 2 * moved);
            }
            for moved in [rows, 1].into_iter().take(if rows > 8 { 2 } else { 1 }) {
                let score = self.try_move(index, to, moved);
                if score < best.0 {
                    best = (score, Some((to, moved)));
                }
            }
        }
        if let (_, Some((to, moved))) = best {
            self.score = self.try_move(index, to, moved);
            std::mem::swap(&mut self.levels, &mut self.trial);
        }
    }

    /// Leaves the levels after the move in `trial`.
    fn try_move(&mut self, index: usize, to: usize, moved: usize) -> Score {
        self.trial.clone_from(&self.levels);
        self.trial[index].rows -= moved;
        if self.trial[index].rows == 0 {
            self.trial.remove(index);
        }
        match self.trial.binary_search_by_key(&to, |level| level.k) {
            Ok(place) => self.trial[place].rows += moved,
            Err(place) => self.trial.insert(place, Level { k: to, rows: moved }),
        }
        self.scorer.score(&self.trial)
    }
}
