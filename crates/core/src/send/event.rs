//! What a sender tells its driver.

use std::collections::VecDeque;

use cliffless_protocol::tunnel::SentConnection;

use super::error::StreamInputError;
use super::job::{Owner, SendJob, SendJobResult, SendOutcome, SendWork};
use super::notice::{Remark, SendNotice, SendWarning};
use super::report::{FailedItem, Sending, Sent, StreamSummary};

/// Something that a [`Sender`](super::Sender) has to tell. Only [`Work`](Self::Work) needs an answer.
#[derive(Debug)]
#[non_exhaustive]
pub enum SendEvent {
    /// Slow work. Run it on any thread, and give its result to
    /// [`Sender::handle_result`](super::Sender::handle_result).
    Work(SendJob),
    /// An item's first packets are next.
    Sending(Box<Sending>),
    /// An item's packets have left.
    Sent(Sent),
    /// An item was not sent, or not all of it.
    Failed(FailedItem),
    /// The receiver has reported on the packets since its last report.
    #[non_exhaustive]
    Feedback {
        /// How many arrived.
        received: u64,
        /// How many did not.
        lost: u64,
    },
    /// Under a delay and a rate, what the last stream's encoder should aim for has changed.
    #[non_exhaustive]
    BitRate {
        /// What the link has room for, beside the earlier streams and the parity.
        bits_per_second: f64,
    },
    /// The stream takes no more bytes. Its last packets may still be waiting to be polled.
    StreamEnded(Result<StreamSummary, StreamInputError>),
    /// The last bytes of a tunnel's connection have been polled, so its socket can be closed.
    ConnectionSent(SentConnection),
    /// A choice that the sender has made.
    Notice(SendNotice),
    /// Something is lost or worse than it should be.
    Warning(SendWarning),
}

/// The events that the driver has yet to poll.
#[derive(Default)]
pub(super) struct Outbox {
    events: VecDeque<SendEvent>,
    owner: Owner,
}

impl Outbox {
    pub fn push(&mut self, event: SendEvent) {
        self.events.push_back(event);
    }

    pub fn warn(&mut self, warning: SendWarning) {
        self.push(SendEvent::Warning(warning));
    }

    /// Hands slow work to the driver.
    pub fn start(&mut self, task: SendWork) {
        self.push(SendEvent::Work(SendJob::new(self.owner.clone(), task)));
    }

    /// Passes on what a job had to say, and gives its outcome unless it is another sender's job.
    pub fn accept(&mut self, result: SendJobResult) -> Option<SendOutcome> {
        let (outcome, remarks) = result.open(&self.owner)?;
        self.events.extend(remarks.into_iter().map(|remark| match remark {
            Remark::Notice(notice) => SendEvent::Notice(notice),
            Remark::Warning(warning) => SendEvent::Warning(warning),
        }));
        Some(outcome)
    }

    pub fn pop(&mut self) -> Option<SendEvent> {
        self.events.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }
}
