//! All that can wake the thread that drives the sender.

use cliffless_core::send::{Item, SendJobResult};
use cliffless_daemon::Failure;
use cliffless_link::Chunk;
use tokio::sync::OwnedSemaphorePermit;

use crate::stream::{ControlRequest, StreamBatch};
use crate::tunnel::TunnelMessage;

/// Where other threads and tasks leave their messages. Sending fails once nobody needs them.
pub(crate) type Mailbox = std::sync::mpsc::Sender<SendMessage>;

pub(crate) enum SendMessage {
    /// The next things to send, or folders that cannot be listed. There are none at the end.
    Found(Vec<Result<Item, Failure>>),
    Finished(SendJobResult),
    /// The worker's thread has panicked.
    WorkerLost,
    /// Bytes from the receiver. The permit keeps a flood from filling the mailbox.
    Feedback {
        chunks: Vec<Chunk>,
        _permit: OwnedSemaphorePermit,
    },
    Stream(StreamBatch),
    Tunnel(TunnelMessage),
    Control(ControlRequest),
    /// The outlet is done with a batch, of which so many packets have left.
    Sent(usize),
    /// The outlet sends no more, because of a signal or a failed link.
    OutletClosed,
    Signal,
}
