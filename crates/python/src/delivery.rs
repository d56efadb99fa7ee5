//! What a receiver gives.

use std::sync::Arc;

use cliffless_core::receive::{Arrival, Delivered};
use cliffless_media::{Raster, each_type};
use pyo3::prelude::*;

use crate::picture::Picture;

/// As much of one picture, cube, payload or file as has arrived.
#[pyclass(frozen, module = "cliffless")]
pub struct Delivery {
    pub facts: Delivered,
    pub content: Arrival<Arc<Raster>>,
}

impl Delivery {
    /// The memory that it takes.
    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + match &self.content {
                Arrival::Picture(raster) => {
                    each_type!(&raster.samples, all => size_of_val(&all[..]))
                }
                _ => self.data().map_or(0, <[u8]>::len),
            }
    }
}

#[pymethods]
impl Delivery {
    /// Eight hexadecimal digits, which every version of one object shares.
    #[getter]
    fn id(&self) -> String {
        self.facts.id.to_string()
    }

    /// The sender's name for it, once that has arrived. It comes from the link: never trust it as
    /// a path.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.facts.name.as_deref().filter(|name| !name.is_empty())
    }

    /// "partial", "complete" if it is all that was sent, or "exact" if it is the original.
    #[getter]
    fn status(&self) -> &'static str {
        self.facts.status.as_str()
    }

    /// A new array of the samples of a picture or cube, or else None.
    #[getter]
    fn array<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.picture().map(|picture| picture.array(py)).transpose()
    }

    /// A picture or cube with its metadata, or else None.
    #[getter]
    fn picture(&self) -> Option<Picture> {
        match &self.content {
            Arrival::Picture(raster) => Some(Picture(raster.clone())),
            _ => None,
        }
    }

    /// The bytes of a file, or the start of a payload, or else None.
    #[getter]
    fn data(&self) -> Option<&[u8]> {
        match &self.content {
            Arrival::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// A file's size, or the coded bytes behind a picture.
    #[getter]
    fn size(&self) -> u64 {
        self.facts.bytes
    }

    /// An estimate of a lossy picture's PSNR against its original, if its stream gives one.
    #[getter]
    fn psnr(&self) -> Option<f64> {
        self.facts.psnr
    }

    /// The distinct packets of its latest transmission.
    #[getter]
    fn packets(&self) -> u64 {
        self.facts.packets
    }

    /// Where a later pass could take up, for `continuing` or `cliffless send --continue`.
    #[getter]
    fn bookmark(&self) -> Option<String> {
        self.facts.bookmark.map(|bookmark| bookmark.to_string())
    }

    fn __repr__(&self) -> String {
        let name = self.name().map_or_else(|| self.id(), |name| format!("{name:?}"));
        format!("<Delivery {name}: {}, {} bytes>", self.status(), self.size())
    }
}
