//! A local search on the true cost, with its whole rows, descriptors and bumps in the curve.
//!
//! A move changes a few levels and shifts all later ones by some bytes. Moves are ranked with that
//! shift priced by the curve's slope, which takes constant time, and only the best are scored fully.

use crate::Level;
use crate::score::{PartialScore, Score, Scorer};

const MOST_PASSES: usize = 40;
/// The search ends when a pass over all levels gains fewer dB than this.
const NEGLIGIBLE_DB: f64 = 1e-3;
/// How many of a level's moves are scored fully before it is left as it is.
const MOST_CHECKS: usize = 3;
/// With no more levels than this after those that change, the full score costs as little.
const FEW_LEVELS: usize = 3;

/// Moves rows between strengths for as long as that helps.
pub(super) fn improve(scorer: &Scorer, levels: Vec<Level>) -> Vec<Level> {
    let score = scorer.score(&levels);
    let mut search =
        Search { scorer, levels, score, partials: vec![], slopes: vec![], trial: vec![] };
    search.refresh_partials();
    // Strengths that had no good move when their neighbours last changed.
    let mut settled = vec![false; scorer.packets + 1];
    for _ in 0..MOST_PASSES {
        let before = search.score;
        let mut index = search.levels.len();
        while index > 0 {
            index = (index - 1).min(search.levels.len() - 1);
            let k_at = |index: usize| search.levels.get(index).map_or(scorer.packets, |l| l.k);
            let k = k_at(index);
            let near = k_at(index.saturating_sub(1)) - 1..=k_at(index + 1);
            // At a corner every level's worth depends on every other's.
            if !settled[k] || search.has_corner() {
                settled[k] = !search.improve_level(index);
                if !settled[k] {
                    settled[near].fill(false);
                }
            }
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

/// Some rows of the level at `index` take the strength `to`.
#[derive(Clone, Copy)]
struct Move {
    index: usize,
    to: usize,
    rows: usize,
}

struct Search<'a> {
    scorer: &'a Scorer<'a>,
    levels: Vec<Level>,
    score: Score,
    /// The partial score of the first 0, 1, ... levels.
    partials: Vec<PartialScore>,
    /// The change in cost for each byte by which that prefix and all later ones grow.
    slopes: Vec<f64>,
    /// The levels after the move being tried.
    trial: Vec<Level>,
}

impl Search<'_> {
    /// Works out `partials` and `slopes` for the present levels.
    fn refresh_partials(&mut self) {
        let (scorer, count) = (self.scorer, self.levels.len());
        self.partials.clear();
        self.partials.push(PartialScore::default());
        for (index, &level) in self.levels.iter().enumerate() {
            self.partials.push(scorer.add(self.partials[index], level, index + 1 == count));
        }
        self.slopes = vec![0.0; count + 2];
        let mut end = scorer.packets + 1;
        for (index, &PartialScore { k, bytes, .. }) in self.partials.iter().enumerate().rev() {
            let reach = 2 + bytes / 256;
            let (low, high) = (bytes.saturating_sub(reach), bytes.saturating_add(reach));
            let slope = (scorer.cost_at(high) - scorer.cost_at(low)) / (high - low) as f64;
            self.slopes[index] = self.slopes[index + 1] + scorer.between(k, end) * slope;
            end = k;
        }
    }

    /// Makes the best move of some of one level's rows to a neighbouring strength, if any helps.
    fn improve_level(&mut self, index: usize) -> bool {
        let mut moves = self.promising_moves(index);
        moves.sort_by(|(a, _), (b, _)| {
            a.missing_bytes.cmp(&b.missing_bytes).then(a.cost.total_cmp(&b.cost))
        });
        for (_, step) in moves.into_iter().take(MOST_CHECKS) {
            self.apply(step, 0, self.levels.len());
            let score = self.scorer.score(&self.trial);
            if score < self.score {
                std::mem::swap(&mut self.levels, &mut self.trial);
                self.score = score;
                self.refresh_partials();
                return true;
            }
        }
        false
    }

    /// A promise or the end of the source is a corner, which no slope describes.
    fn has_corner(&self) -> bool {
        let bytes = self.partials[self.levels.len()].bytes;
        self.scorer.promise.bytes > 0 || bytes >= self.scorer.problem.curve.end()
    }

    /// The moves of a level's rows that are estimated to help, with those estimates.
    fn promising_moves(&mut self, index: usize) -> Vec<(Score, Move)> {
        let Level { k, rows: all } = self.levels[index];
        let before = index.checked_sub(1).map_or(0, |before| self.levels[before].k);
        let after = self.levels.get(index + 1).map_or(self.scorer.packets + 1, |after| after.k);
        let targets = [before, (before + k) / 2, k - 1, k + 1, (k + after).div_ceil(2), after];
        let mut moves = Vec::with_capacity(64);
        for (place, &to) in targets.iter().enumerate() {
            if to == 0 || to > self.scorer.packets || targets[..place].contains(&to) {
                continue;
            }
            // A new level must gain enough to pay for its descriptor, so one row may be too few.
            let first = all.div_ceil(if to == before || to == after { 64 } else { 8 });
            let (mut last, mut rows) = (self.score, first);
            while rows < all {
                let step = Move { index, to, rows };
                let score = self.estimate(step);
                moves.push((score, step));
                if score >= last || last.missing_bytes > 0 && score.missing_bytes == 0 {
                    break;
                }
                (last, rows) = (score, 2 * rows);
            }
            for rows in [Some(all), (first > 1).then_some(1)].into_iter().flatten() {
                let step = Move { index, to, rows };
                moves.push((self.estimate(step), step));
            }
        }
        moves.retain(|(score, _)| *score < self.score);
        moves
    }

    /// The score after a move, with the levels far behind it priced by their slope.
    fn estimate(&mut self, step: Move) -> Score {
        let (scorer, count) = (self.scorer, self.levels.len());
        let (start, end) = (step.index.saturating_sub(1), step.index + 2);
        if self.has_corner() || end + FEW_LEVELS >= count {
            self.apply(step, start, count);
            return scorer.finish(self.partials[start], &self.trial);
        }
        self.apply(step, start, end);
        let add = |partial, level: &Level| scorer.add(partial, *level, false);
        let new = self.trial.iter().fold(self.partials[start], add);
        let old = self.partials[end];
        let shift = new.bytes as f64 - old.bytes as f64;
        Score {
            cost: self.score.cost + new.cost - old.cost + shift * self.slopes[end],
            ..self.score
        }
    }

    /// Leaves in `trial` what the move makes of the levels from `start` to `end`.
    fn apply(&mut self, Move { index, to, rows }: Move, start: usize, end: usize) {
        self.trial.clear();
        self.trial.extend(&self.levels[start..end]);
        self.trial[index - start].rows -= rows;
        self.trial.retain(|level| level.rows > 0);
        match self.trial.binary_search_by_key(&to, |level| level.k) {
            Ok(place) => self.trial[place].rows += rows,
            Err(place) => self.trial.insert(place, Level { k: to, rows }),
        }
    }
}
