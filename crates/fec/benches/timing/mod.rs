//! CPU time, with the least disturbance from whatever else the machine is doing.

use std::hint::black_box;

use cpu_time::ThreadTime;

/// Seconds for one `work`, as the mean of `repeats`.
pub fn seconds<O>(repeats: usize, mut work: impl FnMut() -> O) -> f64 {
    let start = ThreadTime::now();
    (0..repeats).for_each(|_| drop(black_box(work())));
    start.elapsed().as_secs_f64() / repeats as f64
}

/// The least of each time over `rounds`. Rivals share a round, so a busy spell slows them alike.
pub fn fastest(rounds: usize, mut round: impl FnMut() -> Vec<f64>) -> Vec<f64> {
    let least = |best: Vec<f64>, next| std::iter::zip(best, next).map(|(a, b)| a.min(b)).collect();
    (0..rounds).map(|_| round()).reduce(least).unwrap_or_default()
}
