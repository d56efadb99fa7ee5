//! What every call shares: the interpreter's lock, errors, warnings and bytes.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cliffless_capture::with_warnings;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

pyo3::create_exception!(cliffless, Error, PyValueError, "Bad input. Its message names the cause.");

pub fn refusal(cause: impl Display) -> PyErr {
    Error::new_err(cause.to_string())
}

/// The `OSError` of this kind, with the path in its message.
pub fn file_error(path: &Path, error: &io::Error) -> PyErr {
    io::Error::new(error.kind(), format!("{}: {error}", path.display())).into()
}

pub fn open(path: &Path) -> PyResult<File> {
    File::open(path).map_err(|error| file_error(path, &error))
}

/// Works while other Python threads run, and then logs what the work warned of.
pub fn unlocked<T: Send>(py: Python<'_>, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
    let (outcome, warnings) = py.detach(|| with_warnings(work));
    for warning in warnings {
        let logger = py.import("logging")?.call_method1("getLogger", ("cliffless",))?;
        logger.call_method1("warning", ("%s", warning))?;
    }
    outcome
}

/// Wait for this only in [`unlocked`], or a thread that waits would stop all the others.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A copy of anything that holds bytes: `bytes`, a `bytearray`, a `memoryview` or an array.
pub struct Buffer(pub Vec<u8>);

impl FromPyObject<'_, '_> for Buffer {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = object.cast::<PyBytes>() {
            return Ok(Self(bytes.as_bytes().to_vec()));
        }
        let bytes = PyMemoryView::from(&object)?.call_method0("tobytes")?;
        Ok(Self(bytes.cast::<PyBytes>()?.as_bytes().to_vec()))
    }
}
