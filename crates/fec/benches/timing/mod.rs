//! CPU time, with the least disturbance from whatever else the machine is doing.

use std::hint::black_box;

use cpu_time::ThreadTime;

/// Seconds for one `work`, in the fastest of `rounds` of `repeats`. `prepare` is not timed.
pub fn fastest<I, O>(
    rounds: usize,
    repeats: usize,
    mut prepare: impl FnMut() -> I,
    mut work: impl FnMut(I) -> O,
) -> f64 {
    let round = |_| {
        let inputs: Vec<_> = (0..repeats).map(|_| prepare()).collect();
        let start = ThreadTime::now();
        inputs.into_iter().for_each(|input| drop(black_box(work(input))));
        start.elapsed().as_secs_f64() / repeats as f64
    };
    (0..rounds).map(round).fold(f64::INFINITY, f64::min)
}
