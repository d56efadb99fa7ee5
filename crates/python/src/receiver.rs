//! The receiver, which does its work inside each call.

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cliffless_capture::{CaptureReader, Chunk, guess};
use cliffless_core::receive::{self, Delivered, Inbox, Origin, ReceiveCounts, ReceiveEvent};
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_disk::DiskStorage;
use cliffless_media::Raster;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::calls::{Buffer, file_error, lock, open, refusal, unlocked};
use crate::delivery::Delivery;
use crate::keywords::Keywords;
use crate::settings;

/// Past this much memory of deliveries that nobody has taken, the oldest are dropped.
const MOST_READY_BYTES: usize = 2_000_000_000;
/// A capture is read in pieces of this size.
const PIECE: u64 = 1 << 18;

/// Takes whichever packets arrive, from any number of senders and stations, and gives the best that
/// they allow.
///
/// With the full header and no key, it needs no setting. The keywords are the flags of `cliffless
/// recv`: `packet_size`, `header`, `key`, `encrypt`, `inner`, `soft`, `max_samples`, `spool` and
/// `spool_size`. With a `spool` folder, a later receiver goes on from this one, and `cliffless
/// status` lists what is held. Only one may have the folder, until its `with` block ends.
#[pyclass(frozen, module = "cliffless")]
pub struct Receiver(Mutex<Option<Driver>>);

struct Driver {
    core: receive::Receiver,
    inbox: Arc<Inbox<Arc<Raster>>>,
    /// The best version of each object that has not been taken, oldest first.
    ready: VecDeque<Delivery>,
    ready_bytes: usize,
    now: Duration,
    /// Captures are stations of their own, counted down from the last number.
    next_capture: usize,
}

#[pymethods]
impl Receiver {
    #[new]
    #[pyo3(signature = (**keywords))]
    fn new(py: Python<'_>, keywords: Option<Bound<'_, PyDict>>) -> PyResult<Self> {
        let mut keywords = Keywords::new(keywords);
        let settings = settings::receiving(&mut keywords)?;
        let spool: Option<PathBuf> = keywords.take("spool")?;
        keywords.finish()?;
        settings.check().map_err(refusal)?;
        unlocked(py, || {
            let storage: Arc<dyn Storage> = match &spool {
                Some(path) => Arc::new(DiskStorage::open(path).map_err(|e| file_error(path, &e))?),
                None => Arc::new(MemoryStorage::new()),
            };
            let inbox = Arc::new(Inbox::new());
            let core = receive::Receiver::new(settings, rand::random(), storage, inbox.clone());
            Ok(Self(Mutex::new(Some(Driver {
                core: core.map_err(refusal)?,
                inbox,
                ready: VecDeque::new(),
                ready_bytes: 0,
                now: Duration::ZERO,
                next_capture: usize::MAX,
            }))))
        })
    }

    /// Takes one datagram or frame. Padding, a modem's header, damage and other traffic do no harm.
    ///
    /// Give each link its own `station`. If `framed` is false, the bytes are only the next piece of
    /// a stream. With a `time` in seconds, an object is delivered when it has been quiet for one.
    #[pyo3(signature = (packet, *, station = 0, framed = true, time = None))]
    fn push(
        &self,
        py: Python<'_>,
        packet: Buffer,
        station: u16,
        framed: bool,
        time: Option<f64>,
    ) -> PyResult<()> {
        let time = seconds(time)?;
        self.drive(py, |driver| {
            driver.advance(time);
            driver.hear(station.into(), &Chunk { bytes: packet.0.into(), framed, callsign: None });
            Ok(())
        })
    }

    /// Takes all of one station's capture: KISS, AGWPE, hex, pcap or raw, perhaps in gzip.
    fn read(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.drive(py, |driver| driver.read(&path))
    }

    /// The objects that have been delivered since they were last given. Without a `time` here or in
    /// `push`, those are only the ones that no further packet could improve.
    #[pyo3(signature = (*, time = None))]
    fn poll(&self, py: Python<'_>, time: Option<f64>) -> PyResult<Vec<Delivery>> {
        let time = seconds(time)?;
        self.drive(py, |driver| {
            driver.advance(time);
            Ok(driver.take_ready())
        })
    }

    /// Stops waiting, and gives every object that has improved since it was last given. Later
    /// packets may improve it again.
    fn flush(&self, py: Python<'_>) -> PyResult<Vec<Delivery>> {
        self.drive(py, |driver| {
            driver.core.flush(driver.now);
            driver.take_events();
            Ok(driver.take_ready())
        })
    }

    /// Ends the receiver, and gives what `flush` would. It warns of all that is known to be missing.
    fn close(&self, py: Python<'_>) -> PyResult<Vec<Delivery>> {
        unlocked(py, || {
            let Some(mut driver) = lock(&self.0).take() else { return Ok(Vec::new()) };
            driver.core.finish(driver.now);
            driver.take_events();
            Ok(driver.take_ready())
        })
    }

    /// The totals so far, under their names in the `summary` event of `cliffless recv`.
    #[getter]
    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let counts: ReceiveCounts = self.drive(py, |driver| Ok(driver.core.counts()))?;
        [
            ("packets", counts.packets),
            ("used", counts.used),
            ("redundant", counts.redundant),
            ("unusable", counts.unusable),
            ("damaged", counts.damaged),
            ("foreign", counts.foreign),
            ("unauthenticated", counts.unauthenticated),
            ("lost", counts.lost),
            ("delivered", counts.delivered),
            ("undecodable", counts.undecodable),
            ("missing", counts.missing),
        ]
        .into_py_dict(py)
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyAny>) -> PyResult<()> {
        let untaken = self.close(py)?.len();
        unlocked(py, || {
            if untaken > 0 {
                tracing::warn!(
                    "{untaken} deliveries were never taken; call flush() before the end"
                );
            }
            Ok(())
        })
    }
}

impl Receiver {
    fn drive<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Driver) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        unlocked(py, || {
            work(lock(&self.0).as_mut().ok_or_else(|| refusal("the receiver is closed"))?)
        })
    }
}

fn seconds(time: Option<f64>) -> PyResult<Option<Duration>> {
    /// Past the year 2100 since 1970. Milliseconds, given by mistake, are far more.
    const LATEST: f64 = 1e10;
    match time {
        Some(time) if !(0.0..=LATEST).contains(&time) => {
            Err(refusal(format!("time is in seconds, from 0 to {LATEST:e}, not {time}")))
        }
        time => Ok(time.map(Duration::from_secs_f64)),
    }
}

impl Driver {
    fn advance(&mut self, time: Option<Duration>) {
        if let Some(time) = time {
            self.now = self.now.max(time);
            self.core.handle_timeout(self.now);
            self.take_events();
        }
    }

    fn hear(&mut self, station: usize, chunk: &Chunk) {
        let origin = Origin { station, callsign: chunk.callsign };
        self.core.observe_input(self.now, origin, &chunk.bytes, chunk.framed, |_| {});
        self.take_events();
    }

    fn read(&mut self, path: &Path) -> PyResult<()> {
        let file = open(path)?;
        let next_piece = || {
            let mut piece = Vec::new();
            (&file)
                .take(PIECE)
                .read_to_end(&mut piece)
                .map_err(|error| file_error(path, &error))?;
            PyResult::Ok(piece)
        };
        let wrong = |cause: &dyn std::fmt::Display| refusal(format!("{}: {cause}", path.display()));
        let mut piece = next_piece()?;
        let advice = guess::other_file(&piece);
        let mut reader = CaptureReader::new(&path.to_string_lossy(), &piece);
        let station = self.next_capture;
        self.next_capture -= 1;
        while !piece.is_empty() {
            reader
                .push(&piece, |chunk| self.hear(station, &chunk))
                .map_err(|error| wrong(&error))?;
            piece = next_piece()?;
        }
        reader.finish(|chunk| self.hear(station, &chunk)).map_err(|error| wrong(&error))?;
        if self.core.station_counts(station).packets == 0 {
            let advice = advice.unwrap_or("`cliffless inspect` tells which settings it needs");
            tracing::warn!("no packets were found in {}: {advice}", path.display());
        }
        Ok(())
    }

    fn take_events(&mut self) {
        while let Some(event) = self.core.poll_event() {
            match event {
                ReceiveEvent::Work(job) => self.core.handle_result(job.run()),
                ReceiveEvent::Delivered(delivered) => self.keep(delivered),
                ReceiveEvent::Incomplete(incomplete) => tracing::warn!("{incomplete}"),
                ReceiveEvent::Missing(missing) => tracing::warn!("{missing}"),
                ReceiveEvent::Failed { id, error, .. } => tracing::warn!("{id}: {error}"),
                ReceiveEvent::Warning(warning) => tracing::warn!("{warning}"),
                ReceiveEvent::Finished(Err(error)) => tracing::warn!("{error}"),
                _ => {}
            }
        }
    }

    fn keep(&mut self, facts: Delivered) {
        let Some(content) = self.inbox.take(facts.id) else { return };
        let earlier = self.ready.iter().position(|ready| ready.facts.id == facts.id);
        let earlier = earlier.and_then(|at| self.ready.remove(at));
        self.ready_bytes -= earlier.map_or(0, |earlier| earlier.weight());
        while self.ready_bytes > MOST_READY_BYTES
            && let Some(oldest) = self.ready.pop_front()
        {
            self.ready_bytes -= oldest.weight();
            tracing::warn!(
                "{} is dropped, as too much waits for poll() or flush()",
                oldest.facts.id
            );
        }
        let delivery = Delivery { facts, content };
        self.ready_bytes += delivery.weight();
        self.ready.push_back(delivery);
    }

    fn take_ready(&mut self) -> Vec<Delivery> {
        self.ready_bytes = 0;
        self.ready.drain(..).collect()
    }
}
