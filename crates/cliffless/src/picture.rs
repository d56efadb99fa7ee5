//! The library's picture or cube.

use std::fmt;
use std::path::Path;

use cliffless_media::{self as media, Raster, ReadOptions};

use crate::Error;

/// What a picture's bands mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bands {
    /// One band.
    Grey,
    /// Grey, and then straight alpha.
    GreyAlpha,
    /// Red, green and blue.
    Rgb,
    /// Red, green, blue and straight alpha.
    Rgba,
    /// A cube with this many spectral bands.
    Spectral(usize),
}

/// Sample values in planes: band after band, and row after row within a band, from the top left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is named for its type")]
pub enum Samples<'a> {
    U8(&'a [u8]),
    U16(&'a [u16]),
    I16(&'a [i16]),
    U32(&'a [u32]),
    I32(&'a [i32]),
    F32(&'a [f32]),
    F64(&'a [f64]),
}

/// A picture or cube, whose samples always match its size.
#[derive(Clone, PartialEq)]
pub struct Picture(pub(crate) Raster);

impl Picture {
    /// Copies `width` × `height` samples for each band. Any other number is an error, and so is none.
    pub fn new(
        width: usize,
        height: usize,
        bands: Bands,
        samples: Samples<'_>,
    ) -> Result<Self, Error> {
        let bands = match bands {
            Bands::Grey => media::Bands::Grey,
            Bands::GreyAlpha => media::Bands::GreyAlpha,
            Bands::Rgb => media::Bands::Rgb,
            Bands::Rgba => media::Bands::Rgba,
            Bands::Spectral(count) => media::Bands::Spectral(count),
        };
        let samples = match samples {
            Samples::U8(values) => media::Samples::U8(values.into()),
            Samples::U16(values) => media::Samples::U16(values.into()),
            Samples::I16(values) => media::Samples::I16(values.into()),
            Samples::U32(values) => media::Samples::U32(values.into()),
            Samples::I32(values) => media::Samples::I32(values.into()),
            Samples::F32(values) => media::Samples::F32(values.into()),
            Samples::F64(values) => media::Samples::F64(values.into()),
        };
        let (given, count) = (samples.len(), bands.count());
        let raster = Raster::new(width, height, bands, samples);
        if !raster.is_consistent() {
            return Err(Error::new(format!(
                "{given} samples are no picture of {width} x {height} x {count}"
            )));
        }
        Ok(Self(raster))
    }

    /// Reads a PNG, JPEG, TIFF, PNM, WebP, BMP, FITS, ENVI or `.npy` file, with its metadata.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        media::read(path, &ReadOptions::default()).map(Self).map_err(Error::new)
    }

    /// Replaces a file atomically, in the format that its extension names.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        media::write(&self.0, path).map_err(Error::new)
    }

    /// Declares a white below that of an unsigned type, such as 4095 for 12 bits. No sample may be
    /// above it.
    pub fn with_max_value(self, white: u32) -> Result<Self, Error> {
        if !self.0.samples.allow_white(white) {
            let kind = self.0.samples.type_name();
            return Err(Error::new(format!("{white} cannot be the white of these {kind} samples")));
        }
        Ok(Self(Raster { max_value: Some(white), ..self.0 }))
    }

    /// Marks the samples of this value as missing.
    #[must_use]
    pub fn with_no_data(self, value: f64) -> Self {
        Self(Raster { no_data: Some(value), ..self.0 })
    }

    /// Replaces all metadata, which may hold a time and a position, with these names and values.
    #[must_use]
    pub fn with_metadata(mut self, entries: impl IntoIterator<Item = (String, String)>) -> Self {
        self.0.replace_metadata(entries.into_iter().collect());
        self
    }

    /// Declares its one band a Bayer mosaic of a pattern such as `RGGB`. It is then coded as four
    /// planes, and arrives as the mosaic.
    pub fn with_bayer(mut self, pattern: &str) -> Result<Self, Error> {
        if !self.0.can_be_mosaic() {
            return Err(Error::new("a mosaic is one band of at least 2 x 2 samples"));
        }
        self.0.mark_as_mosaic(pattern.parse().map_err(Error::new)?);
        Ok(self)
    }

    /// The samples in a row.
    pub fn width(&self) -> usize {
        self.0.width
    }

    /// The rows in a band.
    pub fn height(&self) -> usize {
        self.0.height
    }

    /// What its bands mean.
    pub fn bands(&self) -> Bands {
        match self.0.bands {
            media::Bands::Grey => Bands::Grey,
            media::Bands::GreyAlpha => Bands::GreyAlpha,
            media::Bands::Rgb => Bands::Rgb,
            media::Bands::Rgba => Bands::Rgba,
            media::Bands::Spectral(count) => Bands::Spectral(count),
        }
    }

    /// All its samples.
    pub fn samples(&self) -> Samples<'_> {
        match &self.0.samples {
            media::Samples::U8(values) => Samples::U8(values),
            media::Samples::U16(values) => Samples::U16(values),
            media::Samples::I16(values) => Samples::I16(values),
            media::Samples::U32(values) => Samples::U32(values),
            media::Samples::I32(values) => Samples::I32(values),
            media::Samples::F32(values) => Samples::F32(values),
            media::Samples::F64(values) => Samples::F64(values),
        }
    }

    /// The value of white, if that is below its type's.
    pub fn max_value(&self) -> Option<u32> {
        self.0.max_value
    }

    /// The value that marks a sample as missing.
    pub fn no_data(&self) -> Option<f64> {
        self.0.no_data
    }

    /// The names and values that travel with it, such as `time`, `gps` and `wavelength`.
    pub fn metadata(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.metadata.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The peak signal-to-noise ratio of a copy of the same size, in dB. An exact one gives infinity.
    pub fn psnr(&self, copy: &Self) -> Result<f64, Error> {
        let size = |raster: &Raster| (raster.width, raster.height, raster.bands.count());
        if size(&self.0) != size(&copy.0) {
            return Err(Error::new("the two pictures differ in size"));
        }
        Ok(media::psnr(&self.0, &copy.0))
    }
}

#[doc(hidden)]
impl From<Raster> for Picture {
    fn from(raster: Raster) -> Self {
        Self(raster)
    }
}

#[doc(hidden)]
impl From<Picture> for Raster {
    fn from(picture: Picture) -> Self {
        picture.0
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Raster { width, height, bands, samples, .. } = &self.0;
        write!(f, "Picture({width} x {height}, {bands:?}, {})", samples.type_name())
    }
}
