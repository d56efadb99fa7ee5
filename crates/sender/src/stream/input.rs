//! The stream's source, and the times at which its bytes count as having come.

use std::time::{Duration, Instant};

use cliffless_daemon::{CancellationToken, Context, Failure};
use cliffless_link::{Chunk, Link, LinkReadOptions, Reader};
use cliffless_media::y4m;

/// A pipe is taken to be live, and held back only when it runs this far ahead of its own clock...
const PIPE_LEAD: Duration = Duration::from_millis(500);
/// ...even if that clock is so much faster than ours.
const PIPE_DRIFT: f64 = 1.001;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// It cannot be made to wait.
    Live,
    Pipe,
    Recording,
}

pub(super) struct Input {
    pub link: Link,
    pub source: Source,
    pub start: Instant,
    reader: Reader,
    shutdown: CancellationToken,
    /// What was read to tell the format, and when it began to come.
    peeked: Vec<Chunk>,
    began: Duration,
    socket_drops: u64,
}

impl Input {
    pub async fn open(link: &Link, context: &Context) -> Result<Self, Failure> {
        let source = match link.path() {
            _ if link.is_live() => Source::Live,
            Some(path) if path.is_file() => Source::Recording,
            _ => Source::Pipe,
        };
        Ok(Self {
            link: link.clone(),
            source,
            start: Instant::now(),
            reader: Reader::open(link, &LinkReadOptions::default()).await?,
            shutdown: context.shutdown.clone(),
            peeked: Vec::new(),
            began: Duration::ZERO,
            socket_drops: 0,
        })
    }

    pub fn announce(&self, context: &Context) {
        self.reader.local_address().inspect(|&address| context.events.listening(address));
    }

    /// Waits for the first bytes, which stay to be read.
    pub async fn is_y4m(&mut self) -> Result<bool, Failure> {
        let (mut chunks, mut first) = (Vec::new(), Vec::new());
        while first.len() < y4m::MAGIC.len()
            && let Some(batch) = self.read().await?
        {
            first.extend(batch.iter().flat_map(|chunk| &chunk.bytes).take(y4m::MAGIC.len()));
            let is_whole = batch.iter().any(|chunk| chunk.framed);
            chunks.extend(batch);
            if is_whole || !y4m::MAGIC.starts_with(&first) {
                break;
            }
        }
        (self.peeked, self.began) = (chunks, self.start.elapsed());
        Ok(first.starts_with(y4m::MAGIC))
    }

    /// The next batch, or None at the end or on a signal. Cancelling it loses nothing.
    pub async fn read(&mut self) -> Result<Option<Vec<Chunk>>, Failure> {
        if !self.peeked.is_empty() {
            return Ok(Some(std::mem::take(&mut self.peeked)));
        }
        let drops = self.reader.socket_drops();
        if drops > std::mem::replace(&mut self.socket_drops, drops) {
            tracing::warn!("our own socket has dropped {drops} datagrams from {}", self.link);
        }
        let read = self.shutdown.run_until_cancelled(self.reader.read()).await;
        Ok(read.transpose()?.flatten())
    }

    pub fn is_stopped(&self) -> bool {
        self.shutdown.is_cancelled()
    }

    /// When something read at `now` enters the stream, if its own clock says `stream_time`.
    pub fn time(&self, now: Duration, stream_time: Duration) -> Duration {
        match self.source {
            Source::Live => now,
            Source::Pipe => {
                now.max((self.began + stream_time.div_f64(PIPE_DRIFT)).saturating_sub(PIPE_LEAD))
            }
            Source::Recording => self.began + stream_time,
        }
    }
}
