//! Shares independent jobs among threads.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread;

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

/// Does `work` on every job, on at most `threads` threads (0 for one a core), this one included.
pub(crate) fn for_each<T: Send>(
    threads: usize,
    jobs: impl IntoIterator<Item = T>,
    work: impl Fn(T) + Sync,
) {
    let jobs: Vec<T> = jobs.into_iter().collect();
    let threads = if threads == 0 && jobs.len() > 1 { *CORES } else { threads }.min(jobs.len());
    let jobs = Mutex::new(jobs.into_iter());
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system has no thread to spare, this one does the work.
            let _ = thread::Builder::new().spawn_scoped(scope, drain);
        }
        drain();
    });
}

/// Gives each job turns until `turn` says that it wants no more. The least `rank` goes first.
pub(crate) fn in_turns<T: Send>(
    threads: usize,
    jobs: &mut [T],
    rank: impl Fn(&T) -> usize + Sync,
    turn: impl Fn(&mut T) -> bool + Sync,
) {
    let count = jobs.len();
    let idle = jobs.iter_mut().enumerate().map(|(index, job)| ((rank(job), index), job));
    let idle = Mutex::new(idle.collect::<BTreeMap<_, _>>());
    let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    for_each(threads, 0..count, |_| {
        for ((_, index), job) in std::iter::from_fn(|| idle().pop_first()) {
            if turn(job) {
                idle().insert((rank(job), index), job);
            }
        }
    });
}
