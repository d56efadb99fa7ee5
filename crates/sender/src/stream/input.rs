//! Reads the link that `--stream` names.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use cliffless_core::send::StreamInput;
use cliffless_daemon::{CancellationToken, Context, Failure};
use cliffless_link::{Chunk, Link, LinkReadOptions, Reader};
use tokio::time::timeout_at;

use super::args::kind_of;

pub(super) struct Input {
    pub kind: StreamInput,
    /// The moment from which the sender's times count.
    pub start: Instant,
    link: Link,
    reader: Reader,
    shutdown: CancellationToken,
    socket_drops: u64,
}

impl Input {
    pub async fn open(link: &Link, context: &Context) -> Result<Self, Failure> {
        Ok(Self {
            kind: kind_of(link),
            start: Instant::now(),
            link: link.clone(),
            reader: Reader::open(link, &LinkReadOptions::default()).await?,
            shutdown: context.shutdown.clone(),
            socket_drops: 0,
        })
    }

    /// Where it listens, if it is a UDP socket.
    pub fn address(&self) -> Option<SocketAddr> {
        self.reader.local_address()
    }

    pub fn now(&self) -> Duration {
        self.start.elapsed()
    }

    /// The next batch, which is empty if `deadline` comes first, or None at the end or on a signal.
    pub async fn read_until(
        &mut self,
        deadline: Option<Duration>,
    ) -> Result<Option<Vec<Chunk>>, Failure> {
        let Some(deadline) = deadline else { return self.read().await };
        let read = timeout_at((self.start + deadline).into(), self.read()).await;
        read.unwrap_or(Ok(Some(Vec::new())))
    }

    /// Cancelling it loses nothing.
    pub async fn read(&mut self) -> Result<Option<Vec<Chunk>>, Failure> {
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

    pub fn link(&self) -> &Link {
        &self.link
    }
}
