//! The size that a file declares, which is only a claim until it is checked.

use super::{ReadOptions, ReadProblem};
use crate::{Bands, Raster, Samples};

/// A size that is within the limits, so that products of its parts cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dimensions {
    pub width: usize,
    pub height: usize,
    pub bands: usize,
}

impl Dimensions {
    pub fn checked(
        width: u64,
        height: u64,
        bands: u64,
        options: &ReadOptions,
    ) -> Result<Self, ReadProblem> {
        if width == 0 || height == 0 || bands == 0 {
            return Err(ReadProblem::damaged(format!(
                "it declares an empty size, {width} x {height} x {bands}"
            )));
        }
        let limit = options.max_samples.min(isize::MAX as u64 / 8);
        if width.saturating_mul(height).saturating_mul(bands) > limit {
            return Err(ReadProblem::TooLarge { width, height, bands, limit });
        }
        Ok(Self { width: width as usize, height: height as usize, bands: bands as usize })
    }

    /// Asks the system for the memory that decoding takes, and gives it back. A few compressed bytes
    /// can declare gigabytes, and a decoder's own failure to get them would end the process.
    pub fn afford(self, bytes_a_sample: u64) -> Result<(), ReadProblem> {
        let bytes = (self.samples() as u64).saturating_mul(bytes_a_sample);
        let mut probe = Vec::<u8>::new();
        let outcome = probe.try_reserve_exact(bytes.try_into().unwrap_or(usize::MAX));
        std::hint::black_box(&probe);
        let Self { width, height, bands } = self;
        outcome.map_err(|_| ReadProblem::NoMemory { width, height, bands })
    }

    pub fn area(self) -> usize {
        self.width * self.height
    }

    pub fn samples(self) -> usize {
        self.area() * self.bands
    }

    /// Grey or colour, with or without alpha, by the number of bands.
    pub fn picture(self, samples: Samples) -> Raster {
        let bands = match self.bands {
            1 => Bands::Grey,
            2 => Bands::GreyAlpha,
            3 => Bands::Rgb,
            4 => Bands::Rgba,
            more => Bands::Spectral(more),
        };
        Raster::new(self.width, self.height, bands, samples)
    }

    /// A cube, unless it has one band.
    pub fn cube(self, samples: Samples) -> Raster {
        let bands = if self.bands == 1 { Bands::Grey } else { Bands::Spectral(self.bands) };
        Raster::new(self.width, self.height, bands, samples)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_that_no_memory_holds_is_refused() {
        let dimensions = Dimensions::checked(1 << 13, 1 << 13, 2, &ReadOptions::default()).unwrap();
        let refusal = dimensions.afford(1 << 35).unwrap_err().to_string();
        assert!(refusal.contains("8192 x 8192 x 2 samples, and there is no memory"), "{refusal}");
        assert!(dimensions.afford(1).is_ok());
    }
}
