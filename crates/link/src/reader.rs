//! The receiving end of any link.

use std::net::SocketAddr;

use bytes::Bytes;

use crate::address::Kind;
use crate::{Link, LinkError, Writer, stream, udp};

/// Bytes from a link. It may share its memory with its batch, so copy what is kept for long.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    /// What arrived.
    pub bytes: Bytes,
    /// Whether it is one datagram or frame, rather than an arbitrary piece of a byte stream.
    pub framed: bool,
}

impl Chunk {
    pub(crate) fn packet(bytes: Bytes) -> Self {
        Self { bytes, framed: true }
    }
}

/// How a link is read.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// The UDP receive buffer to ask for, in bytes. Linux caps it at `net.core.rmem_max`.
    pub socket_buffer: usize,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { socket_buffer: 32 << 20 }
    }
}

/// Reads a link in batches.
pub struct Reader {
    pub(crate) link: Link,
    pub(crate) source: Source,
}

pub(crate) enum Source {
    Udp(Box<udp::Source>),
    Stream(stream::Source),
}

impl Reader {
    /// Opens a link. It does not wait for a TCP server or for a pipe's other end.
    pub async fn open(link: &Link, options: &ReadOptions) -> Result<Self, LinkError> {
        let source = match &link.kind {
            Kind::Udp(address) => udp::Source::open(address, options.socket_buffer)
                .await
                .map(|source| Source::Udp(Box::new(source)))
                .map_err(|cause| LinkError::new("listen on", link, cause))?,
            Kind::Stream(carrier, format) => stream::Source::open(link, carrier, format)
                .await
                .map(Source::Stream)
                .map_err(|cause| LinkError::new("read", link, cause))?,
        };
        Ok(Self { link: link.clone(), source })
    }

    /// What is being read.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// The address that a UDP link is bound to.
    pub fn local_address(&self) -> Option<SocketAddr> {
        match &self.source {
            Source::Udp(source) => source.local_address(),
            Source::Stream(_) => None,
        }
    }

    /// The next batch, or `None` at the end of a file or pipe. Cancelling it loses nothing.
    pub async fn read(&mut self) -> Result<Option<Vec<Chunk>>, LinkError> {
        let batch = match &mut self.source {
            Source::Udp(source) => source.read().await.map(Some),
            Source::Stream(source) => source.read().await,
        };
        batch.map_err(|cause| LinkError::new("read", &self.link, cause))
    }

    /// Datagrams dropped so far because our own socket was full, as of a tenth of a second ago.
    pub fn socket_drops(&mut self) -> u64 {
        match &mut self.source {
            Source::Udp(source) => source.drops(),
            Source::Stream(_) => 0,
        }
    }

    /// On UDP, a writer that answers whoever was heard last, from the port that they sent to.
    pub fn replies(&mut self) -> Result<Option<Writer>, LinkError> {
        let Source::Udp(source) = &mut self.source else { return Ok(None) };
        let sink =
            source.replies().map_err(|cause| LinkError::new("answer on", &self.link, cause))?;
        Ok(Some(Writer::unpaced(&self.link, sink)))
    }
}

/// Reads a file or pipe to its end, for a caller that has no runtime.
pub fn read_all(link: &Link, mut each: impl FnMut(Chunk)) -> Result<(), LinkError> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|cause| LinkError::new("read", link, cause))?.block_on(async {
        let mut reader = Reader::open(link, &ReadOptions::default()).await?;
        while let Some(batch) = reader.read().await? {
            batch.into_iter().for_each(&mut each);
        }
        Ok(())
    })
}
