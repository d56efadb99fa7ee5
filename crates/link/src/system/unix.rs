//! Devices, pipes and local sockets on Linux and macOS.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use socket2::SockRef;
use tokio::io::Interest;
use tokio::net::{UnixListener, UnixStream};
use tokio_serial::{SerialPortBuilder, SerialPortBuilderExt, SerialStream};

/// Whether `unix:PATH` is an endpoint.
pub const HAS_LOCAL_SOCKETS: bool = true;

/// Whether a path is a named pipe, which cannot be opened until its other end is.
pub fn is_fifo(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())
}

/// Whether it is on a disk, and no pipe or device.
pub fn is_regular_file(file: &File) -> io::Result<bool> {
    Ok(file.metadata()?.is_file())
}

/// A standard stream without the buffering by lines that Rust gives it.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// The path of what a link names as its serial device.
pub fn serial_path(device: &str) -> String {
    if device.starts_with(['/', '.']) {
        return device.into();
    }
    format!("/dev/{}", device.trim_start_matches("dev/"))
}

/// Not exclusive, so that feedback can use the same modem in the other direction.
pub fn open_serial(port: SerialPortBuilder) -> io::Result<SerialStream> {
    Ok(port.exclusive(false).open_native_async()?)
}

/// A writer whose bytes still leave if the program ends straight after a write.
pub fn serial_writer(port: SerialStream) -> SerialStream {
    port
}

/// A Unix socket that waits for clients, and is removed when dropped.
#[derive(Debug)]
pub struct LocalListener {
    listener: UnixListener,
    path: PathBuf,
}

impl LocalListener {
    /// It takes over a socket that a dead program has left.
    pub async fn bind(path: &Path) -> io::Result<Self> {
        if is_stale_socket(path).await {
            fs::remove_file(path)?;
        }
        Ok(Self { listener: UnixListener::bind(path)?, path: path.into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub async fn accept(&self) -> io::Result<LocalStream> {
        Ok(LocalStream(self.listener.accept().await?.0))
    }
}

impl Drop for LocalListener {
    fn drop(&mut self) {
        // One that stays is taken over by the next listener.
        let _ = fs::remove_file(&self.path);
    }
}

async fn is_stale_socket(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|facts| facts.file_type().is_socket())
        && UnixStream::connect(path)
            .await
            .is_err_and(|it| it.kind() == io::ErrorKind::ConnectionRefused)
}

/// A connection through a Unix socket.
#[derive(Debug)]
pub struct LocalStream(UnixStream);

impl LocalStream {
    pub async fn connect(path: &Path) -> io::Result<Self> {
        UnixStream::connect(path).await.map(Self)
    }

    pub fn socket(&self) -> SockRef<'_> {
        (&self.0).into()
    }

    /// Makes an attempt whenever the socket is ready, until one would not block.
    pub async fn async_io(
        &self,
        interest: Interest,
        attempt: impl FnMut() -> io::Result<usize>,
    ) -> io::Result<usize> {
        self.0.async_io(interest, attempt).await
    }
}
