//! Byte streams: files and pipes, which end, and TCP and serial ports, which are opened again.

mod sink;
mod source;

use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use sink::Sink;
use socket2::{SockRef, TcpKeepalive};
pub(crate) use source::Source;
use tokio::fs::File;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_serial::{FlowControl, SerialPortBuilderExt};

use crate::Link;
use crate::address::Host;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A server that loses power never closes its connections, so quiet ones are probed.
const PROBE_AFTER: Duration = Duration::from_secs(10);

type Input = Box<dyn AsyncRead + Send + Sync + Unpin>;
type Output = Box<dyn AsyncWrite + Send + Sync + Unpin>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Carrier {
    Standard,
    Path(PathBuf),
    Tcp(Host),
    Serial { device: String, baud: u32, rts_cts: bool },
}

impl Carrier {
    /// Whether opening waits for another program. A mistake in any other carrier shows at once.
    async fn waits_for_peer(&self) -> io::Result<bool> {
        match self {
            Self::Tcp(host) => host.resolve().await.map(|_| true),
            Self::Path(path) => Ok(is_fifo(path)),
            Self::Standard | Self::Serial { .. } => Ok(false),
        }
    }

    async fn open_input(&self) -> io::Result<Input> {
        Ok(match self {
            Self::Standard => Box::new(File::from_std(duplicate(io::stdin())?)),
            Self::Path(path) if path.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Self::Path(path) => Box::new(File::open(path).await?),
            Self::Tcp(host) => Box::new(connect(host).await?),
            Self::Serial { device, baud, rts_cts } => Box::new(serial(device, *baud, *rts_cts)?),
        })
    }
}

fn is_fifo(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())
}

/// A standard stream without the buffering by lines that Rust gives it.
fn duplicate(stream: impl AsFd) -> io::Result<std::fs::File> {
    stream.as_fd().try_clone_to_owned().map(Into::into)
}

async fn connect(host: &Host) -> io::Result<TcpStream> {
    let addresses = host.resolve().await?;
    let stream =
        tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(&addresses[..])).await??;
    stream.set_nodelay(true)?;
    let probes = TcpKeepalive::new().with_time(PROBE_AFTER).with_interval(PROBE_AFTER / 5);
    SockRef::from(&stream).set_tcp_keepalive(&probes)?;
    Ok(stream)
}

fn serial(device: &str, baud: u32, rts_cts: bool) -> io::Result<tokio_serial::SerialStream> {
    let flow = if rts_cts { FlowControl::Hardware } else { FlowControl::None };
    // Not exclusive, so that feedback can use the same modem in the other direction.
    Ok(tokio_serial::new(device, baud).flow_control(flow).exclusive(false).open_native_async()?)
}

/// Opens a link. A live one is tried until it answers.
async fn persist<T, F>(link: &Link, open: impl Fn() -> F) -> io::Result<T>
where
    F: Future<Output = io::Result<T>>,
{
    let mut pause = FIRST_RETRY;
    loop {
        match open().await {
            outcome if !link.is_live() => return outcome,
            Ok(opened) => {
                tracing::debug!("connected to {link}");
                return Ok(opened);
            }
            Err(error) if pause == FIRST_RETRY => {
                tracing::warn!("cannot reach {link}: {error}; trying until it answers");
            }
            Err(_) => {}
        }
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(SLOWEST_RETRY);
    }
}

/// A task that ends when this is dropped.
pub(crate) struct Task<T>(pub(crate) tokio::task::JoinHandle<T>);

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
