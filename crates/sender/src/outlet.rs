//! The way from the thread that makes packets to the paced link.

use bytes::Bytes;
use cliffless_core::send::{PacketBatch, SendSettings};
use cliffless_daemon::{CancellationToken, Context, Counter, Failure};
use cliffless_link::{LinkError, LinkWriteOptions, Writer};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::args::Args;
use crate::mailbox::{Mailbox, SendMessage};
use crate::settings::USUAL_RATE;

/// The queue covers the time in which a file's next blocks are read and coded, in seconds.
const QUEUE_TIME: f64 = 0.2;
const MOST_QUEUED_BATCHES: usize = 96;
/// What waits here no longer keeps a stream's delay, so there is room for very little.
const LIVE_BATCHES: usize = 3;

pub(crate) struct PacketOutlet {
    queue: mpsc::UnboundedSender<Vec<Bytes>>,
    /// How many more batches it has room for.
    room: usize,
    task: JoinHandle<Result<(), Failure>>,
}

impl PacketOutlet {
    /// Opens `--to`. The mailbox is told of each batch that has left, and when no more can.
    pub async fn open(
        args: &Args,
        settings: &SendSettings,
        context: &Context,
        mailbox: Mailbox,
    ) -> Result<Self, Failure> {
        check_output(args)?;
        let (pacing, queued) = match settings.delay {
            // The sender keeps to the rate itself, as only it can tell what is too old to send.
            Some(_) => (LinkWriteOptions::default(), LIVE_BATCHES),
            None => {
                let batches = settings.packets_a_second() / settings.batch_packets() as f64;
                (args.pacing.clone().or_rate(USUAL_RATE), (batches * QUEUE_TIME) as usize)
            }
        };
        let mut writer = Writer::open(&args.to, &pacing).await?;
        if settings.remove_sent {
            // A file must not be removed for packets that never left this host.
            writer.wait_for_network();
        }
        let (queue, batches) = mpsc::unbounded_channel();
        let pump =
            Pump { writer, batches, mailbox, unreported: 0, sent: SentCounters::new(context) };
        let task = tokio::spawn(pump.run(context.shutdown.clone()));
        // One more batch is on its way out.
        Ok(Self { queue, room: queued.clamp(1, MOST_QUEUED_BATCHES) + 1, task })
    }

    pub fn has_room(&self) -> bool {
        self.room > 0
    }

    pub fn push(&mut self, batch: Vec<Bytes>) {
        self.room -= 1;
        // If it has closed, the mailbox says so.
        let _ = self.queue.send(batch);
    }

    /// Takes note of a [`SendMessage::Sent`].
    pub fn handle_sent(&mut self) {
        self.room += 1;
    }

    /// Closes the link, and says whether it has failed.
    pub async fn finish(self) -> Result<(), Failure> {
        drop(self.queue);
        self.task.await?
    }
}

/// Refuses a link that would mix packets with events.
pub(crate) fn check_output(args: &Args) -> Result<(), Failure> {
    if args.to.is_standard_stream() && args.common.json {
        return Err(Failure::usage("--to and --json cannot share standard output"));
    }
    Ok(())
}

/// A batch's packets as a link takes them, which share its memory.
pub(crate) fn slices(batch: PacketBatch) -> Vec<Bytes> {
    let (bytes, packets) = batch.into_parts();
    let bytes = Bytes::from(bytes);
    packets.map(|packet| bytes.slice(packet)).collect()
}

/// The metrics of what has been put on the link.
#[derive(Clone)]
pub(crate) struct SentCounters {
    pub packets: Counter,
    pub bytes: Counter,
}

impl SentCounters {
    pub fn new(context: &Context) -> Self {
        Self {
            packets: context.metrics.counter("send_packets", "Packets put on the link"),
            bytes: context.metrics.counter("send_bytes", "Bytes put on the link"),
        }
    }

    pub fn add(&self, packets: &[Bytes]) {
        self.packets.inc_by(packets.len() as u64);
        self.bytes.inc_by(packets.iter().map(|packet| packet.len() as u64).sum());
    }
}

struct Pump {
    writer: Writer,
    batches: mpsc::UnboundedReceiver<Vec<Bytes>>,
    mailbox: Mailbox,
    /// The packets of the present batch that have left.
    unreported: usize,
    sent: SentCounters,
}

impl Pump {
    async fn run(mut self, shutdown: CancellationToken) -> Result<(), Failure> {
        let sent = shutdown.run_until_cancelled(self.send_all()).await;
        self.report();
        let _ = self.mailbox.send(SendMessage::OutletClosed);
        sent.transpose()?;
        Ok(self.writer.finish().await?)
    }

    async fn send_all(&mut self) -> Result<(), LinkError> {
        while let Some(batch) = self.batches.recv().await {
            while self.unreported < batch.len() {
                let rest = &batch[self.unreported..];
                let gone = &rest[..self.writer.send_some(rest).await?];
                self.unreported += gone.len();
                self.sent.add(gone);
            }
            self.report();
        }
        self.writer.wait_until_due().await;
        Ok(())
    }

    fn report(&mut self) {
        let _ = self.mailbox.send(SendMessage::Sent(std::mem::take(&mut self.unreported)));
    }
}
