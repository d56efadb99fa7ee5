//! Reads one stream under `--delay` into the mailbox.
//!
//! Each has a thread and a runtime of its own. While that thread pauses nothing watches its socket,
//! whereas the shared runtime would be woken by every datagram.

use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};

use cliffless_core::send::StreamInput;
use cliffless_daemon::{Context, Failure};
use cliffless_link::{Chunk, Link};
use tokio::sync::oneshot;

use super::args::kind_of;
use super::input::Input;
use crate::allowance::{AllowedReads, ReadAllowance};
use crate::mailbox::{Mailbox, SendMessage};

/// The most batches of a live stream that may be read and not yet handled.
const MOST_UNHANDLED: usize = 64;
/// Past this many datagrams in this time, some 30 Mbit/s, a live stream is read only after each
/// pause. That saves most of the processor's time, which goes into waking threads.
const BUSY_DATAGRAMS: usize = 750;
const BUSY_TIME: Duration = Duration::from_millis(250);
const PAUSE: Duration = Duration::from_millis(2);
/// A batch this large may have left more behind it.
const FULL_BATCH: usize = 16;
/// No more than this many chunks are gathered for one message.
const MOST_CHUNKS: usize = 256;

/// What one stream gave, or nothing at its end.
pub(crate) struct StreamBatch {
    pub stream: usize,
    pub chunks: Result<Option<Vec<Chunk>>, Failure>,
    pub heard_at: Instant,
}

/// The driver's end of the thread.
pub(super) struct Reading {
    pub link: Link,
    pub kind: StreamInput,
    pub address: Option<SocketAddr>,
    pub allowance: ReadAllowance,
    pub has_ended: bool,
}

impl Reading {
    /// Opens the link. Nothing is read before [`Self::ask`].
    pub async fn open(
        stream: usize,
        link: &Link,
        context: &Context,
        mailbox: Mailbox,
    ) -> Result<Self, Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (allowance, allowed) = ReadAllowance::new();
        let (opened, outcome) = oneshot::channel();
        let (from, context) = (link.clone(), context.clone());
        let work = async move {
            match Input::open(&from, &context).await {
                Ok(input) => {
                    let _ = opened.send(Ok(input.address()));
                    read(stream, input, &allowed, &mailbox).await;
                }
                Err(failure) => _ = opened.send(Err(failure)),
            }
        };
        thread::Builder::new().name("stream".into()).spawn(move || runtime.block_on(work))?;
        let address = outcome.await??;
        let (link, kind) = (link.clone(), kind_of(link));
        Ok(Self { link, kind, address, allowance, has_ended: false })
    }

    /// Lets a live stream be read on, and a file or pipe if it `is_wanted`.
    pub fn ask(&mut self, is_wanted: bool) {
        let allowed = match self.kind {
            _ if self.has_ended => 0,
            StreamInput::Live => MOST_UNHANDLED,
            _ => is_wanted.into(),
        };
        self.allowance.top_up(allowed);
    }
}

async fn read(stream: usize, mut input: Input, allowed: &AllowedReads, mailbox: &Mailbox) {
    let (mut counted_from, mut datagrams, mut is_busy) = (Instant::now(), 0, false);
    loop {
        allowed.next().await;
        let chunks = read_what_waits(&mut input).await;
        // After a signal the sender is stopped, which is not the same as an end of its input.
        if input.is_stopped() {
            return;
        }
        let count = chunks.as_ref().ok().and_then(|chunks| chunks.as_ref().map(Vec::len));
        let heard_at = Instant::now();
        let passed = mailbox.send(SendMessage::Stream(StreamBatch { stream, chunks, heard_at }));
        let Some(count) = count.filter(|_| passed.is_ok()) else { return };
        datagrams += count;
        if heard_at - counted_from >= BUSY_TIME {
            is_busy = input.kind == StreamInput::Live && datagrams > BUSY_DATAGRAMS;
            (counted_from, datagrams) = (heard_at, 0);
        }
        if is_busy && count < MOST_CHUNKS {
            thread::sleep(PAUSE);
        }
    }
}

/// The next batch, and any that a socket has ready behind it.
async fn read_what_waits(input: &mut Input) -> Result<Option<Vec<Chunk>>, Failure> {
    let Some(mut chunks) = input.read().await? else { return Ok(None) };
    let mut has_more = input.address().is_some() && chunks.len() >= FULL_BATCH;
    while has_more && chunks.len() < MOST_CHUNKS {
        let more = tokio::select! {
            biased;
            more = input.read() => more?.unwrap_or_default(),
            () = std::future::ready(()) => Vec::new(),
        };
        has_more = more.len() >= FULL_BATCH;
        chunks.extend(more);
    }
    Ok(Some(chunks))
}
