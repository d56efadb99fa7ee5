//! JPEG. It reads baseline, progressive and arithmetic; grey, colour and CMYK.

mod outline;
#[cfg(test)]
mod tests;
mod writing;

use outline::{END_OF_IMAGE, Outline, is_padding};
pub use writing::{JpegSettings, encode};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::layout::{self, ByteOrder, Stored};
use super::{Dimensions, ReadOptions, ReadProblem, capture, left_out};
use crate::{Raster, SourceJpeg};

/// Huffman coding spends at least a bit on each block of 64 pixels.
const MOST_PIXELS_A_BYTE: usize = 8 * 64;
/// A maker's segments with fewer bytes than this hold settings, and no measurements.
const LEAST_PRIVATE_BYTES: usize = 2048;
/// A whole scan may end in so many bytes that look like padding.
const LAST_BYTES: usize = 3;
/// Bytes that are neither markers nor zeros, to put where a scan ends.
const FILLER: [u8; 16] = [0xa5; 16];

type Decoder<'a> = JpegDecoder<ZCursor<&'a [u8]>>;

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
    let outline = Outline::of(bytes);
    let mut raster = match outline.end {
        Some(_) => decode(bytes, &outline, options)?,
        None => decode_unended(bytes, &outline, options)?,
    };
    if outline.private_bytes >= LEAST_PRIVATE_BYTES {
        let name = outline.private_name.map(|name| format!(" ({name})")).unwrap_or_default();
        let count = outline.private_bytes;
        left_out(format_args!(
            "{count} bytes of its maker's own{name}, such as thermal or raw data"
        ));
    }
    let after = &bytes[outline.end.unwrap_or(bytes.len())..];
    if !is_padding(after) {
        let count = after.len();
        left_out(format_args!(
            "{count} bytes after its picture, such as raw data or another picture"
        ));
    }
    raster.jpeg = SourceJpeg(Some(bytes.into()));
    Ok(raster)
}

/// What a viewer shows of a JPEG that may be cut short: as much as there is, and then grey.
pub fn view_jpeg(bytes: &[u8]) -> Option<Raster> {
    let ended = [bytes, &[0xff, END_OF_IMAGE]].concat();
    let (mut decoder, dimensions) = open(&ended, &ReadOptions::default()).ok()?;
    layout::picture_from_pixels(decoder.decode().ok()?, dimensions, Stored::U8, ByteOrder::Big).ok()
}

/// Cameras' drivers often lose the end marker. A file that has lost more is refused.
fn decode_unended(
    bytes: &[u8],
    outline: &Outline,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    if !outline.has_every_scan() {
        return Err(ReadProblem::CutShort);
    }
    let ended = |length: usize, filler: &[u8]| {
        decode(&[&bytes[..length], filler, &[0xff, END_OF_IMAGE]].concat(), outline, options)
    };
    // Padding would pass for the rest of a scan that is cut short. A last 0xff may be half the marker.
    let data = bytes.iter().rposition(|byte| !matches!(byte, 0 | 0xff)).map_or(0, |last| last + 1);
    let own_zeros = bytes[data..].iter().take(LAST_BYTES).rposition(|&byte| byte == 0);
    let length = data + own_zeros.map_or(0, |last| last + 1);
    if outline.is_arithmetic {
        tracing::warn!(
            "the JPEG has no end marker, and its coding does not show if it is cut short"
        );
        return ended(length, &[]);
    }
    // The decoder makes up what is missing, so the scan is whole only if what follows it does not matter.
    let raster = match ended(length, &[0; FILLER.len()]) {
        Err(ReadProblem::Damaged(_)) => return Err(ReadProblem::CutShort),
        outcome => outcome?,
    };
    let is_whole_at = |length| ended(length, &FILLER).is_ok_and(|other| other == raster);
    if is_whole_at(data.saturating_sub(FILLER.len())) {
        left_out("the bytes after its picture, such as raw data");
    } else if !is_whole_at(length) {
        return Err(ReadProblem::CutShort);
    } else if length > data && !is_whole_at(data) {
        tracing::warn!(
            "the JPEG has no end marker, and its last blocks end in what may be padding"
        );
    }
    Ok(raster)
}

/// A lenient decoder that has read the headers, as cameras pad those.
fn open<'a>(
    bytes: &'a [u8],
    options: &ReadOptions,
) -> Result<(Decoder<'a>, Dimensions), ReadProblem> {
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
    decoder.set_options(lenient.jpeg_set_out_colorspace(colours));
    Ok((decoder, dimensions))
}

fn decode(bytes: &[u8], outline: &Outline, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let (mut decoder, dimensions) = open(bytes, options)?;
    if bytes.len() < dimensions.area() / MOST_PIXELS_A_BYTE && !outline.is_arithmetic {
        return Err(ReadProblem::CutShort);
    }
    // The pixels, their planes, and two bytes for each coefficient of a progressive file.
    dimensions.afford(4)?;

    // A lenient decoder would paint damaged or missing rows grey.
    decoder.set_options(decoder.options().set_strict_mode(true));
    let mut raster =
        layout::picture_from_pixels(decoder.decode()?, dimensions, Stored::U8, ByteOrder::Big)?;
    if let Some(block) = decoder.exif() {
        capture::apply(&mut raster, block.clone());
    }
    Ok(raster)
}
