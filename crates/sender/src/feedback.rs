//! Listens to the receiver, where there is a way back.

use std::sync::Arc;

use cliffless_daemon::{Context, Failure};
use cliffless_link::{LinkReadOptions, Reader};
use cliffless_protocol::wire::Header;
use tokio::sync::Semaphore;

use crate::args::Args;
use crate::mailbox::{Mailbox, SendMessage};

/// The most batches that may be read and not yet handled.
const MOST_UNHANDLED: usize = 16;

/// Opens `--feedback-from`, if it is given, and passes on what comes until the program ends.
pub(crate) async fn listen(
    args: &Args,
    context: &Context,
    mailbox: Mailbox,
) -> Result<(), Failure> {
    let Some(link) = &args.feedback_from else { return Ok(()) };
    if args.framing.header == Header::Compact {
        return Err(Failure::usage("feedback needs the full header"));
    }
    let mut reader = Reader::open(link, &LinkReadOptions::default()).await?;
    reader.local_address().inspect(|&address| context.events.listening(address));
    let permits = Arc::new(Semaphore::new(MOST_UNHANDLED));
    tokio::spawn(async move {
        let lost = |error: &_| tracing::warn!("no more feedback: {error}");
        while let Ok(permit) = permits.clone().acquire_owned().await
            && let Ok(Some(chunks)) = reader.read().await.inspect_err(lost)
            && mailbox.send(SendMessage::Feedback { chunks, _permit: permit }).is_ok()
        {}
    });
    Ok(())
}
