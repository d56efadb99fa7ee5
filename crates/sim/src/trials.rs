//! Independent jobs on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Runs `job` for each index below `count` on up to `threads` threads, and gives the results in
/// order. A job that takes its seed from its index gives the same at any thread count.
pub fn in_parallel<T: Send>(
    count: usize,
    threads: usize,
    job: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices
            .take_while(|&index| index < count)
            .map(|index| (index, job(index)))
            .collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads.min(count)).map(|_| scope.spawn(work)).collect();
        let mut results = work();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_at_any_thread_count() {
        let squares: Vec<usize> = (0..500).map(|index| index * index).collect();
        for threads in [0, 1, 7] {
            assert_eq!(in_parallel(500, threads, |index| index * index), squares);
        }
    }
}
