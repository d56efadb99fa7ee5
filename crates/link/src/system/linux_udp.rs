//! UDP on Linux, which takes and gives many datagrams a system call (`recvmmsg`, GRO and GSO).

use std::io::{self, IoSliceMut};
use std::net::{SocketAddr, SocketAddrV6};

use bytes::Bytes;
use nix::sys::socket::{setsockopt, sockopt};
use nix::{libc, setsockopt_impl, sockopt_impl};
use quinn_udp::{RecvMeta, Transmit, UdpSocketState};
use socket2::{Domain, SockAddr, SockAddrStorage, Socket, Type};
use tokio::net::UdpSocket;

use super::drops::Drops;
use crate::Chunk;

const SLOTS: usize = 16;
const SLOT_SIZE: usize = 1 << 16;

/// Takes the datagrams that wait in a socket.
pub struct BatchReader {
    state: UdpSocketState,
    slots: Vec<u8>,
    drops: Drops,
}

impl BatchReader {
    pub fn new(socket: &UdpSocket) -> io::Result<Self> {
        // A kernel without GRO gives the datagrams one by one.
        let _ = setsockopt(socket, sockopt::UdpGroSegment, &true);
        let slots = vec![0; SLOTS * SLOT_SIZE];
        Ok(Self { state: batch_state(socket)?, slots, drops: Drops::new(socket) })
    }

    /// Adds at least one datagram and gives the sender of the last, or else would block.
    pub fn read(&mut self, socket: &UdpSocket, chunks: &mut Vec<Chunk>) -> io::Result<SocketAddr> {
        let mut meta = [RecvMeta::default(); SLOTS];
        let mut slots: Vec<_> = self.slots.chunks_mut(SLOT_SIZE).map(IoSliceMut::new).collect();
        let count = self.state.recv(socket.into(), &mut slots, &mut meta)?;
        for (slot, meta) in slots.iter().zip(&meta[..count]) {
            let mut rest = Bytes::copy_from_slice(&slot[..meta.len]);
            while rest.len() > meta.stride && meta.stride > 0 {
                chunks.push(Chunk::packet(rest.split_to(meta.stride)));
            }
            chunks.push(Chunk::packet(rest));
        }
        self.drops.note_read(count, chunks.len());
        meta[..count].last().map(|meta| meta.addr).ok_or(io::ErrorKind::WouldBlock.into())
    }

    /// The datagrams that the socket had no room for.
    pub fn drops(&mut self) -> u64 {
        self.drops.total()
    }
}

/// Sends a run of equally long datagrams at once. The kernel or the network card cuts them apart.
pub struct RunWriter(UdpSocketState);

impl RunWriter {
    pub fn new(socket: &UdpSocket) -> io::Result<Self> {
        batch_state(socket).map(Self)
    }

    pub fn longest_run(&self) -> usize {
        self.0.max_gso_segments()
    }

    /// `run` holds datagrams of `size` bytes, back to back.
    pub fn send(
        &self,
        socket: &UdpSocket,
        run: &[u8],
        size: usize,
        to: SocketAddr,
    ) -> io::Result<()> {
        let segment_size = Some(size);
        let transmit =
            Transmit { destination: to, ecn: None, contents: run, segment_size, src_ip: None };
        self.0.try_send(socket.into(), &transmit)
    }
}

/// What sends and receives `socket`'s batches. Making it forbids fragments on the socket that is
/// probed, and packets above the MTU need them, so a spare socket is probed instead.
fn batch_state(socket: &UdpSocket) -> io::Result<UdpSocketState> {
    let spare = Socket::new(Domain::for_address(socket.local_addr()?), Type::DGRAM, None)?;
    UdpSocketState::new((&spare).into())
}

/// The address to which a listener to a multicast group binds.
pub fn group_binding(group: SocketAddr) -> SocketAddr {
    group
}

/// Linux otherwise gives a socket what any other on the host has joined, on any interface.
pub fn hear_only_own_groups(socket: &Socket) -> io::Result<()> {
    socket.set_multicast_all_v4(false)
}

/// Over IPv6 Linux does not ask on which interface a socket joined, so it is tied to that one.
pub fn hear_only_interface(socket: &Socket, index: u32) -> io::Result<()> {
    socket.bind_device_by_index_v6(index.try_into().ok())
}

/// C's `struct group_source_req`.
#[repr(C)]
pub struct SourceRequest {
    interface: u32,
    group: SockAddrStorage,
    source: SockAddrStorage,
}

// Neither socket2 nor nix has this option of RFC 3678, but nix can be taught it.
sockopt_impl!(
    JoinSource,
    SetOnly,
    libc::IPPROTO_IPV6,
    libc::MCAST_JOIN_SOURCE_GROUP,
    SourceRequest
);

pub fn join_source_v6(
    socket: &Socket,
    group: SocketAddrV6,
    source: SocketAddrV6,
) -> io::Result<()> {
    let request = SourceRequest {
        interface: group.scope_id(),
        group: SockAddr::from(group).as_storage(),
        source: SockAddr::from(source).as_storage(),
    };
    Ok(setsockopt(socket, JoinSource, &request)?)
}
