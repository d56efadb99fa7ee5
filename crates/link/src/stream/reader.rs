//! Reads a byte stream on a task of its own, and hands over its packets.

use std::io;

use bytes::Bytes;
use cliffless_capture::SharedFormat;
use tokio::sync::mpsc;

use super::gzip::Unpacked;
use super::{ByteReader, Carrier, CarrierTask, FIRST_RETRY, persist};
use crate::{Chunk, Decoded, FormatDecoder, Link, LinkReadOptions, Sampler};

const READ_SIZE: usize = 256 << 10;
const BATCHES_AHEAD: usize = 4;

pub(crate) struct StreamReader {
    batches: mpsc::Receiver<io::Result<Vec<Chunk>>>,
    _task: CarrierTask<()>,
}

impl StreamReader {
    pub(crate) async fn open(
        link: &Link,
        carrier: &Carrier,
        format: &SharedFormat,
        options: &LinkReadOptions,
    ) -> io::Result<Self> {
        let waits = carrier.waits_for_peer().await?;
        let input = if waits { None } else { Some(carrier.open_input(format).await?) };
        let (sender, batches) = mpsc::channel(BATCHES_AHEAD);
        let follower = Follower {
            link: link.clone(),
            carrier: carrier.clone(),
            format: format.clone(),
            sampler: options.sampler.clone(),
            batches: sender,
        };
        let task = tokio::spawn(async move {
            if let Err(error) = follower.follow(input).await {
                let _ = follower.batches.send(Err(error)).await;
            }
        });
        Ok(Self { batches, _task: CarrierTask(task) })
    }

    pub(crate) async fn read(&mut self) -> io::Result<Option<Vec<Chunk>>> {
        self.batches.recv().await.transpose()
    }
}

/// The task's side of a [`StreamReader`].
struct Follower {
    link: Link,
    carrier: Carrier,
    format: SharedFormat,
    sampler: Option<Sampler>,
    batches: mpsc::Sender<io::Result<Vec<Chunk>>>,
}

impl Follower {
    async fn follow(&self, mut opened: Option<ByteReader>) -> io::Result<()> {
        let link = &self.link;
        loop {
            let input = match opened.take() {
                Some(input) => input,
                None => persist(link, || self.carrier.open_input(&self.format)).await?,
            };
            match self.read_to_end(input).await {
                outcome if !link.is_live() => return outcome,
                Ok(()) => tracing::warn!("{link} closed; connecting again"),
                Err(error) => tracing::warn!("{link} failed: {error}; connecting again"),
            }
            tokio::time::sleep(FIRST_RETRY).await;
        }
    }

    async fn read_to_end(&self, input: ByteReader) -> io::Result<()> {
        let mut input = if self.format.may_be_gzipped() {
            Unpacked::detect(input).await?
        } else {
            Unpacked::plain(input)
        };
        if input.is_gzipped {
            self.sampler.iter().for_each(Sampler::note_gzip);
        }
        let mut decoder = FormatDecoder::new(&self.format);
        let mut buffer = Vec::with_capacity(READ_SIZE);
        while input.read(&mut buffer).await? > 0 {
            let mut decoded = Decoded::default();
            let outcome = decoder.push(Bytes::copy_from_slice(&buffer), &mut decoded);
            self.pass_on(&buffer, decoded).await;
            outcome.map_err(io::Error::other)?;
            buffer.clear();
        }
        let mut decoded = Decoded::default();
        let outcome = decoder.finish(&mut decoded);
        self.pass_on(&[], decoded).await;
        outcome.map_err(io::Error::other)
    }

    async fn pass_on(&self, bytes: &[u8], Decoded { chunks, left_out }: Decoded) {
        if let Some(sampler) = &self.sampler {
            sampler.add(bytes, &chunks, &left_out);
        }
        if !chunks.is_empty() {
            // If the reader has gone, this task is about to be stopped.
            let _ = self.batches.send(Ok(chunks)).await;
        }
    }
}
