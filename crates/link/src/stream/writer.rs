//! Writes packets to a byte stream. While a modem is away, the packets wait for it.

use std::io;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cliffless_capture::SharedFormat;
use tokio::io::AsyncWriteExt;

use super::{ByteWriter, Carrier, Connection, FIRST_RETRY, persist};
use crate::Link;

/// Small enough for a file to take in one piece, so that a cancelled send never cuts a packet.
const LARGEST_WRITE: usize = 1 << 20;
const GOODBYE: Duration = Duration::from_secs(1);

async fn begin(carrier: &Carrier, format: &SharedFormat) -> io::Result<Connection> {
    let mut connection = carrier.open_output().await?;
    connection.output.write_all(&format.preamble()).await?;
    Ok(connection)
}

pub(crate) struct StreamWriter {
    link: Link,
    carrier: Carrier,
    format: SharedFormat,
    connection: Option<Connection>,
}

impl StreamWriter {
    pub(crate) async fn open(
        link: &Link,
        carrier: &Carrier,
        format: &SharedFormat,
    ) -> io::Result<Self> {
        let waits = carrier.waits_for_peer().await?;
        let connection = if waits { None } else { Some(begin(carrier, format).await?) };
        Ok(Self {
            link: link.clone(),
            carrier: carrier.clone(),
            format: format.clone(),
            connection,
        })
    }

    pub(crate) fn is_regular_file(&self) -> bool {
        self.connection.as_ref().is_some_and(|connection| connection.is_regular_file)
    }

    /// Waits until there is something to write to.
    pub(crate) async fn ready(&mut self) -> io::Result<&mut ByteWriter> {
        if self.connection.take_if(|connection| connection.has_hung_up()).is_some() {
            tracing::warn!("{} closed; connecting again", self.link);
        }
        if self.connection.is_none() {
            let open = || begin(&self.carrier, &self.format);
            self.connection = Some(persist(&self.link, open).await?);
        }
        Ok(&mut self.connection.as_mut().expect("it has just been opened").output)
    }

    pub(crate) async fn send(&mut self, packets: &[Bytes]) -> io::Result<()> {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let mut bytes = Vec::new();
        for (index, packet) in packets.iter().enumerate() {
            self.format.encode(packet, true, time, &mut bytes);
            if bytes.len() >= LARGEST_WRITE || index + 1 == packets.len() {
                self.write(&bytes).await?;
                bytes.clear();
            }
        }
        Ok(())
    }

    async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let is_live = self.link.is_live();
        loop {
            let output = self.ready().await?;
            match output.write_all(bytes).await {
                // Flushing a serial port would block the thread until its last bit has left.
                Ok(()) if is_live => return Ok(()),
                Ok(()) => return output.flush().await,
                Err(error) if !is_live => return Err(error),
                Err(error) => tracing::warn!("{} failed: {error}; connecting again", self.link),
            }
            self.connection = None;
            tokio::time::sleep(FIRST_RETRY).await;
        }
    }

    pub(crate) async fn finish(&mut self) -> io::Result<()> {
        let Some(mut connection) = self.connection.take() else { return Ok(()) };
        // Only a cancelled send leaves anything unwritten, and a pipe may never take it.
        let closed = match connection.is_regular_file {
            true => connection.output.shutdown().await,
            false => {
                tokio::time::timeout(GOODBYE, connection.output.shutdown()).await.unwrap_or(Ok(()))
            }
        };
        // Closing with input unread resets the connection, and loses what the TNC has yet to read.
        if let Some(listener) = &mut connection.listener {
            let _ = tokio::time::timeout(GOODBYE, &mut listener.0).await;
        }
        if self.link.is_live() { Ok(()) } else { closed }
    }
}
