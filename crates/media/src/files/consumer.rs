//! The 8-bit formats that the `image` crate codes for us: WebP and BMP.

use std::io::{self, Cursor, Write};

use image::codecs::bmp::{BmpDecoder, BmpEncoder};
use image::codecs::webp::{WebPDecoder, WebPEncoder};
use image::{ExtendedColorType, ImageDecoder, ImageEncoder, ImageError};

use super::layout::{self, ByteOrder, Stored};
use super::{Dimensions, ReadOptions, ReadProblem, capture, pixels};
use crate::{Bands, Raster, Samples};

impl From<ImageError> for ReadProblem {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::IoError(error) => error.into(),
            other => Self::damaged(other),
        }
    }
}

pub fn read_webp(bytes: &[u8], options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let declared =
        bytes.get(4..8).map(|length| u32::from_le_bytes(length.try_into().expect("four bytes")));
    if declared.is_none_or(|declared| u64::from(declared) + 7 > bytes.len() as u64) {
        return Err(ReadProblem::CutShort);
    }
    let decoder = WebPDecoder::new(Cursor::new(bytes))?;
    if decoder.has_animation() {
        super::left_out("the animation's frames after the first");
    }
    let mut raster = read(decoder, options)?;
    if let Some(block) = webp_exif(bytes) {
        capture::apply(&mut raster, block.to_vec());
    }
    Ok(raster)
}

/// The decoder would take all the memory that this chunk claims, whatever the file holds.
fn webp_exif(bytes: &[u8]) -> Option<&[u8]> {
    let mut rest = bytes.get(12..)?;
    loop {
        let name = rest.split_off(..4)?;
        let length = u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?) as usize;
        let chunk = rest.split_off(..length)?;
        if name == b"EXIF" {
            return Some(chunk);
        }
        rest.split_off(..length % 2)?;
    }
}

pub fn read_bmp(bytes: &[u8], options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let mut raster = read(BmpDecoder::new(Cursor::new(bytes))?, options)?;
    // BMP has no grey type: cameras and scanners write a grey palette.
    let area = raster.width * raster.height;
    if let (Bands::Rgb, Samples::U8(values)) = (raster.bands, &mut raster.samples)
        && values[..2 * area] == values[area..]
    {
        values.truncate(area);
        raster.bands = Bands::Grey;
    }
    Ok(raster)
}

fn read(decoder: impl ImageDecoder, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let (width, height) = decoder.dimensions();
    let dimensions = Dimensions::checked(
        width.into(),
        height.into(),
        decoder.color_type().channel_count().into(),
        options,
    )?;
    // The pixels, their planes, and the decoder's own copy.
    dimensions.afford(3)?;
    let mut pixels = vec![0; dimensions.samples()];
    decoder.read_image(&mut pixels)?;
    layout::picture_from_pixels(pixels, dimensions, Stored::U8, ByteOrder::Big)
}

pub fn write_webp(raster: &Raster, out: &mut impl Write) -> io::Result<()> {
    write(raster, capture::block(raster), WebPEncoder::new_lossless(out))
}

pub fn write_bmp(raster: &Raster, out: &mut impl Write) -> io::Result<()> {
    if let (Bands::GreyAlpha, Samples::U8(values)) = (raster.bands, &raster.samples) {
        // The encoder would drop the alpha of a grey picture.
        let grey = &values[..values.len() / 2];
        let colour = Raster::new(
            raster.width,
            raster.height,
            Bands::Rgba,
            Samples::U8([grey, grey, values].concat()),
        );
        return write_bmp(&Raster { max_value: raster.max_value, ..colour }, out);
    }
    write(raster, None, BmpEncoder::new(out))
}

fn write(raster: &Raster, exif: Option<Vec<u8>>, mut encoder: impl ImageEncoder) -> io::Result<()> {
    use ExtendedColorType::{L8, La8, Rgb8, Rgba8};

    if let Some(block) = exif {
        encoder.set_exif_metadata(block).map_err(io::Error::other)?;
    }
    let bands = raster.bands.count();
    let pixels = pixels::to_bytes(&pixels::at_least_eight_bits(raster), bands, ByteOrder::Big);
    let colours = [L8, La8, Rgb8, Rgba8][bands - 1];
    encoder
        .write_image(&pixels, raster.width as u32, raster.height as u32, colours)
        .map_err(io::Error::other)
}
