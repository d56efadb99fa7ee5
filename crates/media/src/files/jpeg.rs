//! Reading JPEG: baseline, progressive and arithmetic; grey, colour and CMYK.

use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::layout::{self, ByteOrder, Stored};
use super::{Dimensions, ReadOptions, ReadProblem, capture};
use crate::Raster;

/// Huffman coding spends at least a bit on each block of 64 pixels.
const MOST_PIXELS_A_BYTE: usize = 8 * 64;

impl From<DecodeErrors> for ReadProblem {
    fn from(error: DecodeErrors) -> Self {
        match error {
            DecodeErrors::ExhaustedData | DecodeErrors::IoErrors(_) => Self::CutShort,
            other => Self::damaged(format!(
                "the JPEG data cannot be decoded: {}",
                other.to_string().trim_matches('"')
            )),
        }
    }
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let lenient = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(1 << 16)
        .set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(
        ZCursor::new(bytes),
        lenient.jpeg_set_out_colorspace(ColorSpace::RGB),
    );
    decoder.decode_headers()?;
    let (width, height) = decoder.dimensions().ok_or(ReadProblem::CutShort)?;
    let is_grey = decoder.input_colorspace() == Some(ColorSpace::Luma);
    let colours = if is_grey { ColorSpace::Luma } else { ColorSpace::RGB };
    let dimensions =
        Dimensions::checked(width as u64, height as u64, colours.num_components() as u64, options)?;

    if bytes.len() < dimensions.area() / MOST_PIXELS_A_BYTE && !may_be_arithmetic(bytes) {
        return Err(ReadProblem::CutShort);
    }
    // The pixels, their planes, and two bytes for each coefficient of a progressive file.
    dimensions.afford(4)?;

    // Cameras pad their headers, which does no harm. A lenient decoder would paint damaged or missing rows grey.
    decoder.set_options(lenient.set_strict_mode(true).jpeg_set_out_colorspace(colours));
    let mut raster =
        layout::picture_from_pixels(decoder.decode()?, dimensions, Stored::U8, ByteOrder::Big)?;
    if let Some(block) = decoder.exif() {
        capture::apply(&mut raster, block.clone());
    }
    Ok(raster)
}

fn may_be_arithmetic(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|pair| matches!(pair, [0xff, 0xc9 | 0xca]))
}
