//! Keeps what a receiver hears, for replay.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use cliffless_capture::SharedFormat;

use crate::address::LinkKind;
use crate::stream::Carrier;
use crate::{Chunk, Link, LinkError};

/// Bytes that may wait for a slow disk before the recording gets a gap.
const BACKLOG: usize = 64 << 20;
const PATIENCE: Duration = Duration::from_secs(10);
/// An earlier recording is known by so many of its first bytes.
const START: u64 = 64;
/// So many of its last bytes hold a whole record and a cut one, however large they are.
const TAIL: u64 = 1 << 18;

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
    chunks.iter().map(Chunk::weight).sum()
}

/// Opens a recording so that what is added follows its last whole record.
fn continue_file(path: &Path, format: &SharedFormat) -> io::Result<File> {
    let mut file = File::options().read(true).append(true).create(true).open(path)?;
    let (length, preamble) = (file.metadata()?.len(), format.preamble());
    let start = read_range(&file, 0..length.min(START))?;
    if let Some(missing) = preamble.strip_prefix(&start[..]) {
        return file.write_all(missing).map(|()| file);
    }
    if !format.wrote(&start) {
        return Err(io::Error::other("it exists, and is not a pcap or KISS recording of ours"));
    }
    // A record may end in zeros of its own.
    let written = end_without_zeros(&file, length)?;
    let from = written.saturating_sub(TAIL).max(preamble.len() as u64);
    let tail = read_range(&file, from..length.min(written + TAIL))?;
    match format.whole_part(&tail).map(|whole| from + whole as u64) {
        Some(whole) if whole == length => {}
        Some(whole) => {
            let cut = length - whole;
            tracing::warn!(
                "{path:?} ends in {cut} bytes of an unfinished record, which are removed"
            );
            // Windows cannot shorten a file through a handle that only appends.
            File::options().write(true).open(path)?.set_len(whole)?;
        }
        None => tracing::warn!("{path:?} ends in bytes that are no record of ours; they are kept"),
    }
    Ok(file)
}

/// After a power cut, some file systems have zeros in place of what was last written.
fn end_without_zeros(file: &File, mut end: u64) -> io::Result<u64> {
    while end > 0 {
        let start = end.saturating_sub(TAIL);
        if let Some(last) = read_range(file, start..end)?.iter().rposition(|&byte| byte != 0) {
            return Ok(start + last as u64 + 1);
        }
        end = start;
    }
    Ok(0)
}

fn read_range(mut file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; range.end.saturating_sub(range.start) as usize];
    // A pipe has no length, and cannot seek.
    if !range.is_empty() {
        file.seek(SeekFrom::Start(range.start))?;
    }
    file.read_exact(&mut bytes).map(|()| bytes)
}
