//! PNG, of every colour type and depth.

use std::io::{self, Cursor, Write};

use png::{
    BitDepth, ColorType, Compression, Decoder, DecodingError, Encoder, Info, Transformations,
};

use super::layout::{self, ByteOrder, Stored};
use super::{Dimensions, ReadOptions, ReadProblem, capture, fields, pixels};
use crate::{Bands, LOSS_ENTRY, Raster, Samples};

/// The text chunk that holds what PNG has no place for.
const KEYWORD: &str = "Cliffless";

impl From<DecodingError> for ReadProblem {
    fn from(error: DecodingError) -> Self {
        match error {
            DecodingError::IoError(error) => error.into(),
            other => Self::damaged(format!("the PNG data is damaged: {other}")),
        }
    }
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let mut decoder = Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info()?;
    let (width, height) = (header.width.into(), header.height.into());
    Dimensions::checked(width, height, header.color_type.samples() as u64, options)?;

    let mut reader = decoder.read_info()?;
    let (colour, depth) = reader.output_color_type();
    let dimensions = Dimensions::checked(width, height, colour.samples() as u64, options)?;
    let stored = if depth == BitDepth::Sixteen { Stored::U16 } else { Stored::U8 };
    dimensions.afford(2 * stored.bytes())?;
    let mut pixels = vec![0; dimensions.samples() * stored.bytes() as usize];
    reader.next_frame(&mut pixels)?;
    // Metadata may follow the pixels, which are already checked. Damage here loses only metadata.
    reader.finish().ok();
    let mut raster = layout::picture_from_pixels(pixels, dimensions, stored, ByteOrder::Big)?;

    let info = reader.info();
    if info.animation_control.is_some_and(|animation| animation.num_frames > 1) {
        super::left_out("the animation's frames after the first");
    }
    for chunk in info.utf8_text.iter().filter(|chunk| chunk.keyword == KEYWORD && !chunk.compressed)
    {
        fields::absorb(&mut raster, fields::parse(&chunk.get_text()?).unwrap_or_default());
    }
    if let (Bands::Grey, Samples::U8(values), bits @ 1..8) =
        (raster.bands, &mut raster.samples, info.bit_depth as u8)
    {
        values.iter_mut().for_each(|value| *value >>= 8 - bits);
        raster.max_value = Some((1 << bits) - 1);
    }
    if let Some(block) = &info.exif_metadata {
        capture::apply(&mut raster, block.to_vec());
    }
    Ok(raster)
}

pub fn write(raster: &Raster, out: &mut impl Write) -> io::Result<()> {
    let bands = raster.bands.count();
    let mut info = Info::with_size(raster.width as u32, raster.height as u32);
    info.color_type =
        [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba]
            [bands - 1];
    info.exif_metadata = capture::block(raster).map(Into::into);
    let pixels = match (&raster.samples, raster.max_value) {
        (Samples::U8(values), Some(white @ (1 | 3 | 15))) if bands == 1 => {
            info.bit_depth = BitDepth::from_u8(white.count_ones() as u8)
                .expect("1, 2 and 4 bits are PNG depths");
            pixels::pack(values, raster.width, white.count_ones() as usize)
        }
        (samples, _) => {
            info.bit_depth =
                if matches!(samples, Samples::U8(_)) { BitDepth::Eight } else { BitDepth::Sixteen };
            pixels::to_bytes(&pixels::at_least_eight_bits(raster), bands, ByteOrder::Big)
        }
    };
    // White is the depth's own, unless the samples are deep and keep their values.
    let max_value = raster.max_value.filter(|_| info.bit_depth == BitDepth::Sixteen);
    let is_scaled = info.bit_depth == BitDepth::Eight;
    let no_data = if is_scaled { pixels::no_data_in_eight_bits(raster) } else { raster.no_data };
    let text = fields::describe(max_value, no_data, &raster.metadata);

    let mut encoder = Encoder::with_info(out, info)?;
    encoder.set_compression(Compression::Fast);
    if !text.is_empty() {
        encoder.add_itxt_chunk(KEYWORD.to_owned(), text)?;
    }
    if let Some(mark) = raster.fact(LOSS_ENTRY) {
        // This is the chunk that viewers show. It is never read back.
        encoder.add_itxt_chunk("Comment".to_owned(), mark.to_owned())?;
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    Ok(writer.finish()?)
}
