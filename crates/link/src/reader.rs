//! The receiving end of any link.

use std::net::SocketAddr;

use crate::address::LinkKind;
use crate::{Chunk, Link, LinkError, Sampler, Writer, stream, udp};

/// How a link is read.
#[derive(Clone, Debug)]
pub struct LinkReadOptions {
    /// The UDP receive buffer to ask for, in bytes. Linux caps it at `net.core.rmem_max`.
    pub socket_buffer: usize,
    /// What is shown the input, whether or not the link's format finds anything in it.
    pub sampler: Option<Sampler>,
}

impl Default for LinkReadOptions {
    fn default() -> Self {
        Self { socket_buffer: 32 << 20, sampler: None }
    }
}

/// Reads a link in batches.
pub struct Reader {
    pub(crate) link: Link,
    pub(crate) transport: TransportReader,
    /// For UDP. A byte stream is sampled on its own task.
    pub(crate) sampler: Option<Sampler>,
}

pub(crate) enum TransportReader {
    Udp(Box<udp::UdpReader>),
    Stream(stream::StreamReader),
}

impl Reader {
    /// Opens a link. It does not wait for a TCP server or for a pipe's other end.
    pub async fn open(link: &Link, options: &LinkReadOptions) -> Result<Self, LinkError> {
        let transport = match &link.kind {
            LinkKind::Udp(address) => udp::UdpReader::open(address, options.socket_buffer)
                .await
                .map(|transport| TransportReader::Udp(Box::new(transport)))
                .map_err(|cause| LinkError::new("listen on", link, cause))?,
            LinkKind::Stream(carrier, format) => {
                stream::StreamReader::open(link, carrier, format, options)
                    .await
                    .map(TransportReader::Stream)
                    .map_err(|cause| LinkError::new("read", link, cause))?
            }
        };
        Ok(Self { link: link.clone(), transport, sampler: options.sampler.clone() })
    }

    /// What is being read.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// The address that a UDP link is bound to.
    pub fn local_address(&self) -> Option<SocketAddr> {
        match &self.transport {
            TransportReader::Udp(transport) => transport.local_address(),
            TransportReader::Stream(_) => None,
        }
    }

    /// The next batch, or `None` at the end of a file or pipe. Cancelling it loses nothing.
    pub async fn read(&mut self) -> Result<Option<Vec<Chunk>>, LinkError> {
        let batch = match &mut self.transport {
            TransportReader::Udp(transport) => {
                let chunks = transport.read().await;
                if let (Some(sampler), Ok(chunks)) = (&self.sampler, &chunks) {
                    sampler.add(&[], chunks, &[]);
                }
                chunks.map(Some)
            }
            TransportReader::Stream(transport) => transport.read().await,
        };
        batch.map_err(|cause| LinkError::new("read", &self.link, cause))
    }

    /// Datagrams dropped so far because our own socket was full, as of a tenth of a second ago.
    pub fn socket_drops(&mut self) -> u64 {
        match &mut self.transport {
            TransportReader::Udp(transport) => transport.drops(),
            TransportReader::Stream(_) => 0,
        }
    }

    /// On UDP, a writer that answers whoever was heard last, from the port that they sent to.
    pub fn replies(&mut self) -> Result<Option<Writer>, LinkError> {
        let TransportReader::Udp(transport) = &mut self.transport else { return Ok(None) };
        let writer =
            transport.replies().map_err(|cause| LinkError::new("answer on", &self.link, cause))?;
        Ok(Some(Writer::unpaced(&self.link, writer)))
    }
}

/// Reads a file or pipe to its end, for a caller that has no runtime.
pub fn read_all(
    link: &Link,
    options: &LinkReadOptions,
    mut each: impl FnMut(Chunk),
) -> Result<(), LinkError> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|cause| LinkError::new("read", link, cause))?.block_on(async {
        let mut reader = Reader::open(link, options).await?;
        while let Some(batch) = reader.read().await? {
            batch.into_iter().for_each(&mut each);
        }
        Ok(())
    })
}
