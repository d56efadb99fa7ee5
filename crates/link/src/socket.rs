//! The TCP and Unix sockets at the two ends of a tunnel.

use std::net::Shutdown;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;
use std::{fmt, io};

use socket2::SockRef;
use tokio::io::Interest;
use tokio::net::{TcpListener, TcpStream};

use crate::ParseError;
use crate::address::Host;
use crate::system::{HAS_LOCAL_SOCKETS, LocalListener, LocalStream};

/// Where a tunnel listens or connects: `tcp://HOST:PORT` or `unix:PATH`.
#[derive(Clone, Debug, PartialEq)]
pub struct Endpoint {
    text: String,
    place: Place,
}

#[derive(Clone, Debug, PartialEq)]
enum Place {
    Tcp(Host),
    Unix(PathBuf),
}

impl FromStr for Endpoint {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let place = match text.split_once(':') {
            Some(("tcp", host)) => Place::Tcp(Host::parse(host)?),
            Some(("unix", _)) if !HAS_LOCAL_SOCKETS => {
                return Err(ParseError(
                    "Unix sockets need Linux or macOS; use tcp://HOST:PORT".into(),
                ));
            }
            Some(("unix", path)) if !path.trim_start_matches('/').is_empty() => {
                Place::Unix(path.strip_prefix("//").unwrap_or(path).into())
            }
            _ => return Err(ParseError("expected tcp://HOST:PORT or unix:PATH".into())),
        };
        Ok(Self { text: text.into(), place })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Endpoint {
    /// Waits for clients here. It takes over a Unix socket that a dead program has left.
    pub async fn listen(&self) -> io::Result<Listener> {
        Ok(Listener(match &self.place {
            Place::Tcp(host) => {
                Listening::Tcp(TcpListener::bind(&host.resolve().await?[..]).await?)
            }
            Place::Unix(path) => Listening::Unix(LocalListener::bind(path).await?),
        }))
    }

    /// Connects to a server here.
    pub async fn connect(&self) -> io::Result<Connection> {
        Connection::new(match &self.place {
            Place::Tcp(host) => Stream::Tcp(TcpStream::connect(&host.resolve().await?[..]).await?),
            Place::Unix(path) => Stream::Unix(LocalStream::connect(path).await?),
        })
    }
}

/// A socket that waits for clients.
#[derive(Debug)]
pub struct Listener(Listening);

#[derive(Debug)]
enum Listening {
    Tcp(TcpListener),
    Unix(LocalListener),
}

impl Listener {
    /// Its address and port, or its path.
    pub fn address(&self) -> io::Result<String> {
        match &self.0 {
            Listening::Tcp(listener) => Ok(listener.local_addr()?.to_string()),
            Listening::Unix(listener) => Ok(listener.path().display().to_string()),
        }
    }

    /// The next client.
    pub async fn accept(&self) -> io::Result<Connection> {
        Connection::new(match &self.0 {
            Listening::Tcp(listener) => Stream::Tcp(listener.accept().await?.0),
            Listening::Unix(listener) => Stream::Unix(listener.accept().await?),
        })
    }
}

/// A connection that is reset unless it is [closed](Self::close), even if this program is killed.
/// A Unix socket knows no reset, so there its other end cannot tell the two apart.
#[derive(Debug)]
pub struct Connection(Stream);

#[derive(Debug)]
enum Stream {
    Tcp(TcpStream),
    Unix(LocalStream),
}

impl Connection {
    fn new(stream: Stream) -> io::Result<Self> {
        if let Stream::Tcp(stream) = &stream {
            stream.set_nodelay(true)?;
            SockRef::from(stream).set_keepalive(true)?;
            SockRef::from(stream).set_linger(Some(Duration::ZERO))?;
        }
        Ok(Self(stream))
    }

    /// Gives how many bytes it read, which is 0 at their end.
    pub async fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(Interest::READABLE, |mut socket| io::Read::read(&mut socket, buffer)).await
    }

    /// Gives how many of the bytes it wrote.
    pub async fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(Interest::WRITABLE, |mut socket| io::Write::write(&mut socket, bytes)).await
    }

    /// Tells the other end that it has had all that there is.
    pub fn close(&self) -> io::Result<()> {
        self.socket().set_linger(None)?;
        self.socket().shutdown(Shutdown::Write)
    }

    fn socket(&self) -> SockRef<'_> {
        match &self.0 {
            Stream::Tcp(stream) => stream.into(),
            Stream::Unix(stream) => stream.socket(),
        }
    }

    async fn when_ready(
        &self,
        interest: Interest,
        mut attempt: impl FnMut(&socket2::Socket) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let attempt = || attempt(&self.socket());
        match &self.0 {
            Stream::Tcp(stream) => stream.async_io(interest, attempt).await,
            Stream::Unix(stream) => stream.async_io(interest, attempt).await,
        }
    }
}
