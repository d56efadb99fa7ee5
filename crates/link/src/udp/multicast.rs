//! Joins a multicast group, on one interface and for some senders only if that is asked for.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, SocketAddrV6};

use socket2::Socket;

use crate::system;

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
    if !interface.is_unspecified() || !sources.is_empty() {
        system::hear_only_own_groups(socket).unwrap_or_else(warn_of_other_interfaces);
    }
    socket.bind(&system::group_binding(group.into()).into())?;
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
    if interface != 0 {
        system::hear_only_interface(socket, interface).unwrap_or_else(warn_of_other_interfaces);
    }
    group.set_scope_id(interface);
    socket.bind(&system::group_binding(group.into()).into()).map_err(no_route)?;
    if sources.is_empty() {
        return socket.join_multicast_v6(group.ip(), interface).map_err(no_route);
    }
    sources.iter().try_for_each(|source| {
        let SocketAddr::V6(source) = source else { return Err(mixed_versions()) };
        system::join_source_v6(socket, group, *source).map_err(no_route)
    })
}

/// Old kernels and emulators refuse these options, and the link works without them.
fn warn_of_other_interfaces(error: io::Error) {
    tracing::warn!("the group may be heard on other interfaces too: {error}");
}

fn mixed_versions() -> io::Error {
    io::Error::other("the source and the group must be of the same IP version")
}

fn no_route(error: io::Error) -> io::Error {
    if error.kind() == io::ErrorKind::Unsupported {
        return error;
    }
    io::Error::other(format!("cannot join the group ({error}); name an interface with ?interface="))
}
