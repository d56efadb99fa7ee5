//! The threads that find the next file, and code it while the last is on the air.

use std::io;
use std::sync::mpsc;

use cliffless_core::send::SendJob;

use crate::mailbox::{Mailbox, SendMessage};
use crate::sources::Sources;

/// Each answers its requests, in order, with a message. They are two, as a pass must be coded while
/// a watcher waits for more files.
pub(crate) struct Workers {
    finder: mpsc::Sender<()>,
    coder: mpsc::Sender<SendJob>,
}

impl Workers {
    pub fn start(mut sources: Sources, mailbox: Mailbox) -> io::Result<Self> {
        Ok(Self {
            finder: spawn("find", mailbox.clone(), move |()| {
                SendMessage::Found(sources.next_batch())
            })?,
            coder: spawn("prepare", mailbox, |job: SendJob| SendMessage::Finished(job.run()))?,
        })
    }

    /// Asks for the next thing to send, which a watcher may be long in finding.
    pub fn find_next(&self) {
        // If the thread is gone, the mailbox says so.
        let _ = self.finder.send(());
    }

    pub fn run(&self, job: SendJob) {
        let _ = self.coder.send(job);
    }
}

fn spawn<T: Send + 'static>(
    name: &str,
    mailbox: Mailbox,
    mut answer: impl FnMut(T) -> SendMessage + Send + 'static,
) -> io::Result<mpsc::Sender<T>> {
    let (requests, queue) = mpsc::channel();
    let work = move || {
        let mailbox = ReportsPanic(mailbox);
        for request in queue {
            if mailbox.0.send(answer(request)).is_err() {
                break;
            }
        }
    };
    // It is never joined, so that a signal need not wait for a large picture to be coded.
    std::thread::Builder::new().name(name.into()).spawn(work)?;
    Ok(requests)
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
