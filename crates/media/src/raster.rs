//! The in-memory form of a picture or cube.

use std::fmt;
use std::sync::Arc;

use crate::{Sample, Samples, each_type};

/// What the bands mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bands {
    /// One band of brightness.
    Grey,
    /// Brightness, then opacity.
    GreyAlpha,
    /// Red, green and blue.
    Rgb,
    /// Red, green and blue, then opacity.
    Rgba,
    /// A cube with this many spectral bands.
    Spectral(usize),
}

impl Bands {
    /// The number of bands, alpha included.
    pub fn count(self) -> usize {
        match self {
            Self::Grey => 1,
            Self::GreyAlpha => 2,
            Self::Rgb => 3,
            Self::Rgba => 4,
            Self::Spectral(count) => count,
        }
    }
}

/// A picture or cube.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    /// Pixels in a row.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// How many bands there are, and what they mean.
    pub bands: Bands,
    /// All `width * height * bands.count()` values, from the top left of the first band.
    pub samples: Samples,
    /// The value of white, where the source declares one below its type's: 4095 for 12 bits.
    pub max_value: Option<u32>,
    /// The value that marks a sample as missing.
    pub no_data: Option<f64>,
    /// Named facts that travel with the samples, such as wavelengths or the capture time.
    pub metadata: Vec<(String, String)>,
    /// Whether its one band is a Bayer mosaic, which is best coded as four planes.
    pub is_mosaic: bool,
    /// What the first release read of the same file's metadata.
    pub released_metadata: ReleasedMetadata,
    /// The file that it was read from, if that is a JPEG. Whoever changes the samples clears it.
    pub jpeg: SourceJpeg,
}

/// A JPEG's bytes, for the effort that codes its coefficients and not its pixels.
///
/// They play no part in comparing two pictures.
#[derive(Clone, Default)]
pub struct SourceJpeg(pub Option<Arc<[u8]>>);

impl PartialEq for SourceJpeg {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for SourceJpeg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SourceJpeg").field(&self.0.as_ref().map(|bytes| bytes.len())).finish()
    }
}

/// The metadata that the first release read from a file, where today's readers find more.
///
/// The `--continue` tokens of that release hold a checksum of a stream with just these entries. They
/// are no part of the picture, so they play no part in comparing two.
#[derive(Clone, Debug, Default)]
pub struct ReleasedMetadata(pub Option<Vec<(String, String)>>);

impl PartialEq for ReleasedMetadata {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What precedes the keyword in the name of a FITS card of plain text, such as `HISTORY`.
pub(crate) const FITS_COMMENTARY: &str = "fits #";
/// What precedes the keyword in the name of the comment on a FITS card's value.
pub(crate) const FITS_COMMENT: &str = "fits /";
/// What precedes a long keyword in the name of its FITS card.
pub(crate) const FITS_HIERARCH: &str = "fits hierarch ";
/// The name of each of GDAL's items that has no entry of its own.
pub(crate) const GDAL_ITEM: &str = "gdal item";

/// Whether the metadata entry with this name is of a kind that comes in hundreds, and without which
/// a picture still has its place, its time and its wavelengths. Such entries can wait.
pub fn is_secondary(name: &str) -> bool {
    [FITS_COMMENTARY, FITS_COMMENT, FITS_HIERARCH, GDAL_ITEM]
        .iter()
        .any(|kind| name.starts_with(kind))
}

impl Raster {
    /// A raster of full-range samples, with none missing and no metadata.
    pub fn new(width: usize, height: usize, bands: Bands, samples: Samples) -> Self {
        Self {
            width,
            height,
            bands,
            samples,
            max_value: None,
            no_data: None,
            metadata: Vec::new(),
            is_mosaic: false,
            released_metadata: ReleasedMetadata::default(),
            jpeg: SourceJpeg::default(),
        }
    }

    /// Puts these entries in place of all its metadata.
    pub fn replace_metadata(&mut self, entries: Vec<(String, String)>) {
        self.metadata = entries;
        self.released_metadata = ReleasedMetadata::default();
    }

    /// Whether any of its metadata is [secondary](is_secondary).
    pub fn has_secondary_metadata(&self) -> bool {
        self.metadata.iter().any(|(name, _)| is_secondary(name))
    }

    /// The raster as the first release read it from the same file, if that had other metadata.
    pub fn as_released(&self) -> Option<Self> {
        let released = self.released_metadata.0.as_ref().filter(|old| **old != self.metadata)?;
        Some(Self { metadata: released.clone(), ..self.clone() })
    }

    /// Whether the bands are [`Bands::Spectral`], however few.
    pub fn is_cube(&self) -> bool {
        matches!(self.bands, Bands::Spectral(_))
    }

    /// What a bit rate counts: the pixels of a picture, or the samples of a cube.
    pub fn rate_units(&self) -> usize {
        if self.is_cube() { self.samples.len() } else { self.width * self.height }
    }

    /// The bytes that `--bpp` stands for.
    pub fn bytes_at(&self, bpp: f64) -> usize {
        (bpp * self.rate_units() as f64 / 8.0) as usize
    }

    /// Whether there are samples, and just as many as the size calls for.
    pub fn is_consistent(&self) -> bool {
        let area = self.width.checked_mul(self.height);
        let declared = area.and_then(|area| area.checked_mul(self.bands.count()));
        !self.samples.is_empty() && declared == Some(self.samples.len())
    }

    /// The value of the first metadata entry with this name.
    pub fn fact(&self, name: &str) -> Option<&str> {
        self.metadata.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The peak for PSNR: the declared white, else the range of an 8- or 16-bit type, else the samples' own range.
    pub fn peak(&self) -> f64 {
        match (self.max_value, &self.samples) {
            (Some(white), _) => white.into(),
            (None, Samples::U8(_)) => u8::MAX.into(),
            (None, Samples::U16(_) | Samples::I16(_)) => u16::MAX.into(),
            (None, samples) => {
                let is_present = self.presence();
                let (least, most) = each_type!(samples, values => values
                    .iter()
                    .map(|value| value.to_f64())
                    .filter(|&value| is_present(value))
                    .fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value))));
                if most > least { most - least } else { 1.0 }
            }
        }
    }

    /// A test of whether a sample is a measurement: finite, and not the no-data value.
    pub fn presence(&self) -> impl Fn(f64) -> bool + Copy + use<> {
        // A header gives the value in decimal, so it matches a 32-bit float only after the same rounding.
        let is_single = matches!(self.samples, Samples::F32(_));
        let missing =
            self.no_data.map(|value| if is_single { f64::from(value as f32) } else { value });
        move |value| value.is_finite() && Some(value) != missing
    }
}
