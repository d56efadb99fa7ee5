//! Sends datagrams, and runs of equally long ones in one system call where the system can. Any
//! receiver sees ordinary datagrams.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use cliffless_capture::MAX_PACKET_SIZE;
use tokio::io::Interest;
use tokio::net::UdpSocket;
use tokio::sync::watch;

use super::destination::UdpPeer;
use super::{Address, LARGEST_BATCH, UdpReader};
use crate::system::RunWriter;

/// Shorter runs save little, and a capture on the sending host shows a run as one datagram.
const SHORTEST_RUN: usize = 8;
const RETRY_TIME: Duration = Duration::from_millis(100);

pub(crate) struct UdpWriter {
    socket: Arc<UdpSocket>,
    is_ipv4: bool,
    /// What a new socket is made from, should the name move to the other IP version.
    address: Option<Address>,
    destination: UdpPeer,
    runs: RunWriter,
    batch: usize,
    run: Vec<u8>,
    /// Whether a packet that the system refuses is tried again, and not lost.
    pub(crate) insists: bool,
    sent_any: bool,
    last_error: Option<io::Error>,
}

impl UdpWriter {
    pub(crate) async fn open(address: &Address) -> io::Result<Self> {
        if address.host.port == 0 || address.host.name.is_empty() {
            return Err(io::Error::other("a destination needs a host, and a port other than 0"));
        }
        let remote = address.host.resolve().await?[0];
        let socket = Arc::new(address.socket_for(remote)?);
        Self::new(socket, UdpPeer::new(&address.host, remote), Some(address.clone()))
    }

    pub(super) fn replying(
        socket: Arc<UdpSocket>,
        peer: watch::Receiver<Option<SocketAddr>>,
    ) -> io::Result<Self> {
        Self::new(socket, UdpPeer::LastHeard(peer), None)
    }

    fn new(socket: Arc<UdpSocket>, to: UdpPeer, address: Option<Address>) -> io::Result<Self> {
        let local = socket.local_addr()?;
        let runs = RunWriter::new(&socket)?;
        let batch = address.as_ref().map_or(LARGEST_BATCH, |address| address.batch);
        Ok(Self {
            socket,
            is_ipv4: local.is_ipv4(),
            address,
            destination: to,
            batch: batch.min(runs.longest_run()),
            runs,
            run: Vec::new(),
            insists: false,
            sent_any: false,
            last_error: None,
        })
    }

    pub(crate) fn replies(&self) -> io::Result<UdpReader> {
        UdpReader::new(self.socket.clone())
    }

    /// A network that is down loses packets, as any outage does, and is no reason to stop.
    pub(crate) async fn send(&mut self, packets: &[Bytes]) -> io::Result<()> {
        let Some(remote) = self.destination.current().await else {
            if !packets.is_empty() {
                tracing::warn!("{} replies are lost, as nobody has been heard yet", packets.len());
            }
            return Ok(());
        };
        if let Some(address) = self.address.as_ref().filter(|_| remote.is_ipv4() != self.is_ipv4) {
            (self.socket, self.is_ipv4) = (Arc::new(address.socket_for(remote)?), remote.is_ipv4());
        }
        for alike in packets.chunk_by(|a, b| a.len() == b.len()) {
            let fitting = MAX_PACKET_SIZE.checked_div(alike[0].len()).unwrap_or(1);
            // Even runs, so that none is left too short to offload.
            let runs = alike.len().div_ceil(fitting.clamp(1, self.batch));
            for run in alike.chunks(alike.len().div_ceil(runs)) {
                let offloads = run.len() >= SHORTEST_RUN && self.batch > 1;
                if offloads && self.send_run(run, remote).await.is_ok() {
                    self.sent_any = true;
                } else if self.send_singly(run, remote).await && offloads {
                    tracing::debug!("the route to {remote} takes no batches");
                    self.batch = 1;
                }
            }
        }
        Ok(())
    }

    async fn send_run(&mut self, run: &[Bytes], destination: SocketAddr) -> io::Result<()> {
        self.run.clear();
        run.iter().for_each(|packet| self.run.extend_from_slice(packet));
        let send = || self.runs.send(&self.socket, &self.run, run[0].len(), destination);
        self.socket.async_io(Interest::WRITABLE, send).await
    }

    /// Whether all were sent at the first try.
    async fn send_singly(&mut self, packets: &[Bytes], remote: SocketAddr) -> bool {
        let mut all = true;
        for packet in packets {
            let mut sent = self.socket.send_to(packet, remote).await;
            while let Some(error) = sent.as_ref().err().filter(|_| self.insists) {
                tracing::warn!("cannot send to {remote}: {error}; the packets wait");
                tokio::time::sleep(RETRY_TIME).await;
                all = false;
                sent = self.socket.send_to(packet, remote).await;
            }
            match sent {
                Ok(_) => self.sent_any = true,
                Err(error) => {
                    tracing::warn!("a packet for {remote} is lost: {error}");
                    (self.last_error, all) = (Some(error), false);
                }
            }
        }
        all
    }

    /// Fails if not one packet could be sent.
    pub(crate) fn finish(&mut self) -> io::Result<()> {
        self.last_error.take().filter(|_| !self.sent_any).map_or(Ok(()), Err)
    }
}
