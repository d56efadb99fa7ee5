//! Puts each window's or frame's packets on the link when their time comes.

use std::time::{Duration, Instant};

use bytes::Bytes;
use cliffless_core::send::{PacketBatch, StreamInput};
use cliffless_daemon::{CancellationToken, Context, Counter, Failure};
use cliffless_link::{LinkError, Writer};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{sleep, sleep_until};

use super::input::Input;
use crate::args::Args;
use crate::outlet::{SentCounters, check_output, slices};

/// The bursts that may wait. A file is read only a little ahead.
const LIVE_QUEUE: usize = 128;
const QUEUE: usize = 4;
/// A live burst that has waited this long for a slow link is dropped, so that the delay has a limit.
const STALE: Duration = Duration::from_secs(2);
/// A window's packets leave in runs, so that they do not overflow a small buffer on the way.
const RUN_BYTES: usize = 80_000;
const PAUSE: Duration = Duration::from_micros(100);
/// After a signal, what is already coded has this long to leave.
const LAST_CALL: Duration = Duration::from_millis(300);

struct Burst {
    at: Instant,
    packets: Vec<Bytes>,
}

pub(super) struct LinkTotals {
    pub packets: u64,
    pub bytes: u64,
    pub dropped: u64,
}

#[derive(Clone)]
struct Counters {
    sent: SentCounters,
    dropped: Counter,
}

impl Counters {
    fn drop_burst(&self, burst: &Burst) {
        tracing::warn!("the link is too slow for the stream and its overhead; dropping packets");
        self.dropped.inc_by(burst.packets.len() as u64);
    }
}

pub(super) struct Dispatch {
    queue: mpsc::Sender<Burst>,
    start: Instant,
    is_live: bool,
    counters: Counters,
    task: JoinHandle<Result<(), LinkError>>,
}

impl Dispatch {
    pub async fn open(args: &Args, context: &Context, input: &Input) -> Result<Self, Failure> {
        check_output(args)?;
        let writer = Writer::open(&args.to, &args.pacing).await?;
        let counters = Counters {
            sent: SentCounters::new(context),
            dropped: context
                .metrics
                .counter("send_dropped", "Packets that the link had no time for"),
        };
        let is_live = input.kind == StreamInput::Live;
        let is_timed = !args.to.is_regular_file();
        let (queue, bursts) = mpsc::channel(if is_live { LIVE_QUEUE } else { QUEUE });
        let pump = BurstPump { writer, bursts, is_live, is_timed, counters: counters.clone() };
        let task = tokio::spawn(pump.run(context.shutdown.clone()));
        Ok(Self { queue, start: input.start, is_live, counters, task })
    }

    /// Queues a batch to leave when it is due. Only a live input never waits.
    pub async fn push(&self, batch: PacketBatch) {
        let burst = Burst { at: self.start + batch.due(), packets: slices(batch) };
        if self.is_live && self.queue.capacity() == 0 {
            self.counters.drop_burst(&burst);
        } else {
            // If the link has failed, the input has been stopped, and `finish` says why.
            let _ = self.queue.send(burst).await;
        }
    }

    pub async fn finish(self) -> Result<LinkTotals, Failure> {
        drop(self.queue);
        self.task.await??;
        let Counters { sent: SentCounters { packets, bytes }, dropped } = self.counters;
        Ok(LinkTotals { packets: packets.get(), bytes: bytes.get(), dropped: dropped.get() })
    }
}

struct BurstPump {
    writer: Writer,
    bursts: mpsc::Receiver<Burst>,
    is_live: bool,
    is_timed: bool,
    counters: Counters,
}

impl BurstPump {
    async fn run(mut self, shutdown: CancellationToken) -> Result<(), LinkError> {
        let last_call = async {
            shutdown.cancelled().await;
            sleep(LAST_CALL).await;
        };
        tokio::select! {
            sent = self.send_all() => sent.inspect_err(|_| shutdown.cancel())?,
            () = last_call => {}
        }
        drop(self.bursts);
        self.writer.finish().await
    }

    async fn send_all(&mut self) -> Result<(), LinkError> {
        while let Some(burst) = self.bursts.recv().await {
            if self.is_live && burst.at.elapsed() > STALE {
                self.counters.drop_burst(&burst);
                continue;
            }
            if self.is_timed && burst.at > Instant::now() {
                sleep_until(burst.at.into()).await;
            }
            let longest = burst.packets.iter().map(Bytes::len).fold(1, usize::max);
            for (number, run) in burst.packets.chunks(RUN_BYTES / longest).enumerate() {
                if number > 0 && self.is_timed && self.bursts.is_empty() {
                    sleep(PAUSE).await;
                }
                self.writer.send(run).await?;
                self.counters.sent.add(run);
            }
        }
        Ok(())
    }
}
