//! Bayer mosaics: one band, whose samples are of three colours in cells of 2 x 2.

use std::fmt;
use std::str::FromStr;

use crate::{Bands, Raster, Sample, Samples, each_type};

/// The colours of a Bayer mosaic's first two rows, two samples of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant spells its colours")]
pub enum BayerPattern {
    Rggb,
    Bggr,
    Grbg,
    Gbrg,
}

impl BayerPattern {
    const ALL: [Self; 4] = [Self::Rggb, Self::Bggr, Self::Grbg, Self::Gbrg];

    /// The pattern of a mosaic of so many rows, once their order is reversed.
    pub fn upside_down(self, rows: usize) -> Self {
        match self {
            same if rows % 2 == 1 => same,
            Self::Rggb => Self::Gbrg,
            Self::Gbrg => Self::Rggb,
            Self::Bggr => Self::Grbg,
            Self::Grbg => Self::Bggr,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Rggb => "RGGB",
            Self::Bggr => "BGGR",
            Self::Grbg => "GRBG",
            Self::Gbrg => "GBRG",
        }
    }
}

impl fmt::Display for BayerPattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for BayerPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = Self::ALL.into_iter().find(|pattern| pattern.name().eq_ignore_ascii_case(text));
        named.ok_or_else(|| format!("unknown Bayer pattern {text:?}: use RGGB, BGGR, GRBG or GBRG"))
    }
}

/// The metadata entry that names the pattern of the upright mosaic.
pub(crate) const PATTERN_ENTRY: &str = "bayer pattern";
/// The one for the FITS card, which names that of the rows as they are stored.
pub(crate) const PATTERN_CARD: &str = "fits bayerpat";

impl Raster {
    /// Whether it has one band, and at least one whole cell.
    pub fn can_be_mosaic(&self) -> bool {
        self.bands.count() == 1 && self.width >= 2 && self.height >= 2
    }

    /// The Bayer pattern that its metadata names, for the rows as its file had them.
    pub fn bayer_pattern(&self) -> Option<BayerPattern> {
        self.fact(PATTERN_CARD).or(self.fact(PATTERN_ENTRY))?.trim_matches('\'').parse().ok()
    }

    /// Has it coded as a mosaic, and notes the pattern unless its metadata names one already.
    pub fn mark_as_mosaic(&mut self, pattern: BayerPattern) {
        self.is_mosaic = true;
        if self.bayer_pattern().is_none() {
            self.metadata.push((PATTERN_ENTRY.to_owned(), pattern.to_string()));
        }
    }

    /// A mosaic as four bands, one for each place in a cell. Where an odd side cuts the last cells,
    /// their missing samples repeat those of the cells before.
    ///
    /// # Panics
    /// Unless it [can be a mosaic](Self::can_be_mosaic).
    pub fn to_mosaic_planes(&self) -> Self {
        assert!(self.can_be_mosaic());
        let (width, height) = (self.width, self.height);
        let samples = each_type!(&self.samples, values => split(values, width, height));
        let planes = Self::new(width.div_ceil(2), height.div_ceil(2), Bands::Spectral(4), samples);
        let metadata = self.metadata.clone();
        Self { max_value: self.max_value, no_data: self.no_data, metadata, ..planes }
    }

    /// The mosaic of this size and band, of which `self` is [the planes](Self::to_mosaic_planes).
    pub fn into_mosaic(self, width: usize, height: usize, bands: Bands) -> Self {
        let samples = each_type!(&self.samples, planes => join(planes, width, height));
        Self { width, height, bands, samples, is_mosaic: true, ..self }
    }
}

fn split<T: Sample>(mosaic: &[T], width: usize, height: usize) -> Samples {
    let places = |first: usize, side: usize| {
        (first..side.next_multiple_of(2))
            .step_by(2)
            .map(move |at| if at < side { at } else { at - 2 })
    };
    let mut planes = Vec::with_capacity(width.next_multiple_of(2) * height.next_multiple_of(2));
    for (top, left) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        for y in places(top, height) {
            planes.extend(places(left, width).map(|x| mosaic[y * width + x]));
        }
    }
    T::wrap(planes)
}

fn join<T: Sample>(planes: &[T], width: usize, height: usize) -> Samples {
    let (across, area) = (width.div_ceil(2), planes.len() / 4);
    let mut mosaic = Vec::with_capacity(width * height);
    for y in 0..height {
        let sample = |x: usize| planes[(y % 2 * 2 + x % 2) * area + y / 2 * across + x / 2];
        mosaic.extend((0..width).map(sample));
    }
    T::wrap(mosaic)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_in_a_cell_is_a_plane_and_odd_sides_come_back() {
        let mosaic = Raster::new(3, 3, Bands::Grey, Samples::U8((1..=9).collect()));
        let planes = mosaic.to_mosaic_planes();
        let want = [[1, 3, 7, 9], [2, 2, 8, 8], [4, 6, 4, 6], [5, 5, 5, 5]];
        assert_eq!(planes.samples, Samples::U8(want.concat()));
        assert_eq!(planes.into_mosaic(3, 3, Bands::Grey), Raster { is_mosaic: true, ..mosaic });
    }
}
