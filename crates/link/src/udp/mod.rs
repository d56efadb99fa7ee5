//! UDP over IPv4 and IPv6, to one host or a multicast group, in batches where the system can.

mod destination;
mod drops;
mod reader;
mod writer;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use quinn_udp::UdpSocketState;
pub(crate) use reader::UdpReader;
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;
pub(crate) use writer::UdpWriter;

use crate::ParseError;
use crate::address::Host;
use crate::parameters::LinkParameters;

/// The most datagrams that Linux takes in one call.
const LARGEST_BATCH: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Address {
    host: Host,
    ttl: Option<u8>,
    interface: Option<String>,
    batch: usize,
    /// Where we send from.
    source: Option<SocketAddr>,
}

impl Address {
    pub(crate) fn parse(body: &str, parameters: &mut LinkParameters) -> Result<Self, ParseError> {
        let wrong = |_| ParseError("source is an IP address and a port, such as 10.0.0.1:0".into());
        Ok(Self {
            host: Host::parse(body)?,
            source: parameters.text("source").map(str::parse).transpose().map_err(wrong)?,
            ttl: parameters.number("ttl", 0..=255)?,
            interface: parameters.text("interface").map(Into::into),
            batch: parameters.number("batch", 1..=LARGEST_BATCH)?.unwrap_or(LARGEST_BATCH),
        })
    }

    fn listen(&self, local: SocketAddr, buffer: usize) -> io::Result<UdpSocket> {
        if self.source.is_some() {
            return Err(io::Error::other(
                "source= is where a sender sends from, and filters nothing",
            ));
        }
        let socket = Socket::new(Domain::for_address(local), Type::DGRAM, None)?;
        // Linux grants what it can; other systems refuse what is too much.
        let mut sizes = std::iter::successors(Some(buffer), |size| Some(size / 2)).take(12);
        sizes.any(|size| socket.set_recv_buffer_size(size).is_ok());
        let interface = self.interface(local)?;
        socket.set_reuse_address(local.ip().is_multicast())?;
        match local {
            SocketAddr::V4(group) if group.ip().is_multicast() => {
                socket.bind(&local.into())?;
                socket.join_multicast_v4(group.ip(), &interface.ipv4).map_err(no_route)?;
            }
            SocketAddr::V6(mut group) if group.ip().is_multicast() => {
                group.set_scope_id(interface.index);
                socket.bind(&group.into()).map_err(no_route)?;
                socket.join_multicast_v6(group.ip(), interface.index).map_err(no_route)?;
            }
            SocketAddr::V6(_) => {
                socket.set_only_v6(false)?;
                socket.bind(&local.into())?;
            }
            SocketAddr::V4(_) => socket.bind(&local.into())?,
        }
        register(socket)
    }

    /// The socket is not connected, so it never hears that nobody is listening.
    fn socket_for(&self, remote: SocketAddr) -> io::Result<UdpSocket> {
        let socket = Socket::new(Domain::for_address(remote), Type::DGRAM, None)?;
        let interface = self.interface(remote)?;
        let any: IpAddr = if remote.is_ipv4() {
            socket.set_broadcast(true)?;
            // Emulators may lack this option, so it is set only where it changes something.
            if !interface.ipv4.is_unspecified() {
                socket.set_multicast_if_v4(&interface.ipv4)?;
            }
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            if interface.index != 0 {
                socket.set_multicast_if_v6(interface.index)?;
            }
            Ipv6Addr::UNSPECIFIED.into()
        };
        if let Some(ttl) = self.ttl.map(u32::from) {
            match (remote.is_ipv4(), remote.ip().is_multicast()) {
                (true, true) => socket.set_multicast_ttl_v4(ttl)?,
                (true, false) => socket.set_ttl_v4(ttl)?,
                (false, true) => socket.set_multicast_hops_v6(ttl)?,
                (false, false) => socket.set_unicast_hops_v6(ttl)?,
            }
        }
        socket.bind(&self.source.unwrap_or(SocketAddr::new(any, 0)).into())?;
        register(socket)
    }

    /// The interface for a multicast group, by its name or one of its addresses.
    fn interface(&self, group: SocketAddr) -> io::Result<Interface> {
        let index = if let SocketAddr::V6(group) = group { group.scope_id() } else { 0 };
        let any = Interface { ipv4: Ipv4Addr::UNSPECIFIED, index };
        let Some(wanted) = &self.interface else { return Ok(any) };
        if !group.ip().is_multicast() {
            return Err(io::Error::other("interface= is for multicast groups only"));
        }
        let all = if_addrs::get_if_addrs()?;
        let mut named =
            all.iter().filter(|found| found.name == *wanted || wanted.parse() == Ok(found.ip()));
        let found = named.find_map(|found| match (group, found.ip()) {
            (SocketAddr::V4(_), IpAddr::V4(ipv4)) => Some(Interface { ipv4, ..any }),
            (SocketAddr::V4(_), IpAddr::V6(_)) => None,
            (SocketAddr::V6(_), _) => Some(Interface { index: found.index?, ..any }),
        });
        found.ok_or_else(|| io::Error::other(format!("no interface '{wanted}' has an address")))
    }
}

#[derive(Clone, Copy)]
struct Interface {
    ipv4: Ipv4Addr,
    index: u32,
}

/// What sends and receives `socket`'s batches. Making it forbids fragments on the socket that is
/// probed, and packets above the MTU need them, so a spare socket is probed instead.
fn batch_state(socket: &UdpSocket) -> io::Result<UdpSocketState> {
    let spare = Socket::new(Domain::for_address(socket.local_addr()?), Type::DGRAM, None)?;
    UdpSocketState::new((&spare).into())
}

fn no_route(error: io::Error) -> io::Error {
    io::Error::other(format!("cannot join the group ({error}); name an interface with ?interface="))
}

fn register(socket: Socket) -> io::Result<UdpSocket> {
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket.into())
}
