//! A TCP client.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::{ByteReader, Carrier, CarrierListing, CarrierTask, Connection, Device, Pending};
use crate::ParseError;
use crate::address::Host;

pub(super) const LISTING: CarrierListing = CarrierListing {
    name: "tcp",
    forms: "tcp://HOST:PORT",
    parse: |address, _| match Host::parse(address)? {
        host if host.name.is_empty() || host.port == 0 => {
            Err(ParseError("TCP is a client, and needs the server's host and port".into()))
        }
        host => Ok(Carrier::Device(Arc::new(Tcp(host)))),
    },
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A server that loses power never closes its connections, so quiet ones are probed.
const PROBE_AFTER: Duration = Duration::from_secs(10);

#[derive(Debug)]
struct Tcp(Host);

impl Tcp {
    async fn connect(&self) -> io::Result<TcpStream> {
        let addresses = self.0.resolve().await?;
        let stream =
            tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(&addresses[..])).await??;
        stream.set_nodelay(true)?;
        let probes = TcpKeepalive::new().with_time(PROBE_AFTER).with_interval(PROBE_AFTER / 5);
        SockRef::from(&stream).set_tcp_keepalive(&probes)?;
        Ok(stream)
    }
}

impl Device for Tcp {
    fn waits_for_peer(&self) -> Pending<'_, bool> {
        Box::pin(async { self.0.resolve().await.map(|_| true) })
    }

    fn open_input(&self, greeting: Vec<u8>) -> Pending<'_, ByteReader> {
        Box::pin(async move {
            let mut stream = self.connect().await?;
            stream.write_all(&greeting).await?;
            Ok(Box::new(stream) as ByteReader)
        })
    }

    fn open_output(&self) -> Pending<'_, Connection> {
        Box::pin(async {
            let (mut input, output) = self.connect().await?.into_split();
            let listener = CarrierTask(tokio::spawn(async move {
                let _ = tokio::io::copy(&mut input, &mut tokio::io::sink()).await;
            }));
            Ok(Connection { listener: Some(listener), ..Connection::new(output) })
        })
    }
}
