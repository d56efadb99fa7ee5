//! Byte streams: files and pipes, which end, and TCP and serial ports, which are opened again.

mod file;
mod gzip;
mod reader;
mod serial;
mod tcp;
mod writer;

use std::fmt::Debug;
use std::io;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use cliffless_capture::{LinkParameters, SharedFormat};
pub(crate) use reader::StreamReader;
use tokio::fs::File;
use tokio::io::{AsyncRead, AsyncWrite};
pub(crate) use writer::StreamWriter;

use crate::{Link, ParseError, system};

/// Every carrier that a link can name. Each works with every format.
pub(crate) const CARRIERS: &[CarrierListing] = &[file::LISTING, tcp::LISTING, serial::LISTING];

const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);

/// How a carrier is asked for.
pub(crate) struct CarrierListing {
    pub name: &'static str,
    /// Examples, for the message about a link that is not understood.
    pub forms: &'static str,
    /// Takes what follows the scheme, and the link's parameters.
    pub parse: fn(&str, &mut LinkParameters) -> Result<Carrier, ParseError>,
}

#[derive(Clone, Debug)]
pub(crate) enum Carrier {
    Standard,
    Path(PathBuf),
    Device(Arc<dyn Device>),
}

/// A network or a modem, which is opened again whenever it fails.
pub(crate) trait Device: Debug + Send + Sync {
    /// Whether opening waits for another program. If it does not, a mistake shows at once.
    fn waits_for_peer(&self) -> Pending<'_, bool>;
    /// Opens it, and says `greeting` to it.
    fn open_input(&self, greeting: Vec<u8>) -> Pending<'_, ByteReader>;
    fn open_output(&self) -> Pending<'_, Connection>;
}

type Pending<'a, T> = Pin<Box<dyn Future<Output = io::Result<T>> + Send + 'a>>;
pub(crate) type ByteReader = Box<dyn AsyncRead + Send + Sync + Unpin>;
type ByteWriter = Box<dyn AsyncWrite + Send + Sync + Unpin>;

/// A carrier that is open for writing.
pub(crate) struct Connection {
    output: ByteWriter,
    is_regular_file: bool,
    /// Discards what a TNC hears, which would block it, and ends when the TNC hangs up.
    listener: Option<CarrierTask<()>>,
}

impl Connection {
    fn new(output: impl AsyncWrite + Send + Sync + Unpin + 'static) -> Self {
        Self { output: Box::new(output), is_regular_file: false, listener: None }
    }

    fn has_hung_up(&self) -> bool {
        self.listener.as_ref().is_some_and(|listener| listener.0.is_finished())
    }
}

impl Carrier {
    async fn waits_for_peer(&self) -> io::Result<bool> {
        match self {
            Self::Standard => Ok(false),
            Self::Path(path) => Ok(system::is_fifo(path)),
            Self::Device(device) => device.waits_for_peer().await,
        }
    }

    async fn open_input(&self, format: &SharedFormat) -> io::Result<ByteReader> {
        match self {
            Self::Standard => Ok(Box::new(File::from_std(system::duplicate(io::stdin())?))),
            Self::Path(path) => file::open(path).await,
            Self::Device(device) => device.open_input(format.greeting()).await,
        }
    }

    async fn open_output(&self) -> io::Result<Connection> {
        match self {
            Self::Standard => file::write_to(system::duplicate(io::stdout())?),
            Self::Path(path) => file::write_to(File::create(path).await?.into_std().await),
            Self::Device(device) => device.open_output().await,
        }
    }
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
pub(crate) struct CarrierTask<T>(pub(crate) tokio::task::JoinHandle<T>);

impl<T> Drop for CarrierTask<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
