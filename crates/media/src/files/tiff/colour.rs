//! From a page's stored samples to grey, RGB or spectral bands.

use tiff::tags::Tag;

use super::compression::Compression;
use super::mask;
use super::page::{Page, TiffDecoder, UNSIGNED, first};
use crate::files::{Dimensions, ReadProblem};
use crate::{Bands, Raster, Sample, Samples};

/// What a page's samples mean.
pub struct Colours {
    model: ColourModel,
    /// The alpha of a picture, which is its last band.
    alpha: Option<Alpha>,
    /// The band that is marked as alpha, also among a cube's.
    alpha_band: Option<usize>,
    bits: u32,
}

enum ColourModel {
    Grey,
    InvertedGrey,
    Rgb,
    /// All reds, then all greens, then all blues.
    Palette(Vec<u16>),
    Cmyk,
    YCbCr,
}

#[derive(Clone, Copy, PartialEq)]
enum Alpha {
    Straight,
    Premultiplied,
}

impl Colours {
    /// Reads the tags of the page that the decoder is at.
    pub fn current(decoder: &mut TiffDecoder, page: &Page) -> Result<Self, ReadProblem> {
        let (bands, bits) = (page.format.bands, page.format.bits);
        let is_plain = page.format.sample_format == UNSIGNED && bits <= 16;
        let is_subsampled = decoder
            .find_tag_unsigned_vec::<u32>(Tag::ChromaSubsampling)?
            .is_none_or(|by| by != [1, 1]);
        let (model, colour_bands) = match page.format.photometric {
            0 if is_plain => (ColourModel::InvertedGrey, 1),
            // Measurements keep their values, however they are meant to be shown.
            0 | 1 => (ColourModel::Grey, 1),
            2 if bands >= 3 => (ColourModel::Rgb, 3),
            3 if is_plain && bands <= 2 => {
                (ColourModel::Palette(decoder.get_tag_u16_vec(Tag::ColorMap)?), 1)
            }
            5 if is_plain && (4..=5).contains(&bands) => (ColourModel::Cmyk, 4),
            6 if is_subsampled && page.compression != Compression::Jpeg => {
                return Err(ReadProblem::unsupported("subsampled YCbCr in TIFF"));
            }
            6 if is_plain && bits == 8 && bands == 3 => (ColourModel::YCbCr, 3),
            8..=10 => return Err(ReadProblem::unsupported("Lab colour")),
            other => {
                let kind =
                    format!("TIFF of photometric type {other} with {bands} samples of {bits} bits");
                return Err(ReadProblem::unsupported(kind));
            }
        };
        if matches!(&model, ColourModel::Palette(map) if map.len() != 3 << bits) {
            return Err(ReadProblem::damaged("its palette does not match its depth"));
        }
        let alpha = match first(decoder, Tag::ExtraSamples)? {
            _ if bands != colour_bands + 1 => None,
            Some(1) => Some(Alpha::Premultiplied),
            Some(2) => Some(Alpha::Straight),
            None if colour_bands > 1 => Some(Alpha::Straight),
            _ => None,
        };
        let extras = decoder.find_tag_unsigned_vec::<u32>(Tag::ExtraSamples)?.unwrap_or_default();
        let mut from_the_last = (0..bands as usize).rev().zip(extras.into_iter().rev());
        let alpha_band =
            from_the_last.find(|(_, kind)| matches!(kind, 1 | 2)).map(|(band, _)| band);
        Ok(Self { model, alpha, alpha_band, bits })
    }

    pub fn is_grey(&self) -> bool {
        matches!(self.model, ColourModel::Grey | ColourModel::InvertedGrey)
    }

    /// Whether the samples keep the values that are stored.
    pub fn keeps_values(&self) -> bool {
        matches!(self.model, ColourModel::Grey | ColourModel::Rgb)
    }

    /// What is lost of the stored values, if they may be measurements or classes.
    pub fn lost_values(&self) -> Option<&'static str> {
        match self.model {
            ColourModel::Palette(_) => {
                Some("the numbers of its palette's entries, as its pixels become their colours")
            }
            ColourModel::InvertedGrey => {
                Some("its stored values, as they are inverted so that 0 is black")
            }
            _ => None,
        }
    }

    /// The bands that have a colour, by GDAL's name for it. A cube of them does not say so itself.
    pub fn named_bands(&self) -> Vec<(usize, &'static str)> {
        let colours = ["Red", "Green", "Blue"].into_iter().enumerate();
        let colours = colours.filter(|_| matches!(self.model, ColourModel::Rgb));
        colours.chain(self.alpha_band.map(|band| (band, "Alpha"))).collect()
    }

    /// The raster of these samples, of which those that are stored as `no_data` are missing.
    pub fn interpret(
        &self,
        dimensions: Dimensions,
        mut samples: Samples,
        mut no_data: Option<f64>,
    ) -> Raster {
        let area = dimensions.area();
        let white = (1_u32 << self.bits.min(16)) - 1;
        let mut max_value = (self.bits < 16 && self.bits != 8).then_some(white);
        if matches!(self.model, ColourModel::InvertedGrey) {
            no_data = no_data.map(|stored| f64::from(white) - stored);
        }
        let mut is_missing = Vec::new();
        match (&self.model, &mut samples) {
            (ColourModel::Palette(map), _) => {
                // The value is an index, and other indices may share its colour.
                if let Some(index) = no_data.take() {
                    is_missing = (0..area).map(|pixel| samples.get(pixel) == index).collect();
                }
                (samples, max_value) = (look_up(&samples, area, map, white), None)
            }
            (_, Samples::U8(planes)) => {
                self.convert(planes, area, white.into(), |value| value as u8)
            }
            (_, Samples::U16(planes)) => {
                self.convert(planes, area, white.into(), |value| value as u16)
            }
            _ => {}
        }
        let bands = match (samples.len() / area, self.alpha) {
            (1, _) => Bands::Grey,
            (2, Some(_)) => Bands::GreyAlpha,
            (3, _) if !self.is_grey() => Bands::Rgb,
            (4, Some(_)) => Bands::Rgba,
            (count, _) => Bands::Spectral(count),
        };
        let plain = Raster::new(dimensions.width, dimensions.height, bands, samples);
        let mut raster = Raster { max_value, no_data, ..plain };
        mask::apply(&mut raster, &is_missing);
        raster
    }

    fn convert<T: Sample>(
        &self,
        planes: &mut Vec<T>,
        area: usize,
        white: f64,
        truncate: impl Fn(f64) -> T,
    ) {
        let nearest = |value: f64| truncate(value.min(white) + 0.5);
        let opaque = planes.len() - if self.alpha.is_some() { area } else { 0 };
        match self.model {
            ColourModel::InvertedGrey => planes[..opaque]
                .iter_mut()
                .for_each(|value| *value = truncate(white - value.to_f64())),
            ColourModel::Cmyk => {
                let (inks, black) = planes.split_at_mut(3 * area);
                for (ink, black) in inks.iter_mut().zip(black[..area].iter().cycle()) {
                    *ink = nearest((white - ink.to_f64()) * (white - black.to_f64()) / white);
                }
                planes.drain(3 * area..4 * area);
            }
            ColourModel::YCbCr => {
                for pixel in 0..area {
                    let [luma, blue, red] =
                        [0, 1, 2].map(|band| planes[band * area + pixel].to_f64());
                    let (blue, red) = (blue - 128.0, red - 128.0);
                    planes[pixel] = nearest(luma + 1.402 * red);
                    planes[area + pixel] = nearest(luma - 0.344_136 * blue - 0.714_136 * red);
                    planes[2 * area + pixel] = nearest(luma + 1.772 * blue);
                }
            }
            ColourModel::Grey | ColourModel::Rgb | ColourModel::Palette(_) => {}
        }
        if self.alpha == Some(Alpha::Premultiplied) {
            let colour_samples = planes.len() - area;
            let (colours, alpha) = planes.split_at_mut(colour_samples);
            for (colour, alpha) in colours.iter_mut().zip(alpha.iter().cycle()) {
                *colour = nearest(colour.to_f64() * white / alpha.to_f64().max(1.0));
            }
        }
    }
}

/// Palette entries have 16 bits, but are 8-bit colours in practice. Some writers leave them unscaled.
fn look_up(indices: &Samples, area: usize, map: &[u16], white: u32) -> Samples {
    let shift = if map.iter().any(|&level| level > 255) { 8 } else { 0 };
    let plane = |levels: &[u16]| {
        (0..area)
            .map(|pixel| (levels[indices.get(pixel) as usize] >> shift) as u8)
            .collect::<Vec<_>>()
    };
    let mut planes: Vec<u8> = map.chunks(map.len() / 3).flat_map(plane).collect();
    planes.extend(
        (area..indices.len()).map(|alpha| (indices.get(alpha) * 255.0 / f64::from(white)) as u8),
    );
    Samples::U8(planes)
}
