//! Pictures and cubes, to and from numpy's arrays.
//!
//! Arrays cross as the bytes of a `.npy` file, so they follow the same rules as such a file does on
//! the command line, and the wheel is tied to no version of numpy.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cliffless_codec::{Limits, clf};
use cliffless_media::{self as media, Bands, Format, Raster, ReadOptions};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict, PyString};

use crate::calls::{Buffer, open, refusal, unlocked};
use crate::keywords::Keywords;

/// A picture or cube, with what travels beside its samples. Wherever one is wanted, a plain array
/// or the path of a file will do.
///
/// The array is rows x columns, or rows x columns x bands. Three bands of 8 or 16 bits are red,
/// green and blue, and a fourth of 8 bits is alpha. Any other is a cube. The keywords are:
///
/// - `bands_first`: the array is bands x rows x columns, and arrives so.
/// - `cube`: it is a cube, however few its bands.
/// - `bayer`: its one band is a mosaic of this pattern, such as "RGGB".
/// - `max_value`: the value of white, such as 4095 for 12 bits.
/// - `no_data`: the value that marks a sample as missing.
/// - `metadata`: a dictionary of texts, such as "time" and "wavelength".
#[pyclass(frozen, module = "cliffless")]
pub struct Picture(pub Arc<Raster>);

#[pymethods]
impl Picture {
    #[new]
    #[pyo3(signature = (array, **keywords))]
    fn new(array: &Bound<'_, PyAny>, keywords: Option<Bound<'_, PyDict>>) -> PyResult<Self> {
        if as_path(array)?.is_some() || array.is_instance_of::<Self>() {
            return Err(PyTypeError::new_err(
                "Picture() takes an array, and Picture.read() a path",
            ));
        }
        let mut keywords = Keywords::new(keywords);
        let mut raster = from_array(array, &read_options(&mut keywords)?)?;
        if keywords.switch("cube")? {
            raster.bands = Bands::Spectral(raster.bands.count());
        }
        raster.no_data = keywords.take("no_data")?;
        raster.max_value = keywords.take("max_value")?;
        if let Some(white) = raster.max_value.filter(|&white| !raster.samples.allow_white(white)) {
            let kind = raster.samples.type_name();
            return Err(refusal(format!(
                "max_value: {white} cannot be the white of these {kind} samples"
            )));
        }
        for (name, value) in keywords.take::<Bound<'_, PyDict>>("metadata")?.into_iter().flatten() {
            raster.metadata.push((name.to_string(), value.to_string()));
        }
        keywords.finish()?;
        Ok(Self(raster.into()))
    }

    /// Reads a PNG, JPEG, TIFF, PNM, WebP, BMP, FITS, ENVI or .npy file, with its metadata unless
    /// `strip_metadata` is true. It takes `bands_first` and `bayer` too.
    #[staticmethod]
    #[pyo3(signature = (path, **keywords))]
    fn read(py: Python<'_>, path: PathBuf, keywords: Option<Bound<'_, PyDict>>) -> PyResult<Self> {
        let mut keywords = Keywords::new(keywords);
        let strip_metadata = keywords.switch("strip_metadata")?;
        let options = ReadOptions { strip_metadata, ..read_options(&mut keywords)? };
        keywords.finish()?;
        open(&path)?;
        unlocked(py, || Ok(Self(media::read(&path, &options).map_err(refusal)?.into())))
    }

    /// As `cliffless.decode`, but with the metadata.
    #[staticmethod]
    #[pyo3(signature = (data, *, max_samples = None))]
    pub fn decode(py: Python<'_>, data: Buffer, max_samples: Option<u64>) -> PyResult<Self> {
        let max_samples = max_samples.unwrap_or(ReadOptions::DEFAULT_MAX_SAMPLES);
        unlocked(py, || {
            let stream = clf::unwrap(&data.0).map_err(refusal)?;
            let limits = Limits { max_samples, ..Limits::default() };
            Ok(Self(cliffless_codec::decode_marked(stream, &limits).map_err(refusal)?.into()))
        })
    }

    /// Replaces a file atomically, in the format that its extension names.
    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        unlocked(py, || {
            media::write(&self.0, &path).map_err(|error| match &error.problem {
                media::WriteProblem::Io(cause) => crate::calls::file_error(&path, cause),
                _ => refusal(error),
            })
        })
    }

    /// A new array of its samples.
    #[getter]
    pub fn array<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let file = unlocked(py, || media::file_bytes(&self.0, Format::Npy).map_err(refusal))?;
        let file = py.import("io")?.call_method1("BytesIO", (PyBytes::new(py, &file),))?;
        py.import("numpy")?.call_method1("load", (file,))
    }

    /// The texts that travel with it.
    #[getter]
    fn metadata<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.0.metadata.clone().into_py_dict(py)
    }

    /// The value of white, if that is below its type's.
    #[getter]
    fn max_value(&self) -> Option<u32> {
        self.0.max_value
    }

    /// The value that marks a sample as missing.
    #[getter]
    fn no_data(&self) -> Option<f64> {
        self.0.no_data
    }

    fn __repr__(&self) -> String {
        let Raster { width, height, bands, samples, .. } = &*self.0;
        format!("<Picture of {width} x {height} x {}, {}>", bands.count(), samples.type_name())
    }
}

/// A picture as an argument: a `Picture`, a path or an array.
pub struct GivenPicture {
    pub raster: Arc<Raster>,
    /// A file's name without its extension, or else nothing.
    pub name: String,
}

impl FromPyObject<'_, '_> for GivenPicture {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(picture) = object.cast::<Picture>() {
            return Ok(Self { raster: picture.get().0.clone(), name: String::new() });
        }
        if let Some(path) = as_path(&object)? {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            return Ok(Self { raster: Picture::read(object.py(), path, None)?.0, name });
        }
        Ok(Self {
            raster: from_array(&object, &ReadOptions::default())?.into(),
            name: String::new(),
        })
    }
}

/// A text or a `pathlib.Path`. Bytes are never taken for a path.
pub fn as_path(object: &Bound<'_, PyAny>) -> PyResult<Option<PathBuf>> {
    let is_path = object.is_instance_of::<PyString>() || object.hasattr("__fspath__")?;
    is_path.then(|| object.extract()).transpose()
}

fn read_options(keywords: &mut Keywords<'_>) -> PyResult<ReadOptions> {
    let (bands_first, bayer) = (keywords.switch("bands_first")?, keywords.parse("bayer")?);
    Ok(ReadOptions { bands_first, bayer, ..ReadOptions::default() })
}

fn from_array(object: &Bound<'_, PyAny>, options: &ReadOptions) -> PyResult<Raster> {
    let (py, numpy) = (object.py(), object.py().import("numpy")?);
    if numpy.getattr("ma")?.call_method1("is_masked", (object,))?.is_truthy()? {
        return Err(refusal("a mask does not travel; use Picture(array.filled(X), no_data=X)"));
    }
    // Pillow gives the numbers of these modes as they are, such as places in a palette.
    let mode = object.getattr_opt("mode")?.map(|mode| mode.to_string()).unwrap_or_default();
    if ["P", "PA", "CMYK", "YCbCr", "LAB", "HSV"].contains(&mode.as_str()) {
        return Err(refusal(format!("an image of mode {mode} needs convert('RGB') first")));
    }
    let array = numpy.call_method1("asarray", (object,))?;
    let sample_type = array.getattr("dtype")?;
    // numpy's letters for booleans, integers and floats.
    if !"buif".contains(sample_type.getattr("kind")?.extract::<char>()?) {
        return Err(PyTypeError::new_err(format!(
            "a picture is an array of real numbers, a path or a Picture, not {} with dtype {sample_type}",
            object.get_type().name()?
        )));
    }
    let shape = array.getattr("shape")?;
    let file = py.import("io")?.call_method0("BytesIO")?;
    numpy.call_method1("save", (&file, array))?;
    let file = file.call_method0("getvalue")?;
    let bytes = file.cast::<PyBytes>()?.as_bytes();
    let read = || Ok(media::read_from(Path::new(""), bytes, bytes.len() as u64, options));
    unlocked(py, read)?.map_err(|error| {
        refusal(format!("an array of shape {shape} is no picture or cube: {}", error.problem))
    })
}
