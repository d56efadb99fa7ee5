//! All that can wake the thread that drives the sender.

use cliffless_core::send::{Item, SendJobResult};
use cliffless_daemon::Failure;
use cliffless_link::Chunk;
use tokio::sync::OwnedSemaphorePermit;

use crate::stream::{ControlRequest, StreamBatch};

/// Where other threads and tasks leave their messages. Sending fails once nobody needs them.
pub(crate) type Mailbox = std::sync::mpsc::Sender<SendMessage>;

pub(crate) enum SendMessage {
    /// The next thing to send, or a folder that cannot be listed, or nothing if there is no more.
    Found(Option<Result<Item, Failure>>),
    Finished(SendJobResult),
    /// The worker's thread has panicked.
    WorkerLost,
    /// Bytes from the receiver. The permit keeps a flood from filling the mailbox.
    Feedback {
        chunks: Vec<Chunk>,
        _permit: OwnedSemaphorePermit,
    },
    Stream(StreamBatch),
    Control(ControlRequest),
    /// The outlet is done with a batch, of which so many packets have left.
    Sent(usize),
    /// The outlet sends no more, because of a signal or a failed link.
    OutletClosed,
    Signal,
}
