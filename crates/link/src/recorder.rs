//! Keeps what a receiver hears, for replay.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use crate::address::LinkKind;
use crate::format::SharedFormat;
use crate::stream::Carrier;
use crate::{Chunk, Link, LinkError};

/// Bytes that may wait for a slow disk before the recording gets a gap.
const BACKLOG: usize = 64 << 20;
const PATIENCE: Duration = Duration::from_secs(10);

/// Appends to a capture file on a thread of its own, so that a slow or full disk stops nothing.
pub struct Recorder {
    link: Link,
    batches: mpsc::Sender<(Duration, Vec<Chunk>)>,
    waiting: Arc<AtomicUsize>,
    thread: JoinHandle<io::Result<()>>,
}

impl Recorder {
    /// Starts a recording, or continues the one that an earlier run made.
    pub fn create(link: &Link) -> Result<Self, LinkError> {
        Self::start(link).map_err(|cause| LinkError::new("record to", link, cause))
    }

    fn start(link: &Link) -> io::Result<Self> {
        let LinkKind::Stream(Carrier::Path(path), format) = link.kind.clone() else {
            return Err(io::Error::other("a recording goes to a file, such as heard.pcap"));
        };
        let mut file = continue_file(&path, &format)?;
        let (batches, queue) = mpsc::channel::<(Duration, Vec<Chunk>)>();
        let waiting = Arc::new(AtomicUsize::new(0));
        let backlog = waiting.clone();
        let thread = std::thread::Builder::new().name("recorder".into()).spawn(move || {
            queue.iter().try_for_each(|(time, chunks)| {
                let mut bytes = Vec::new();
                chunks.iter().for_each(|c| format.encode(&c.bytes, c.framed, time, &mut bytes));
                backlog.fetch_sub(weight(&chunks), Ordering::Relaxed);
                file.write_all(&bytes)
                    .inspect_err(|error| tracing::error!("recording stops: {error}"))
            })
        })?;
        Ok(Self { link: link.clone(), batches, waiting, thread })
    }

    /// Adds a batch, without waiting.
    pub fn record(&self, chunks: &[Chunk]) {
        if self.thread.is_finished() {
            return;
        }
        if self.waiting.load(Ordering::Relaxed) > BACKLOG {
            return tracing::warn!("{} cannot keep up, and misses packets", self.link);
        }
        self.waiting.fetch_add(weight(chunks), Ordering::Relaxed);
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let _ = self.batches.send((time, chunks.to_vec()));
    }

    /// Blocks until everything is written, or the file has taken nothing for some seconds.
    pub fn finish(self) -> Result<(), LinkError> {
        drop(self.batches);
        let (mut left, mut since) = (usize::MAX, Instant::now());
        while !self.thread.is_finished() {
            let waiting = self.waiting.load(Ordering::Relaxed);
            if waiting < left {
                (left, since) = (waiting, Instant::now());
            } else if since.elapsed() > PATIENCE {
                let stalled =
                    io::Error::other("it has stalled, and the recording's end is missing");
                return Err(LinkError::new("record to", &self.link, stalled));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        let written = self.thread.join().expect("the recorder does not panic");
        written.map_err(|cause| LinkError::new("record to", &self.link, cause))
    }
}

fn weight(chunks: &[Chunk]) -> usize {
    chunks.iter().map(|chunk| chunk.bytes.len() + size_of::<Chunk>()).sum()
}

fn continue_file(path: &Path, format: &SharedFormat) -> io::Result<File> {
    let mut file = File::options().read(true).append(true).create(true).open(path)?;
    if file.metadata()?.len() == 0 {
        return file.write_all(&format.preamble()).map(|()| file);
    }
    let mut start = Vec::new();
    (&file).take(64).read_to_end(&mut start)?;
    match format.wrote(&start) {
        true => Ok(file),
        false => Err(io::Error::other("it exists, and is not a pcap or KISS recording of ours")),
    }
}
