//! Receives many datagrams a system call (`recvmmsg` and GRO).

use std::io::{self, IoSliceMut};
use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use quinn_udp::{RecvMeta, UdpSocketState};
use tokio::io::Interest;
use tokio::net::UdpSocket;
use tokio::sync::watch;

use super::drops::Drops;
use super::{Address, UdpWriter, batch_state};
use crate::Chunk;

const SLOTS: usize = 16;
const SLOT_SIZE: usize = 1 << 16;

pub(crate) struct UdpReader {
    socket: Arc<UdpSocket>,
    state: UdpSocketState,
    slots: Vec<u8>,
    drops: Drops,
    last_heard: Option<watch::Sender<Option<SocketAddr>>>,
}

impl UdpReader {
    pub(crate) async fn open(address: &Address, buffer: usize) -> io::Result<Self> {
        Self::new(Arc::new(address.listen(address.host.resolve().await?[0], buffer)?))
    }

    pub(super) fn new(socket: Arc<UdpSocket>) -> io::Result<Self> {
        // A kernel without GRO gives the datagrams one by one.
        #[cfg(target_os = "linux")]
        let _ =
            nix::sys::socket::setsockopt(&socket, nix::sys::socket::sockopt::UdpGroSegment, &true);
        let (state, drops) = (batch_state(&socket)?, Drops::new(&socket));
        Ok(Self { socket, state, slots: vec![0; SLOTS * SLOT_SIZE], drops, last_heard: None })
    }

    pub(crate) fn local_address(&self) -> Option<SocketAddr> {
        self.socket.local_addr().ok()
    }

    pub(crate) fn drops(&mut self) -> u64 {
        self.drops.total()
    }

    pub(crate) fn replies(&mut self) -> io::Result<UdpWriter> {
        let peer = self.last_heard.get_or_insert_default().subscribe();
        UdpWriter::replying(self.socket.clone(), peer)
    }

    pub(crate) async fn read(&mut self) -> io::Result<Vec<Chunk>> {
        let mut meta = [RecvMeta::default(); SLOTS];
        let mut slots: Vec<_> = self.slots.chunks_mut(SLOT_SIZE).map(IoSliceMut::new).collect();
        let receive = || self.state.recv((&*self.socket).into(), &mut slots, &mut meta);
        let count = self.socket.async_io(Interest::READABLE, receive).await?;

        let mut chunks = Vec::new();
        for (slot, meta) in slots.iter().zip(&meta[..count]) {
            let mut rest = Bytes::copy_from_slice(&slot[..meta.len]);
            while rest.len() > meta.stride && meta.stride > 0 {
                chunks.push(Chunk::packet(rest.split_to(meta.stride)));
            }
            chunks.push(Chunk::packet(rest));
        }
        self.drops.note_read(count, chunks.len());
        if let (Some(last_heard), Some(meta)) = (&self.last_heard, meta[..count].last()) {
            last_heard.send_replace(Some(meta.addr));
        }
        Ok(chunks)
    }
}
