//! Joins a multicast group, on one interface and for some senders only if that is asked for.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, SocketAddrV6};

use socket2::Socket;

/// An interface as each IP version names it. Zeros leave the choice to the routing table.
#[derive(Clone, Copy)]
pub(super) struct Interface {
    pub ipv4: Ipv4Addr,
    pub index: u32,
}

/// Binds `socket` to the group. With `sources`, this is source-specific multicast (RFC 4607).
pub(super) fn join(
    socket: &Socket,
    group: SocketAddr,
    interface: Interface,
    sources: &[SocketAddr],
) -> io::Result<()> {
    if sources.iter().any(|source| source.port() != 0) {
        return Err(io::Error::other("a listener's source= is an address without a port"));
    }
    socket.set_reuse_address(true)?;
    match group {
        SocketAddr::V4(group) => join_v4(socket, group, interface.ipv4, sources),
        SocketAddr::V6(group) => join_v6(socket, group, interface.index, sources),
    }
}

fn join_v4(
    socket: &Socket,
    group: SocketAddrV4,
    interface: Ipv4Addr,
    sources: &[SocketAddr],
) -> io::Result<()> {
    // Linux otherwise gives a socket what any other on the host has joined, on any interface.
    #[cfg(target_os = "linux")]
    if !interface.is_unspecified() || !sources.is_empty() {
        socket.set_multicast_all_v4(false).unwrap_or_else(warn_of_other_interfaces);
    }
    socket.bind(&group.into())?;
    if sources.is_empty() {
        return socket.join_multicast_v4(group.ip(), &interface).map_err(no_route);
    }
    sources.iter().try_for_each(|source| {
        let SocketAddr::V4(source) = source else { return Err(mixed_versions()) };
        socket.join_ssm_v4(source.ip(), group.ip(), &interface).map_err(no_route)
    })
}

fn join_v6(
    socket: &Socket,
    mut group: SocketAddrV6,
    interface: u32,
    sources: &[SocketAddr],
) -> io::Result<()> {
    // Over IPv6 Linux does not ask on which interface a socket joined, so it is tied to that one.
    #[cfg(target_os = "linux")]
    if let Some(index) = std::num::NonZeroU32::new(interface) {
        socket.bind_device_by_index_v6(Some(index)).unwrap_or_else(warn_of_other_interfaces);
    }
    group.set_scope_id(interface);
    socket.bind(&group.into()).map_err(no_route)?;
    if sources.is_empty() {
        return socket.join_multicast_v6(group.ip(), interface).map_err(no_route);
    }
    sources.iter().try_for_each(|source| {
        let SocketAddr::V6(source) = source else { return Err(mixed_versions()) };
        ipv6_source::join(socket, group, *source)
    })
}

/// Neither socket2 nor nix has this option of RFC 3678, but nix can be taught it.
#[cfg(target_os = "linux")]
mod ipv6_source {
    use nix::{libc, setsockopt_impl, sockopt_impl};
    use socket2::{SockAddr, SockAddrStorage};

    use super::*;

    /// C's `struct group_source_req`.
    #[repr(C)]
    pub struct Request {
        interface: u32,
        group: SockAddrStorage,
        source: SockAddrStorage,
    }

    sockopt_impl!(JoinSource, SetOnly, libc::IPPROTO_IPV6, libc::MCAST_JOIN_SOURCE_GROUP, Request);

    pub fn join(socket: &Socket, group: SocketAddrV6, source: SocketAddrV6) -> io::Result<()> {
        let request = Request {
            interface: group.scope_id(),
            group: SockAddr::from(group).as_storage(),
            source: SockAddr::from(source).as_storage(),
        };
        nix::sys::socket::setsockopt(socket, JoinSource, &request).map_err(|e| no_route(e.into()))
    }
}

#[cfg(not(target_os = "linux"))]
mod ipv6_source {
    use super::*;

    pub fn join(_: &Socket, _: SocketAddrV6, _: SocketAddrV6) -> io::Result<()> {
        Err(io::Error::other("source= for an IPv6 group needs Linux"))
    }
}

/// Old kernels and emulators refuse these options, and the link works without them.
#[cfg(target_os = "linux")]
fn warn_of_other_interfaces(error: io::Error) {
    tracing::warn!("the group may be heard on other interfaces too: {error}");
}

fn mixed_versions() -> io::Error {
    io::Error::other("the source and the group must be of the same IP version")
}

fn no_route(error: io::Error) -> io::Error {
    io::Error::other(format!("cannot join the group ({error}); name an interface with ?interface="))
}
