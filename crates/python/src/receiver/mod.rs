//! The receiver, as Python sees it.

mod driver;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cliffless_capture::Chunk;
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_disk::DiskStorage;
use cliffless_protocol::inner::Soft;
use driver::Driver;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyMemoryView};

use crate::calls::{Buffer, file_error, lock, refusal, unlocked};
use crate::delivery::Delivery;
use crate::keywords::{Keywords, within};
use crate::settings::{self, MOST_SECONDS};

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
            let driver = Driver::new(settings, storage)?;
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
            driver.push(station, &Chunk { bytes: bytes.into(), framed, callsign: None });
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
        self.drive(py, |driver| Ok(driver.flush()))
    }

    /// Ends the receiver, and gives what `flush` would. It warns of all that is known to be missing.
    fn close(&self, py: Python<'_>) -> PyResult<Vec<Delivery>> {
        unlocked(py, || Ok(lock(&self.driver).take().map(Driver::finish).unwrap_or_default()))
    }

    /// The totals so far, under their names in the `summary` event of `cliffless recv`.
    #[getter]
    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let counts = self.drive(py, |driver| Ok(driver.counts()))?;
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
