//! Reads a byte stream on a task of its own, and hands over its packets.

use std::io;

use bytes::Bytes;
use tokio::io::AsyncReadExt;
use tokio::sync::mpsc;

use super::{ByteReader, Carrier, CarrierTask, FIRST_RETRY, persist};
use crate::format::SharedFormat;
use crate::{Chunk, FormatDecoder, Link};

const READ_SIZE: usize = 256 << 10;
const BATCHES_AHEAD: usize = 4;

type Batches = mpsc::Sender<io::Result<Vec<Chunk>>>;

pub(crate) struct StreamReader {
    batches: mpsc::Receiver<io::Result<Vec<Chunk>>>,
    _task: CarrierTask<()>,
}

impl StreamReader {
    pub(crate) async fn open(
        link: &Link,
        carrier: &Carrier,
        format: &SharedFormat,
    ) -> io::Result<Self> {
        let waits = carrier.waits_for_peer().await?;
        let input = if waits { None } else { Some(carrier.open_input().await?) };
        let (sender, batches) = mpsc::channel(BATCHES_AHEAD);
        let (link, carrier, format) = (link.clone(), carrier.clone(), format.clone());
        let task = tokio::spawn(async move {
            if let Err(error) = follow(input, &link, &carrier, &format, &sender).await {
                let _ = sender.send(Err(error)).await;
            }
        });
        Ok(Self { batches, _task: CarrierTask(task) })
    }

    pub(crate) async fn read(&mut self) -> io::Result<Option<Vec<Chunk>>> {
        self.batches.recv().await.transpose()
    }
}

async fn follow(
    mut opened: Option<ByteReader>,
    link: &Link,
    carrier: &Carrier,
    format: &SharedFormat,
    batches: &Batches,
) -> io::Result<()> {
    loop {
        let input = match opened.take() {
            Some(input) => input,
            None => persist(link, || carrier.open_input()).await?,
        };
        match read_to_end(input, FormatDecoder::new(format), batches).await {
            outcome if !link.is_live() => return outcome,
            Ok(()) => tracing::warn!("{link} closed; connecting again"),
            Err(error) => tracing::warn!("{link} failed: {error}; connecting again"),
        }
        tokio::time::sleep(FIRST_RETRY).await;
    }
}

async fn read_to_end(
    mut input: ByteReader,
    mut decoder: FormatDecoder,
    batches: &Batches,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(READ_SIZE);
    while input.read_buf(&mut buffer).await? > 0 {
        let chunks = decoder.push(Bytes::copy_from_slice(&buffer)).map_err(io::Error::other)?;
        buffer.clear();
        if !chunks.is_empty() && batches.send(Ok(chunks)).await.is_err() {
            return Ok(());
        }
    }
    decoder.finish().map_err(io::Error::other)
}
