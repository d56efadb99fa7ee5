//! Sends each piece of output at its time, and counts the deadlines kept and missed.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use cliffless_core::receive::StreamOutput;
use cliffless_daemon::{CancellationToken, Context, Failure};
use cliffless_link::{Link, LinkError, LinkWriteOptions, Writer};
use cliffless_protocol::prsb::{Governor, Processor};
use cliffless_protocol::wire::MAX_PACKET_SIZE;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinHandle;

use crate::clock::Clock;

/// A player that falls this far behind loses what comes next.
const QUEUE_BYTES: usize = 64 << 20;
const OUTPUT_COST: usize = 128;
const BATCH: usize = 256;
/// A frame too large for a datagram goes in pieces of this size.
const PIECE: usize = 1400;
/// After a signal, a stalled player is waited for this long.
const LAST_CALL: Duration = Duration::from_secs(1);

struct Queued {
    output: StreamOutput,
    _room: OwnedSemaphorePermit,
}

/// What keeps a live stream's time. A replay has none: it is not paced, and has no deadlines.
pub(crate) struct LiveClock {
    pub clock: Clock,
    pub governor: Governor,
}

/// The worker's end of the playing task.
pub(crate) struct Player {
    queue: mpsc::UnboundedSender<Queued>,
    room: Arc<Semaphore>,
    is_replay: bool,
    runtime: Handle,
    task: JoinHandle<Result<(), LinkError>>,
}

impl Player {
    pub async fn open(
        link: &Link,
        context: &Context,
        pace: Option<LiveClock>,
    ) -> Result<Self, Failure> {
        let is_replay = pace.is_none();
        let sink = PlayerLink {
            writer: Writer::open(link, &LinkWriteOptions::default()).await?,
            is_framed: link.is_framed(),
            pace,
            shutdown: context.shutdown.clone(),
        };
        let (queue, outputs) = mpsc::unbounded_channel();
        let shutdown = context.shutdown.clone();
        let task = tokio::spawn(async move {
            let last_call = async {
                shutdown.cancelled().await;
                tokio::time::sleep(LAST_CALL).await;
            };
            tokio::select! {
                played = sink.run(outputs) => played.inspect_err(|_| shutdown.cancel()),
                () = last_call => Ok(()),
            }
        });
        let room = Arc::new(Semaphore::new(QUEUE_BYTES));
        Ok(Self { queue, room, is_replay, runtime: Handle::current(), task })
    }

    /// Only a replay waits for room. Otherwise an output that finds none is given back.
    pub fn play(&self, output: StreamOutput) -> Result<(), StreamOutput> {
        let cost = (output.bytes().len() + OUTPUT_COST).min(QUEUE_BYTES) as u32;
        let room = match self.room.clone().try_acquire_many_owned(cost) {
            Err(_) if self.is_replay => {
                self.runtime.block_on(self.room.clone().acquire_many_owned(cost)).ok()
            }
            room => room.ok(),
        };
        let Some(room) = room else {
            tracing::warn!("the player is not keeping up, and loses part of the stream");
            return Err(output);
        };
        // If the link has failed, the input has been stopped, and `finish` says why.
        self.queue.send(Queued { output, _room: room }).map_err(|refused| refused.0.output)
    }

    pub fn finish(self) -> Result<(), Failure> {
        drop(self.queue);
        Ok(self.runtime.block_on(self.task)??)
    }
}

struct PlayerLink {
    writer: Writer,
    is_framed: bool,
    pace: Option<LiveClock>,
    shutdown: CancellationToken,
}

impl PlayerLink {
    async fn run(mut self, mut queue: mpsc::UnboundedReceiver<Queued>) -> Result<(), LinkError> {
        let mut batch = Vec::new();
        while queue.recv_many(&mut batch, BATCH).await > 0 {
            while let Some(first) = batch.first() {
                let now = self.wait_for(first.output.release).await;
                let count = batch.iter().take_while(|queued| queued.output.release <= now).count();
                self.send(batch.drain(..count.max(1)).as_slice()).await?;
            }
        }
        self.writer.finish().await
    }

    /// Gives the time up to which outputs may go.
    async fn wait_for(&self, release: Duration) -> Duration {
        let Some(LiveClock { clock, .. }) = &self.pace else { return Duration::MAX };
        if release > clock.now() {
            let sleep = tokio::time::sleep_until((clock.start + release).into());
            self.shutdown.run_until_cancelled(sleep).await;
        }
        clock.now()
    }

    async fn send(&mut self, outputs: &[Queued]) -> Result<(), LinkError> {
        let mut datagrams = Vec::with_capacity(outputs.len());
        for Queued { output, .. } in outputs {
            let bytes = Bytes::from_owner(output.clone());
            if self.is_framed && bytes.len() > MAX_PACKET_SIZE {
                datagrams.extend(bytes.chunks(PIECE).map(|piece| bytes.slice_ref(piece)));
            } else {
                datagrams.push(bytes);
            }
        }
        self.writer.send(&datagrams).await?;
        if let Some(LiveClock { clock, governor }) = &self.pace {
            let now = clock.now();
            outputs.iter().for_each(|queued| _ = governor.count_delivery(now, queued.output.due));
        }
        Ok(())
    }
}
