//! Devices and pipes on Windows. `unix.rs` describes the items.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use socket2::SockRef;
use tokio::io::{AsyncWrite, Interest};
use tokio_serial::{SerialPortBuilder, SerialPortBuilderExt, SerialStream};

/// So there is never a [`LocalListener`] or a [`LocalStream`].
pub const HAS_LOCAL_SOCKETS: bool = false;

/// A named pipe of Windows opens at once or fails, as a file does.
pub fn is_fifo(_: &Path) -> bool {
    false
}

/// A pipe's metadata says that it is a file, if it has any.
pub fn is_regular_file(file: &File) -> io::Result<bool> {
    Ok(winapi_util::file::typ(file)?.is_disk())
}

pub fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// `COM3` is opened by that name.
pub fn serial_path(device: &str) -> String {
    device.into()
}

/// Many USB modems say nothing until DTR is raised, which Unix does by itself.
pub fn open_serial(port: SerialPortBuilder) -> io::Result<SerialStream> {
    port.dtr_on_open(true).open_native_async().map_err(|error| {
        let ports = tokio_serial::available_ports().unwrap_or_default();
        let names: Vec<_> = ports.into_iter().map(|port| port.port_name).collect();
        io::Error::other(format!(
            "{error} (Windows lets only one link or program use a port; it lists {})",
            if names.is_empty() { "none".into() } else { names.join(", ") }
        ))
    })
}

pub fn serial_writer(port: SerialStream) -> SerialWriter {
    SerialWriter { port, begun: None }
}

/// The port says that a write is done when it has only begun, and Windows cancels it if the program
/// ends. This waits for each write's end.
pub struct SerialWriter {
    port: SerialStream,
    /// The length of the write that is under way.
    begun: Option<usize>,
}

impl AsyncWrite for SerialWriter {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if self.begun.is_none() {
            self.begun = Some(ready!(Pin::new(&mut self.port).poll_write(context, bytes))?);
        }
        // The port takes no further write, not even an empty one, until the last has ended.
        let outcome = ready!(Pin::new(&mut self.port).poll_write(context, &[]));
        // A caller that gave up on that write may have come back with fewer bytes.
        let written = self.begun.take().unwrap_or_default().min(bytes.len());
        Poll::Ready(outcome.map(|_| written))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.port).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.port).poll_shutdown(context)
    }
}

#[derive(Debug)]
pub enum LocalListener {}

impl LocalListener {
    pub async fn bind(_: &Path) -> io::Result<Self> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn path(&self) -> &Path {
        match *self {}
    }

    pub async fn accept(&self) -> io::Result<LocalStream> {
        match *self {}
    }
}

#[derive(Debug)]
pub enum LocalStream {}

impl LocalStream {
    pub async fn connect(_: &Path) -> io::Result<Self> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn socket(&self) -> SockRef<'_> {
        match *self {}
    }

    pub async fn async_io(
        &self,
        _: Interest,
        _: impl FnMut() -> io::Result<usize>,
    ) -> io::Result<usize> {
        match *self {}
    }
}
