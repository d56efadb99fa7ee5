//! Reads every link into one bounded queue.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use cliffless_core::receive::ReceiveSettings;
use cliffless_daemon::{CancellationToken, Context, Failure, ResultExt};
use cliffless_link::{Chunk, LinkError, Reader, Recorder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::timeout;

use crate::args::Args;
use crate::diagnosis::Diagnosis;

/// A file's window of blocks is decoded at once, and the whole next one may come meanwhile.
const QUEUE_BYTES: usize = 48 << 20;
const CHUNK_COST: usize = 128;
/// After a signal, what is already in a socket is still read, for this long at most.
const DRAIN_TIME: Duration = Duration::from_millis(200);
const DRAIN_GAP: Duration = Duration::from_millis(10);

/// What the worker waits for.
pub(crate) enum ReceiveMessage {
    Batch(Batch),
    /// A job had its result at this time.
    JobDone(Instant),
    /// Every link has ended.
    End,
}

/// What one link gave in one read.
pub(crate) struct Batch {
    /// The link's place among the `--from` flags.
    pub link: usize,
    pub chunks: Vec<Chunk>,
    pub heard_at: Instant,
    /// The link's total so far.
    pub socket_drops: u64,
    _room: Option<OwnedSemaphorePermit>,
}

pub(crate) struct Inputs {
    readers: Vec<(Reader, Diagnosis)>,
    recorder: Option<Recorder>,
}

impl Inputs {
    pub async fn open(args: &Args, settings: &ReceiveSettings) -> Result<Self, Failure> {
        let mut readers = Vec::new();
        for link in &args.from {
            let diagnosis = Diagnosis::new(link, settings);
            readers.push((Reader::open(link, &diagnosis.read_options()).await?, diagnosis));
        }
        Ok(Self { readers, recorder: args.record.as_ref().map(Recorder::create).transpose()? })
    }

    /// Reads until every link has ended. A link that fails leaves the others running.
    pub fn start(
        self,
        context: &Context,
        batches: mpsc::Sender<ReceiveMessage>,
    ) -> JoinHandle<Result<(), Failure>> {
        let (room, recorder) = (Arc::new(Semaphore::new(QUEUE_BYTES)), Arc::new(self.recorder));
        let mut tasks = JoinSet::new();
        for (link, (reader, diagnosis)) in self.readers.into_iter().enumerate() {
            reader.local_address().inspect(|&address| context.events.listening(address));
            let (batches, room, recorder) = (batches.clone(), room.clone(), recorder.clone());
            let reading =
                LinkReader { link, reader, batches, room, recorder }.run(context.shutdown.clone());
            tasks.spawn(async move { diagnosis.during(reading).await });
        }
        tokio::spawn(async move {
            let mut outcome = Ok(());
            while let Some(ended) = tasks.join_next().await {
                let ended = ended.map_err(Failure::from).and_then(|ended| Ok(ended?));
                if let Err(failure) = &ended
                    && !tasks.is_empty()
                {
                    tracing::error!("{failure}");
                }
                outcome = outcome.and(ended);
            }
            let _ = batches.send(ReceiveMessage::End);
            if let Some(recorder) = Arc::into_inner(recorder).flatten() {
                tokio::task::spawn_blocking(|| recorder.finish()).await?.context("--record")?;
            }
            outcome
        })
    }
}

struct LinkReader {
    link: usize,
    reader: Reader,
    batches: mpsc::Sender<ReceiveMessage>,
    room: Arc<Semaphore>,
    recorder: Arc<Option<Recorder>>,
}

impl LinkReader {
    async fn run(mut self, shutdown: CancellationToken) -> Result<(), LinkError> {
        while let Some(read) = shutdown.run_until_cancelled(self.reader.read()).await {
            let Some(chunks) = read? else { return Ok(()) };
            self.pass_on(chunks).await;
        }
        let end = Instant::now() + DRAIN_TIME;
        while Instant::now() < end
            && let Ok(Ok(Some(chunks))) = timeout(DRAIN_GAP, self.reader.read()).await
        {
            self.pass_on(chunks).await;
        }
        Ok(())
    }

    async fn pass_on(&mut self, chunks: Vec<Chunk>) {
        let heard_at = Instant::now();
        if let Some(recorder) = &*self.recorder {
            recorder.record(&chunks);
        }
        let cost: usize = chunks.iter().map(|chunk| chunk.bytes.len() + CHUNK_COST).sum();
        let room = self.room.clone().acquire_many_owned(cost.min(QUEUE_BYTES) as u32).await;
        let socket_drops = self.reader.socket_drops();
        let batch = Batch { link: self.link, chunks, heard_at, socket_drops, _room: room.ok() };
        // The worker only leaves first if it panicked, which its own handle reports.
        let _ = self.batches.send(ReceiveMessage::Batch(batch));
    }
}
