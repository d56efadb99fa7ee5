//! Runs the receiver's jobs, on one thread for each kind.

use std::collections::HashMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::thread;
use std::time::Instant;

use cliffless_core::receive::{ReceiveJob, ReceiveJobKind, ReceiveJobResult};

use crate::input::ReceiveMessage;

pub(crate) struct JobThreads {
    /// A thread starts with the first job of its kind.
    queues: HashMap<ReceiveJobKind, mpsc::Sender<ReceiveJob>>,
    /// Results have their own queue, so that they never wait behind a backlog of packets.
    results: mpsc::Receiver<thread::Result<ReceiveJobResult>>,
    report: mpsc::Sender<thread::Result<ReceiveJobResult>>,
    wake: mpsc::Sender<ReceiveMessage>,
}

impl JobThreads {
    /// `wake` is told whenever a result is ready.
    pub fn new(wake: mpsc::Sender<ReceiveMessage>) -> Self {
        let (report, results) = mpsc::channel();
        Self { queues: HashMap::new(), results, report, wake }
    }

    pub fn start(&mut self, job: ReceiveJob) -> io::Result<()> {
        let kind = job.kind();
        if !self.queues.contains_key(&kind) {
            self.queues.insert(kind, self.spawn(kind)?);
        }
        self.queues[&kind].send(job).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn spawn(&self, kind: ReceiveJobKind) -> io::Result<mpsc::Sender<ReceiveJob>> {
        let (queue, jobs) = mpsc::channel::<ReceiveJob>();
        let (report, wake) = (self.report.clone(), self.wake.clone());
        thread::Builder::new().name(format!("{kind:?}").to_lowercase()).spawn(move || {
            for job in jobs {
                // A panic goes to the worker, which would otherwise wait for ever.
                let _ = report.send(catch_unwind(AssertUnwindSafe(|| job.run())));
                let _ = wake.send(ReceiveMessage::JobDone(Instant::now()));
            }
        })?;
        Ok(queue)
    }

    /// A result that is ready.
    pub fn poll(&self) -> Option<ReceiveJobResult> {
        self.results
            .try_recv()
            .ok()
            .map(|result| result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// Waits for the next result.
    pub fn wait(&self) -> ReceiveJobResult {
        let result = self.results.recv().expect("we hold a sender ourselves");
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
