//! The `HOST:PORT` of a link.

use std::io;
use std::net::SocketAddr;

use crate::ParseError;

/// A name or an IP address, and a port.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Host {
    pub(crate) name: String,
    pub(crate) port: u16,
}

impl Host {
    pub(crate) fn parse(text: &str) -> Result<Self, ParseError> {
        // Players write udp://@GROUP:PORT.
        let text = text.trim_start_matches("//").trim_start_matches('@').trim_end_matches('/');
        let split = text.rsplit_once(':').filter(|(_, port)| !port.ends_with(']'));
        let (name, port) = split.ok_or_else(|| ParseError("the port is missing".into()))?;
        let name = match name.strip_prefix('[').and_then(|name| name.strip_suffix(']')) {
            Some(name) => name,
            None if name.contains([':', '[', ']']) => {
                return Err(ParseError("an IPv6 address is written [::1]:7000".into()));
            }
            None => name,
        };
        let wrong = |_| ParseError(format!("a port is a number up to 65535, not '{port}'"));
        Ok(Self { name: name.into(), port: port.parse().map_err(wrong)? })
    }

    /// The host's addresses, IPv4 first so that both ends make the same of `localhost`.
    pub(crate) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let name = if self.name.is_empty() { "0.0.0.0" } else { &self.name };
        let mut found: Vec<_> = tokio::net::lookup_host((name, self.port)).await?.collect();
        found.sort_by_key(SocketAddr::is_ipv6);
        if found.is_empty() { Err(io::Error::other("the name has no address")) } else { Ok(found) }
    }
}
