//! The file formats: their names, their signatures and what each can hold.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::{WriteProblem, envi, fits, tiff};
use crate::bayer::PATTERN_ENTRY;
use crate::{Bands, LOSS_ENTRY, Raster, Sample, Samples, each_type};

/// A file format for pictures or cubes. It parses from an extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Portable Network Graphics.
    Png,
    /// JPEG, which is lossy.
    Jpeg,
    /// TIFF, including BigTIFF and GeoTIFF.
    Tiff,
    /// The Netpbm family, such as PGM and PPM.
    Pnm,
    /// WebP, in its RIFF container.
    WebP,
    /// Windows bitmap.
    Bmp,
    /// The Flexible Image Transport System of astronomy.
    Fits,
    /// ENVI: a text header, with the raw samples in a second file.
    Envi,
    /// A NumPy array.
    Npy,
}

/// A text that is no extension of any [`Format`].
#[derive(Debug, thiserror::Error)]
#[error("unknown format {0:?}; choose from {all}", all = Format::EXTENSIONS)]
pub struct UnknownFormat(String);

impl Format {
    pub(super) const EXTENSIONS: &str =
        "png, jpg, tif, pgm, ppm, pnm, webp, bmp, fits, hdr (ENVI), npy";

    /// The format that a path's extension names.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        path.as_ref().extension()?.to_str()?.parse().ok()
    }

    pub(super) fn from_content(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'P', b'1'..=b'7', b' ' | b'\t' | b'\n' | b'\r' | b'#', ..] => Self::Pnm,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::WebP,
            [b'B', b'M', _, _, _, _, _, _, _, _, _, _, _, _, 12..=124, 0, 0, 0, ..] => Self::Bmp,
            _ if start.starts_with(b"SIMPLE  =") => Self::Fits,
            _ if start.starts_with(b"\x93NUMPY") => Self::Npy,
            _ if envi::is_header(start) => Self::Envi,
            _ => return None,
        })
    }

    /// The usual extension, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Jpeg => "jpg",
            Self::Tiff => "tif",
            Self::Pnm => "pnm",
            Self::WebP => "webp",
            Self::Bmp => "bmp",
            Self::Fits => "fits",
            Self::Envi => "hdr",
            Self::Npy => "npy",
        }
    }

    /// PNG for ordinary pictures and ENVI for cubes; FITS for what came from FITS; TIFF for what came
    /// from GeoTIFF, and for other samples.
    pub fn default_for(raster: &Raster) -> Self {
        let is_geotiff = tiff::is_georeferenced(raster);
        let is_map = is_geotiff || raster.no_data.is_some();
        match (raster.bands, &raster.samples) {
            _ if raster.metadata.iter().any(|(name, _)| name.starts_with(fits::CARD)) => Self::Fits,
            _ if is_geotiff && tiff::fits_in_tiff(raster) => Self::Tiff,
            (Bands::Spectral(_), _) => Self::Envi,
            (_, Samples::U8(_) | Samples::U16(_)) if !is_map => Self::Png,
            _ => Self::Tiff,
        }
    }

    /// Whether the format has room for all of a raster's bands and depth.
    pub fn holds(self, raster: &Raster) -> bool {
        self.check(raster).is_ok()
    }

    /// Whether a file of this format keeps the metadata entry with this name.
    pub fn keeps(self, name: &str) -> bool {
        match self {
            Self::Png | Self::Tiff | Self::Envi => true,
            Self::Jpeg | Self::WebP => matches!(name, "time" | "gps"),
            Self::Fits => {
                matches!(name, "time" | PATTERN_ENTRY | LOSS_ENTRY) || name.starts_with(fits::CARD)
            }
            Self::Npy => name == super::npy::AXES,
            Self::Pnm | Self::Bmp => false,
        }
    }

    pub(super) fn check(self, raster: &Raster) -> Result<(), WriteProblem> {
        let bands = raster.bands.count();
        if !raster.is_consistent() {
            return Err(WriteProblem::Inconsistent);
        }
        let (most_bits, longest_side) = match self {
            Self::Png | Self::Pnm => (16, i32::MAX as usize),
            Self::Bmp => (8, 65_535),
            Self::Jpeg => (8, 65_500),
            Self::WebP => (8, 16_383),
            Self::Tiff | Self::Fits | Self::Envi | Self::Npy => return Ok(()),
        };
        let what = match raster.bands {
            Bands::Spectral(2 | 4..) => format!("{bands} bands"),
            Bands::GreyAlpha | Bands::Rgba if self == Self::Jpeg => "transparency".to_owned(),
            _ if raster.width.max(raster.height) > longest_side => {
                format!("a side over {longest_side} pixels")
            }
            _ if !fits_in(&raster.samples, most_bits) => {
                format!("these {} samples", raster.samples.type_name())
            }
            _ => return Ok(()),
        };
        Err(WriteProblem::DoesNotFit { format: self, what, instead: Self::default_for(raster) })
    }
}

fn fits_in(samples: &Samples, bits: u32) -> bool {
    match samples {
        Samples::U8(_) => true,
        Samples::U16(_) => bits == 16,
        Samples::F32(_) | Samples::F64(_) => false,
        other => {
            bits == 16
                && each_type!(other, values => values.iter().all(|v| (0.0..65536.0).contains(&v.to_f64())))
        }
    }
}

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Self, UnknownFormat> {
        Ok(match name.trim_start_matches('.').to_ascii_lowercase().as_str() {
            "png" => Self::Png,
            "jpg" | "jpeg" | "jpe" | "jfif" => Self::Jpeg,
            "tif" | "tiff" => Self::Tiff,
            "pnm" | "pbm" | "pgm" | "ppm" | "pam" => Self::Pnm,
            "webp" => Self::WebP,
            "bmp" => Self::Bmp,
            "fits" | "fit" | "fts" => Self::Fits,
            "hdr" | "envi" => Self::Envi,
            "npy" => Self::Npy,
            _ => return Err(UnknownFormat(name.to_owned())),
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::Tiff => "TIFF",
            Self::Pnm => "PNM",
            Self::WebP => "WebP",
            Self::Bmp => "BMP",
            Self::Fits => "FITS",
            Self::Envi => "ENVI",
            Self::Npy => "NumPy",
        })
    }
}
