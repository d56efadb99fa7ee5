//! Receives datagrams in batches.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::io::Interest;
use tokio::net::UdpSocket;
use tokio::sync::watch;

use super::{Address, UdpWriter};
use crate::Chunk;
use crate::system::BatchReader;

pub(crate) struct UdpReader {
    socket: Arc<UdpSocket>,
    batches: BatchReader,
    last_heard: Option<watch::Sender<Option<SocketAddr>>>,
}

impl UdpReader {
    pub(crate) async fn open(address: &Address, buffer: usize) -> io::Result<Self> {
        Self::new(Arc::new(address.listen(address.host.resolve().await?[0], buffer)?))
    }

    pub(super) fn new(socket: Arc<UdpSocket>) -> io::Result<Self> {
        Ok(Self { batches: BatchReader::new(&socket)?, socket, last_heard: None })
    }

    pub(crate) fn local_address(&self) -> Option<SocketAddr> {
        self.socket.local_addr().ok()
    }

    pub(crate) fn drops(&mut self) -> u64 {
        self.batches.drops()
    }

    pub(crate) fn replies(&mut self) -> io::Result<UdpWriter> {
        let peer = self.last_heard.get_or_insert_default().subscribe();
        UdpWriter::replying(self.socket.clone(), peer)
    }

    pub(crate) async fn read(&mut self) -> io::Result<Vec<Chunk>> {
        let mut chunks = Vec::new();
        let receive = || self.batches.read(&self.socket, &mut chunks);
        let sender = self.socket.async_io(Interest::READABLE, receive).await?;
        if let Some(last_heard) = &self.last_heard {
            last_heard.send_replace(Some(sender));
        }
        Ok(chunks)
    }
}
