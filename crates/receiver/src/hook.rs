//! `--on-delivery`: runs a program for each delivery, on threads that nothing else waits for.

use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use cliffless_daemon::{CancellationToken, Context, Counter, Events, Failure};
use serde_json::json;

use crate::system::is_program;

/// So many run at once, so that one that is slow keeps no other waiting.
const MOST_RUNNING: usize = 8;
/// Past this much memory of paths that wait, the program is not run for new ones.
const MOST_WAITING_BYTES: usize = 32 << 20;
const PATH_COST: usize = 64;
/// At the end, programs that are still running are waited for this long, and then left to run.
const LAST_CALL: Duration = Duration::from_secs(2);
const NAP: Duration = Duration::from_millis(10);

/// What the threads share.
struct Shared {
    program: PathBuf,
    paths: Mutex<mpsc::Receiver<PathBuf>>,
    waiting_bytes: AtomicUsize,
    /// The paths that wait, and those whose program is running.
    unfinished: AtomicUsize,
    events: Events,
    failures: Counter,
}

pub(crate) struct DeliveryHook {
    queue: mpsc::Sender<PathBuf>,
    shared: Arc<Shared>,
    shutdown: CancellationToken,
}

impl DeliveryHook {
    pub fn start(program: &Path, context: &Context) -> Result<Self, Failure> {
        if !can_run(program) {
            return Err(Failure::usage(format!(
                "--on-delivery: {program:?} is no program that can be run; it takes no arguments of \
                 its own, so put those in a script"
            )));
        }
        let (queue, paths) = mpsc::channel();
        let help = "Deliveries for which --on-delivery failed or was not run";
        let shared = Arc::new(Shared {
            program: program.into(),
            paths: Mutex::new(paths),
            waiting_bytes: AtomicUsize::new(0),
            unfinished: AtomicUsize::new(0),
            events: context.events.clone(),
            failures: context.metrics.counter("recv_hook_failures", help),
        });
        for _ in 0..MOST_RUNNING {
            let shared = shared.clone();
            thread::Builder::new().name("hook".into()).spawn(move || shared.serve())?;
        }
        Ok(Self { queue, shared, shutdown: context.shutdown.clone() })
    }

    pub fn run_for(&self, path: PathBuf) {
        if self.shared.waiting_bytes.load(Relaxed) > MOST_WAITING_BYTES {
            return self.shared.fail(&path, "it is not run, as too many deliveries wait for it");
        }
        self.shared.waiting_bytes.fetch_add(cost(&path), Relaxed);
        self.shared.unfinished.fetch_add(1, Relaxed);
        // The threads only end when this is dropped.
        let _ = self.queue.send(path);
    }

    /// Lets the program be started for every delivery, unless a signal has come.
    pub fn finish(self) {
        let Self { queue, shared, shutdown } = self;
        drop(queue);
        while shared.waiting_bytes.load(Relaxed) > 0 && !shutdown.is_cancelled() {
            thread::sleep(NAP);
        }
        let end = Instant::now() + LAST_CALL;
        while shared.unfinished.load(Relaxed) > 0 && Instant::now() < end {
            thread::sleep(NAP);
        }
        while let Some(path) = shared.next_path() {
            shared.unfinished.fetch_sub(1, Relaxed);
            shared.fail(&path, "it is not run, as the receiver is stopping");
        }
        if let running @ 1.. = shared.unfinished.load(Relaxed) {
            tracing::warn!("--on-delivery is left running for {running} deliveries");
        }
    }
}

impl Shared {
    fn next_path(&self) -> Option<PathBuf> {
        self.paths.lock().unwrap_or_else(PoisonError::into_inner).recv().ok()
    }

    fn serve(&self) {
        while let Some(path) = self.next_path() {
            if let Err(error) = self.run(&path) {
                self.fail(&path, &error.to_string());
            }
            self.unfinished.fetch_sub(1, Relaxed);
        }
    }

    fn run(&self, path: &Path) -> io::Result<()> {
        // A whole path is never taken for a flag. Our standard output may hold events or a stream.
        let started = path::absolute(path).and_then(|path| {
            Command::new(&self.program).arg(path).stdin(Stdio::null()).stdout(io::stderr()).spawn()
        });
        self.waiting_bytes.fetch_sub(cost(path), Relaxed);
        let status = started?.wait()?;
        if status.success() { Ok(()) } else { Err(io::Error::other(status.to_string())) }
    }

    fn fail(&self, path: &Path, cause: &str) {
        self.failures.inc();
        tracing::warn!("--on-delivery for {path:?}: {cause}");
        let path = path.to_string_lossy();
        self.events.emit(&json!({"event": "hook_failed", "path": path, "message": cause}));
    }
}

fn cost(path: &Path) -> usize {
    PATH_COST + path.as_os_str().len()
}

/// A name with no folder is looked for in `PATH`, as it will be when it is run.
fn can_run(program: &Path) -> bool {
    if program.components().count() > 1 {
        return is_program(program);
    }
    let folders = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&folders).any(|folder| is_program(&folder.join(program)))
}
