//! The receiver, which does its work inside each call.

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cliffless_capture::{CaptureReader, Chunk, guess};
use cliffless_core::receive::{
    self, Delivered, Inbox, Origin, ReceiveCounts, ReceiveEvent, ReceiveWarning,
};
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_disk::DiskStorage;
use cliffless_media::Raster;
use cliffless_protocol::inner::Soft;
use cliffless_protocol::wire::Reject;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyMemoryView};

use crate::calls::{Buffer, file_error, lock, open, refusal, unlocked};
use crate::delivery::Delivery;
use crate::keywords::{Keywords, within};
use crate::settings::{self, MOST_SECONDS};

/// Past this much memory of deliveries that nobody has taken, the oldest are dropped.
const MOST_READY_BYTES: usize = 2_000_000_000;
/// A capture is read in pieces of this size.
const PIECE: u64 = 1 << 18;

/// Takes whichever packets arrive, from any number of senders and stations, and gives the best that
/// they allow.
///
/// With the full header and no key, it needs no setting. The keywords are the flags of `cliffless
/// recv`: `packet_size`, `header`, `key`, `encrypt`, `inner`, `soft`, `quiet`, `max_samples`, `spool`
/// and `spool_size`. With a `spool` folder, a later receiver goes on from this one, and `cliffless
/// status` lists what is held. Only one may have the folder, until its `with` block ends.
#[pyclass(frozen, module = "cliffless")]
pub struct Receiver {
    driver: Mutex<Option<Driver>>,
    takes_floats: bool,
}

struct Driver {
    core: receive::Receiver,
    inbox: Arc<Inbox<Arc<Raster>>>,
    /// The best version of each object that has not been taken, oldest first.
    ready: VecDeque<Delivery>,
    ready_bytes: usize,
    now: Duration,
    /// Captures are stations of their own, counted down from the last number.
    next_capture: usize,
    /// What has been pushed since the last check that there are packets among it.
    pushed_bytes: usize,
    /// Each reason for refusing a packet is logged once, and after that only counted.
    refusals: Vec<Reject>,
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
        let takes_floats = settings.soft == Some(Soft::F32);
        unlocked(py, || {
            let storage: Arc<dyn Storage> = match &spool {
                Some(path) => Arc::new(DiskStorage::open(path).map_err(|e| file_error(path, &e))?),
                None => Arc::new(MemoryStorage::new()),
            };
            let inbox = Arc::new(Inbox::new());
            let core = receive::Receiver::new(settings, rand::random(), storage, inbox.clone());
            let driver = Driver {
                core: core.map_err(refusal)?,
                inbox,
                ready: VecDeque::new(),
                ready_bytes: 0,
                now: Duration::ZERO,
                next_capture: usize::MAX,
                pushed_bytes: 0,
                refusals: Vec::new(),
            };
            Ok(Self { driver: Mutex::new(Some(driver)), takes_floats })
        })
    }

    /// Takes one datagram or frame. Padding, a modem's header, damage and other traffic do no harm.
    ///
    /// Give each link its own `station`. If `framed` is false, the bytes are only the next piece of
    /// a stream. With a `time` in seconds, an object is delivered when it has been `quiet`.
    #[pyo3(signature = (packet, *, station = 0, framed = true, time = None))]
    fn push(
        &self,
        py: Python<'_>,
        packet: &Bound<'_, PyAny>,
        station: i64,
        framed: bool,
        time: Option<f64>,
    ) -> PyResult<()> {
        let (bytes, time) = (self.link_bytes(packet)?, seconds(time)?);
        let station = within("station", station, 0..=u16::MAX.into())? as usize;
        self.drive(py, |driver| {
            driver.advance(time);
            driver.pushed_bytes += bytes.len();
            driver.hear(station, &Chunk { bytes: bytes.into(), framed, callsign: None });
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
            driver.check_pushed();
            Ok(driver.take_ready())
        })
    }

    /// Ends the receiver, and gives what `flush` would. It warns of all that is known to be missing.
    fn close(&self, py: Python<'_>) -> PyResult<Vec<Delivery>> {
        unlocked(py, || {
            let Some(mut driver) = lock(&self.driver).take() else { return Ok(Vec::new()) };
            driver.core.finish(driver.now);
            driver.take_events();
            driver.check_pushed();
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
    /// The memory of an array of wider numbers would be taken for junk.
    fn link_bytes(&self, packet: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
        let view = PyMemoryView::from(packet)?;
        let item_size: usize = view.getattr("itemsize")?.extract()?;
        if item_size > 1 && !(self.takes_floats && view.getattr("format")?.eq("f")?) {
            return Err(PyTypeError::new_err(format!(
                "push takes bytes, or float32 with soft='f32', not numbers of {item_size} bytes"
            )));
        }
        Ok(packet.extract::<Buffer>()?.0)
    }

    fn drive<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Driver) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        unlocked(py, || {
            work(lock(&self.driver).as_mut().ok_or_else(|| refusal("the receiver is closed"))?)
        })
    }
}

fn seconds(time: Option<f64>) -> PyResult<Option<Duration>> {
    let checked = time.map(|time| within("time in seconds", time, 0.0..=MOST_SECONDS));
    Ok(checked.transpose()?.map(Duration::from_secs_f64))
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

    /// Wrong settings would otherwise look like a silent link.
    fn check_pushed(&mut self) {
        let bytes = std::mem::take(&mut self.pushed_bytes);
        if bytes > 0 && self.core.counts().packets == 0 {
            tracing::warn!(
                "no packets were found in {bytes} bytes; check header, packet_size, key, inner and soft"
            );
        }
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
                ReceiveEvent::Warning(warning) => self.warn(&warning),
                ReceiveEvent::Finished(Err(error)) => tracing::warn!("{error}"),
                _ => {}
            }
        }
    }

    fn warn(&mut self, warning: &ReceiveWarning) {
        match warning {
            ReceiveWarning::Refused { reason, .. } if self.refusals.contains(reason) => {}
            ReceiveWarning::Refused { reason, .. } => {
                self.refusals.push(*reason);
                tracing::warn!("{warning}; further ones are only counted");
            }
            _ => tracing::warn!("{warning}"),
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
