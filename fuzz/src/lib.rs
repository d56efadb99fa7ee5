//! What the fuzz targets of the receiver share.

use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{Inbox, ReceiveEvent, ReceiveJob, ReceiveSettings, Receiver};
use cliffless_core::storage::MemoryStorage;
use cliffless_protocol::prsb::Simulated;

/// Enough for the golden captures, and little enough that decoding does not starve the fuzzer.
const MAX_SAMPLES: u64 = 1 << 12;
const SPOOL_SIZE: u64 = 64 << 20;

/// Drives a receiver of every mode.
pub struct Driver {
    receiver: Receiver,
    processor: Arc<Simulated>,
    /// While it is set, jobs wait. They are then run last first.
    pub holds_jobs: bool,
    jobs: Vec<ReceiveJob>,
    is_finished: bool,
}

impl Driver {
    /// None if the settings are refused.
    pub fn new(mut settings: ReceiveSettings, storage: MemoryStorage) -> Option<Self> {
        let processor = Arc::new(Simulated::new(1.0));
        settings.streams = true;
        settings.tunnel = true;
        settings.max_samples = Some(MAX_SAMPLES);
        settings.spool_size = SPOOL_SIZE;
        settings.processor = Some(processor.clone());
        let receiver =
            Receiver::new(settings, 0, Arc::new(storage), Arc::new(<Inbox>::new())).ok()?;
        Some(Self { receiver, processor, holds_jobs: false, jobs: Vec::new(), is_finished: false })
    }

    pub fn hear(&mut self, now: Duration, bytes: &[u8], framed: bool) {
        self.processor.advance_to(now);
        self.receiver.handle_input(now, 0, bytes, framed);
        self.work();
    }

    /// # Panics
    /// If the receiver does not come to an end, which would hang the daemon.
    pub fn finish(mut self, now: Duration) {
        self.holds_jobs = false;
        self.receiver.finish(now);
        self.work();
        assert!(self.is_finished);
    }

    fn work(&mut self) {
        loop {
            while let Some(event) = self.receiver.poll_event() {
                match event {
                    ReceiveEvent::Work(job) => self.jobs.push(job),
                    ReceiveEvent::Finished(_) => self.is_finished = true,
                    _ => {}
                }
            }
            let Some(job) = self.jobs.pop_if(|_| !self.holds_jobs) else { return };
            self.receiver.handle_result(job.run());
        }
    }
}
