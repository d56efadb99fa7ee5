//! UDP over IPv4 and IPv6, to one host or a multicast group, in batches where the system can.

mod destination;
mod multicast;
mod reader;
mod writer;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use cliffless_capture::{LinkParameters, MAX_PACKET_SIZE};
use multicast::Interface;
pub(crate) use reader::UdpReader;
use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;
pub(crate) use writer::UdpWriter;

use crate::ParseError;
use crate::address::Host;

/// The most datagrams that Linux takes in one call.
const LARGEST_BATCH: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Address {
    host: Host,
    ttl: Option<u8>,
    interface: Option<String>,
    batch: usize,
    /// Where we send from, or the only senders to hear in a multicast group. Port 0 is any.
    sources: Vec<SocketAddr>,
}

impl Address {
    pub(crate) fn parse(body: &str, parameters: &mut LinkParameters) -> Result<Self, ParseError> {
        // Players write udp://SOURCE@GROUP:PORT.
        let (sources, host) =
            match (body.trim_start_matches("//").split_once('@'), parameters.text("source")) {
                (Some(("", _)) | None, sources) => (sources, body),
                (Some((sources, host)), None) => (Some(sources), host),
                (Some(_), Some(_)) => return Err(ParseError("source is given twice".into())),
            };
        let sources = sources.into_iter().flat_map(|list| list.split(','));
        Ok(Self {
            host: Host::parse(host)?,
            sources: sources.map(parse_source).collect::<Result<_, _>>()?,
            ttl: parameters.number("ttl", 0..=255)?,
            interface: parameters.text("interface").map(Into::into),
            batch: parameters.number("batch", 1..=LARGEST_BATCH)?.unwrap_or(LARGEST_BATCH),
        })
    }

    fn listen(&self, local: SocketAddr, buffer: usize) -> io::Result<UdpSocket> {
        if !self.sources.is_empty() && !local.ip().is_multicast() {
            return Err(io::Error::other("a listener takes source= only for a multicast group"));
        }
        let socket = Socket::new(Domain::for_address(local), Type::DGRAM, None)?;
        // Linux grants what it can; other systems refuse what is too much.
        let mut sizes = std::iter::successors(Some(buffer), |size| Some(size / 2)).take(12);
        sizes.any(|size| socket.set_recv_buffer_size(size).is_ok());
        let interface = self.interface(local)?;
        if local.ip().is_multicast() {
            multicast::join(&socket, local, interface, &self.sources)?;
        } else {
            if local.is_ipv6() {
                socket.set_only_v6(false)?;
            }
            socket.bind(&local.into())?;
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
        match self.sources[..] {
            [] => socket.bind(&SocketAddr::new(any, 0).into())?,
            [source] => socket.bind(&source.into())?,
            _ => return Err(io::Error::other("a sender has only one source")),
        }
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

fn parse_source(text: &str) -> Result<SocketAddr, ParseError> {
    let without_port = text.trim_matches(['[', ']']).parse().map(|ip| SocketAddr::new(ip, 0));
    let rule = "source is an IP address and perhaps a port, such as 10.0.0.1:7000";
    text.parse().or(without_port).map_err(|_| ParseError(format!("{rule}, not '{text}'")))
}

fn register(socket: Socket) -> io::Result<UdpSocket> {
    // macOS refuses a datagram that is larger than this buffer, which begins at 9 kB there.
    if socket.send_buffer_size()? < MAX_PACKET_SIZE {
        socket.set_send_buffer_size(MAX_PACKET_SIZE)?;
    }
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket.into())
}
