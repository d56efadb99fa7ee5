//! The thread that finds the next file, and codes it while the last is on the air.

use std::io;
use std::sync::mpsc;

use cliffless_core::send::SendJob;

use crate::mailbox::{Mailbox, SendMessage};
use crate::sources::Sources;

enum Request {
    FindNext,
    Run(SendJob),
}

/// Answers each request, in order, with a message.
pub(crate) struct PrepareThread {
    requests: mpsc::Sender<Request>,
}

impl PrepareThread {
    pub fn start(mut sources: Sources, mailbox: Mailbox) -> io::Result<Self> {
        let (requests, queue) = mpsc::channel();
        let work = move || {
            let mailbox = ReportsPanic(mailbox);
            for request in queue {
                let answer = match request {
                    Request::FindNext => SendMessage::Found(sources.next()),
                    Request::Run(job) => SendMessage::Finished(job.run()),
                };
                if mailbox.0.send(answer).is_err() {
                    break;
                }
            }
        };
        // It is never joined, so that a signal need not wait for a large picture to be coded.
        std::thread::Builder::new().name("prepare".into()).spawn(work)?;
        Ok(Self { requests })
    }

    /// Asks for the next thing to send, which a watcher may be long in finding.
    pub fn find_next(&self) {
        self.request(Request::FindNext);
    }

    pub fn run(&self, job: SendJob) {
        self.request(Request::Run(job));
    }

    fn request(&self, request: Request) {
        // If the thread is gone, the mailbox says so.
        let _ = self.requests.send(request);
    }
}

/// Tells the mailbox if its thread panics, so that nobody waits for an answer for ever.
struct ReportsPanic(Mailbox);

impl Drop for ReportsPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _ = self.0.send(SendMessage::WorkerLost);
        }
    }
}
