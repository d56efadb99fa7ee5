//! Mohr's hill climb, as in Figure 12 of Owen (2003), with the search distance Q = N.

use crate::score::Scorer;
use crate::{Level, PlanError};

/// Wider packets are climbed in bundles of rows, as the work grows with the square of the streams.
const MOST_STREAMS: usize = 256;

pub(super) fn solve(scorer: &Scorer) -> Result<Vec<Level>, PlanError> {
    let rows = scorer.problem.rows;
    let streams = rows.min(MOST_STREAMS);
    let mut best = vec![Level { k: scorer.packets, rows }];
    let (mut best_score, mut trial) = (scorer.score(&best), Vec::new());
    loop {
        let last = best.clone();
        for stream in 0..streams {
            let (start, end) = (stream * rows / streams, (stream + 1) * rows / streams);
            for k in 1..=scorer.packets {
                assign(&last, start, end, k, &mut trial);
                let score = scorer.score(&trial);
                if score < best_score {
                    best_score = score;
                    best.clone_from(&trial);
                }
            }
        }
        if best == last {
            return Ok(best);
        }
    }
}

/// Gives rows `start..end` the strength `k`. Earlier rows stay at least as strong, and later rows
/// no stronger.
fn assign(levels: &[Level], start: usize, end: usize, k: usize, result: &mut Vec<Level>) {
    result.clear();
    let mut push = |k, rows| match result.last_mut() {
        Some(last) if last.k == k => last.rows += rows,
        _ if rows > 0 => result.push(Level { k, rows }),
        _ => {}
    };
    let mut from = 0;
    for level in levels {
        let to = from + level.rows;
        let (early, late) = (start.clamp(from, to), end.clamp(from, to));
        push(level.k.min(k), early - from);
        push(k, late - early);
        push(level.k.max(k), to - late);
        from = to;
    }
}
