//! This machine, as the processor whose costs the governor learns.

use std::time::{Duration, Instant};

use cliffless_daemon::CancellationToken;
use cliffless_protocol::prsb::Processor;

use crate::system;

/// A wait for the CPU share looks for a signal this often.
const NAP: Duration = Duration::from_millis(50);

/// The receiver's time, which every one of its threads counts from the same start.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub start: Instant,
    shutdown: CancellationToken,
}

impl Clock {
    pub fn new(shutdown: CancellationToken) -> Self {
        Self { start: Instant::now(), shutdown }
    }
}

impl Processor for Clock {
    fn now(&self) -> Duration {
        self.start.elapsed()
    }

    fn cpu_time(&self) -> Duration {
        system::thread_time().unwrap_or_else(|| self.now())
    }

    fn wait(&self, time: Duration) {
        let end = self.now() + time;
        while !self.shutdown.is_cancelled()
            && let Some(left) = end.checked_sub(self.now())
        {
            std::thread::sleep(left.min(NAP));
        }
    }
}
