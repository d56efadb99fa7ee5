//! UDP on Windows and macOS, one datagram a system call. `linux_udp.rs` describes the items.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

use bytes::Bytes;
use socket2::Socket;
use tokio::net::UdpSocket;

use crate::Chunk;

const LARGEST_DATAGRAM: usize = 1 << 16;
const MOST_IN_A_BATCH: usize = 64;

pub struct BatchReader {
    slot: Vec<u8>,
}

impl BatchReader {
    pub fn new(_: &UdpSocket) -> io::Result<Self> {
        Ok(Self { slot: vec![0; LARGEST_DATAGRAM] })
    }

    pub fn read(&mut self, socket: &UdpSocket, chunks: &mut Vec<Chunk>) -> io::Result<SocketAddr> {
        let mut last_sender = None;
        while chunks.len() < MOST_IN_A_BATCH {
            match socket.try_recv_from(&mut self.slot) {
                Ok((length, sender)) => {
                    chunks.push(Chunk::packet(Bytes::copy_from_slice(&self.slot[..length])));
                    last_sender = Some(sender);
                }
                // Windows reports here that nobody was listening to something that the socket sent.
                Err(error) if error.kind() == ErrorKind::ConnectionReset => {}
                Err(error) => return last_sender.ok_or(error),
            }
        }
        last_sender.ok_or(ErrorKind::WouldBlock.into())
    }

    /// These systems do not tell. The gaps that drops leave still count as loss.
    pub fn drops(&mut self) -> u64 {
        0
    }
}

pub struct RunWriter;

impl RunWriter {
    pub fn new(_: &UdpSocket) -> io::Result<Self> {
        Ok(Self)
    }

    pub fn longest_run(&self) -> usize {
        1
    }

    pub fn send(&self, _: &UdpSocket, _: &[u8], _: usize, _: SocketAddr) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

/// Windows cannot bind to a group. It gives a socket only the groups that this has joined.
pub fn group_binding(mut group: SocketAddr) -> SocketAddr {
    match &mut group {
        SocketAddr::V4(group) if cfg!(windows) => group.set_ip(Ipv4Addr::UNSPECIFIED),
        SocketAddr::V6(group) if cfg!(windows) => {
            *group = SocketAddrV6::new(Ipv6Addr::UNSPECIFIED, group.port(), 0, 0);
        }
        _ => {}
    }
    group
}

pub fn hear_only_own_groups(_: &Socket) -> io::Result<()> {
    Ok(())
}

pub fn hear_only_interface(_: &Socket, _: u32) -> io::Result<()> {
    Ok(())
}

pub fn join_source_v6(_: &Socket, _: SocketAddrV6, _: SocketAddrV6) -> io::Result<()> {
    Err(io::Error::new(ErrorKind::Unsupported, "source= for an IPv6 group needs Linux"))
}
