//! Writing JPEG.

use std::io;

use jpeg_encoder::{ChromaSubsamplingMethod, ColorType, Encoder, SamplingFactor};

use crate::Raster;
use crate::files::layout::ByteOrder;
use crate::files::{capture, pixels};

/// How a JPEG is coded.
#[derive(Clone, Copy, Debug)]
pub struct JpegSettings {
    /// From 1 to 100.
    pub quality: u8,
    /// Whether colour has half the resolution each way (4:2:0).
    pub halves_colour: bool,
    /// Whether its Huffman tables are fitted to the picture. Each component then has its own scan.
    pub fits_tables: bool,
}

impl Default for JpegSettings {
    fn default() -> Self {
        Self { quality: 95, halves_colour: false, fits_tables: false }
    }
}

/// Takes a grey or colour picture of at most 8 bits.
pub fn encode(raster: &Raster, settings: JpegSettings) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, settings.quality);
    let sampling =
        if settings.halves_colour { SamplingFactor::R_4_2_0 } else { SamplingFactor::R_4_4_4 };
    encoder.set_sampling_factor(sampling);
    encoder.set_chroma_subsampling_method(ChromaSubsamplingMethod::Average);
    encoder.set_optimized_huffman_tables(settings.fits_tables);
    if let Some(block) = capture::block(raster) {
        encoder.add_exif_metadata(&block).map_err(io::Error::other)?;
    }
    let bands = raster.bands.count();
    let pixels = pixels::to_bytes(&pixels::at_least_eight_bits(raster), bands, ByteOrder::Big);
    let colours = if bands == 1 { ColorType::Luma } else { ColorType::Rgb };
    let side = |length: usize| u16::try_from(length).map_err(io::Error::other);
    let (width, height) = (side(raster.width)?, side(raster.height)?);
    encoder.encode(&pixels, width, height, colours).map_err(io::Error::other)?;
    Ok(bytes)
}
