//! The one way from threads that make packets to the paced link.

use bytes::Bytes;
use cliffless_daemon::{CancellationToken, Context, Counter, Failure};
use cliffless_link::{LinkError, Rate, Writer};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

use crate::Args;

/// The rate of a network or modem when `--rate` is not given.
pub(crate) const USUAL_RATE: Rate = Rate::from_bits_per_second(10e6);
/// A batch lasts about this long on the air, in seconds.
const BATCH_TIME: f64 = 0.005;
const MAX_BATCH_BYTES: usize = 192 << 10;
/// The queue covers the time in which a file's next blocks are read and coded.
const QUEUE_TIME: f64 = 0.2;
const MAX_QUEUED_BATCHES: usize = 96;

enum Message {
    Packets(Vec<Bytes>),
    /// Answered once everything before it has gone.
    Mark(oneshot::Sender<()>),
}

/// The link has failed, or a signal has come.
pub(crate) struct Closed;

pub(crate) struct Outlet {
    queue: mpsc::Sender<Message>,
    sent: Counter,
    batch: u64,
    packets_a_second: f64,
}

impl Outlet {
    /// Opens `--to`. The task ends when the outlet is dropped and all has gone, or on a signal.
    pub async fn open(
        args: &Args,
        context: &Context,
    ) -> Result<(Self, JoinHandle<Result<(), Failure>>), Failure> {
        if args.to.is_standard_stream() && args.common.json {
            return Err(Failure::usage("--to and --json cannot share standard output"));
        }
        let writer = Writer::open(&args.to, &args.pacing.clone().or_rate(USUAL_RATE)).await?;
        let usual = if args.to.is_live() { USUAL_RATE } else { Rate::UNLIMITED };
        let size = args.framing.packet_size;
        let packets_a_second = 1.0 / args.pacing.rate.unwrap_or(usual).seconds_for(size);
        let batch = ((packets_a_second * BATCH_TIME) as usize).clamp(1, MAX_BATCH_BYTES / size);
        let batches = (packets_a_second * QUEUE_TIME / batch as f64) as usize;
        let (queue, messages) = mpsc::channel(batches.clamp(1, MAX_QUEUED_BATCHES));
        let sent = context.metrics.counter("send_packets", "Packets put on the link");
        let bytes = context.metrics.counter("send_bytes", "Bytes put on the link");
        let pump = Pump { writer, messages, sent: sent.clone(), bytes };
        let task = tokio::spawn(pump.run(context.shutdown.clone()));
        Ok((Self { queue, sent, batch: batch as u64, packets_a_second }, task))
    }

    /// How many packets to push at a time.
    pub fn batch(&self) -> u64 {
        self.batch
    }

    /// Infinite if the link is not paced.
    pub fn packets_a_second(&self) -> f64 {
        self.packets_a_second
    }

    /// Queues packets, and waits while the queue is full.
    pub fn push(&self, packets: Vec<Bytes>) -> Result<(), Closed> {
        self.queue.blocking_send(Message::Packets(packets)).map_err(|_| Closed)
    }

    /// Waits until all that was pushed has gone.
    pub fn flush(&self) -> Result<(), Closed> {
        let (mark, passed) = oneshot::channel();
        self.queue.blocking_send(Message::Mark(mark)).map_err(|_| Closed)?;
        passed.blocking_recv().map_err(|_| Closed)
    }

    /// The packets that have gone so far.
    pub fn sent(&self) -> u64 {
        self.sent.get()
    }
}

struct Pump {
    writer: Writer,
    messages: mpsc::Receiver<Message>,
    sent: Counter,
    bytes: Counter,
}

impl Pump {
    async fn run(mut self, shutdown: CancellationToken) -> Result<(), Failure> {
        let _nothing_more_can_be_sent = shutdown.clone().drop_guard();
        shutdown.run_until_cancelled(self.send_all()).await.transpose()?;
        drop(self.messages);
        Ok(self.writer.finish().await?)
    }

    async fn send_all(&mut self) -> Result<(), LinkError> {
        while let Some(message) = self.messages.recv().await {
            let packets = match message {
                Message::Packets(packets) => packets,
                Message::Mark(mark) => {
                    let _ = mark.send(());
                    continue;
                }
            };
            let mut rest = &packets[..];
            while !rest.is_empty() {
                let (gone, later) = rest.split_at(self.writer.send_some(rest).await?);
                self.sent.inc_by(gone.len() as u64);
                self.bytes.inc_by(gone.iter().map(|packet| packet.len() as u64).sum());
                rest = later;
            }
        }
        self.writer.wait_until_due().await;
        Ok(())
    }
}
