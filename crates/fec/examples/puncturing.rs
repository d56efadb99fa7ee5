//! Finds the rate-compatible puncturing orders of `rcpc`.
//!
//! A pattern's score is the union bound on its rate of error events, a little above the cutoff
//! rate's signal level. The free distance dominates it, and a catastrophic pattern diverges.
//! Rates down to 8/16 draw on the first two generators alone, so that 8/16 is an ordinary code.

const BEAM: usize = 40;

/// Bit `4 * phase + generator` of `pattern` says whether that output is sent.
fn union_bound(memory: usize, generators: &[usize], pattern: u32) -> f64 {
    let rate = 8.0 / f64::from(pattern.count_ones());
    let bhattacharyya = 0.75 * ((1.0 - rate).exp2() - 1.0);
    let states = 1 << memory;
    let weight = |phase: usize, register: usize| {
        let sent =
            generators.iter().enumerate().filter(|(g, _)| pattern >> (4 * phase + g) & 1 == 1);
        bhattacharyya.powi(sent.map(|(_, taps)| (taps & register).count_ones() as i32 & 1).sum())
    };
    let weights: Vec<Vec<f64>> = (0..8)
        .map(|phase| (0..2 * states).map(|register| weight(phase, register)).collect())
        .collect();
    let mut open = vec![0.0; states];
    let mut bound = 0.0;
    for step in 0..800 {
        let weights = &weights[step % 8];
        let entering = |state: usize| {
            let upper = state + states;
            open[state >> 1] * weights[state] + open[upper >> 1] * weights[upper]
        };
        open = (0..states).map(entering).collect();
        bound += std::mem::take(&mut open[0]);
        if step < 8 {
            open[1] += weights[1];
        } else if open.iter().sum::<f64>() < 1e-4 * bound {
            return bound;
        }
    }
    f64::INFINITY
}

/// The order whose bounds have the least product over all rates, by beam search.
fn search(memory: usize, generators: &[usize]) -> Vec<usize> {
    let pattern = |order: &[usize]| order.iter().map(|bit| 1u32 << bit).sum::<u32>();
    let score = |order: &[usize]| union_bound(memory, generators, pattern(order)).ln();
    let pair: Vec<usize> = (0..32).filter(|bit| bit % 4 < 2).collect();
    let mut beam: Vec<(f64, Vec<usize>)> = (0..=u16::MAX)
        .filter(|&set| set.count_ones() == 9 && (1..8).all(|by| set <= set.rotate_left(2 * by)))
        .map(|set| (0..16).filter(|i| set >> i & 1 == 1).map(|i| pair[i]).collect::<Vec<_>>())
        .map(|order| (score(&order), order))
        .collect();
    for sent in 10..=8 * generators.len() {
        beam.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut seen = std::collections::HashSet::new();
        beam.retain(|(_, order)| seen.insert(pattern(order)));
        beam.truncate(BEAM);
        let usable = if sent <= 16 { 2 } else { generators.len() };
        let mut longer = Vec::new();
        for (so_far, order) in &beam {
            for bit in (0..32).filter(|bit| bit % 4 < usable && !order.contains(bit)) {
                let order = [order, &[bit][..]].concat();
                longer.push((so_far + score(&order), order));
            }
        }
        beam = longer;
    }
    beam.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec::new(), |(_, order)| order)
}

fn main() {
    println!("memory 6: {:?}", search(6, &[0o117, 0o155, 0o127, 0o171]));
    println!("memory 4: {:?}", search(4, &[0o23, 0o35, 0o27]));
}
