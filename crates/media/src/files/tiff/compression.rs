//! The ways in which a strip or tile is compressed.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{Cursor, Read};

use fax::Color;
use fax::decoder::{decode_g4, pels};
use flate2::bufread::ZlibDecoder;
use image::ImageDecoder;
use image::codecs::webp::WebPDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::StreamingDecoder;
use tiff::tags::CompressionMethod;
use weezl::{BitOrder, LzwStatus};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::lerc;
use super::page::{Page, Piece};
use crate::files::{ReadProblem, pixels};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    None,
    Group4,
    Lzw,
    Jpeg,
    Deflate,
    PackBits,
    Lerc,
    Lzma,
    Zstandard,
    WebP,
    /// One that is not read, by its number.
    Other(u32),
}

impl Compression {
    pub fn from_tag(value: u32) -> Self {
        match value {
            1 => Self::None,
            4 => Self::Group4,
            5 => Self::Lzw,
            7 => Self::Jpeg,
            8 | 32946 => Self::Deflate,
            32773 => Self::PackBits,
            34887 => Self::Lerc,
            34925 => Self::Lzma,
            50000 => Self::Zstandard,
            50001 => Self::WebP,
            other => Self::Other(other),
        }
    }
}

pub fn damaged(cause: impl Display) -> ReadProblem {
    ReadProblem::damaged(format!("a strip or tile of the TIFF file is damaged: {cause}"))
}

/// The first `length` bytes of a piece.
pub fn expand<'a>(
    page: &Page,
    piece: &Piece,
    coded: Cow<'a, [u8]>,
    length: usize,
) -> Result<Cow<'a, [u8]>, ReadProblem> {
    let mut plain = match page.compression {
        Compression::None => return Ok(coded),
        Compression::Group4 => group_4(page, piece, &coded)?,
        Compression::Lzw => lzw(&coded, length),
        Compression::Jpeg => jpeg(page, piece, &coded)?,
        Compression::Deflate => take(ZlibDecoder::new(&*coded), length)?,
        Compression::PackBits => pack_bits(&coded, length),
        Compression::Lerc => lerc::expand(page, piece, &coded)?,
        Compression::Lzma => take(XzReader::new(&*coded, false), length)?,
        Compression::Zstandard => take(StreamingDecoder::new(&*coded).map_err(damaged)?, length)?,
        Compression::WebP => webp(page, piece, &coded)?,
        Compression::Other(number) => {
            let method = CompressionMethod::from_u16_exhaustive(number as u16);
            return Err(ReadProblem::unsupported(format!("TIFF with {method:?} compression")));
        }
    };
    if plain.len() < length {
        return Err(damaged("it has too few samples"));
    }
    plain.truncate(length);
    Ok(plain.into())
}

/// What a decompressor gives, up to `most` bytes.
pub fn take(input: impl Read, most: usize) -> Result<Vec<u8>, ReadProblem> {
    let mut plain = Vec::new();
    input.take(most as u64).read_to_end(&mut plain).map_err(damaged)?;
    Ok(plain)
}

/// LZW in today's code, or in that from before TIFF 6.
fn lzw(mut coded: &[u8], length: usize) -> Vec<u8> {
    let mut decoder = match coded {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Decoder::new(BitOrder::Lsb, 8),
        _ => weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let (mut plain, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(coded, &mut plain[filled..]);
        (coded, filled) = (&coded[step.consumed_in..], filled + step.consumed_out);
        if !matches!(step.status, Ok(LzwStatus::Ok)) && step.consumed_out == 0 {
            break;
        }
    }
    plain.truncate(filled);
    plain
}

/// Each count is followed by so many bytes and one more, or if negative by a byte to repeat.
fn pack_bits(mut coded: &[u8], length: usize) -> Vec<u8> {
    let mut plain = Vec::new();
    while plain.len() < length
        && let Some(count) = coded.split_off_first().map(|count| count.cast_signed())
    {
        let run = usize::from(count.unsigned_abs()) + 1;
        match count {
            i8::MIN => {}
            -127..0 => plain.extend(coded.split_off_first().into_iter().cycle().take(run)),
            0.. => plain.extend(coded.split_off(..run.min(coded.len())).unwrap_or_default()),
        }
    }
    plain
}

fn group_4(page: &Page, piece: &Piece, coded: &[u8]) -> Result<Vec<u8>, ReadProblem> {
    let size = u16::try_from(piece.width).ok().zip(u16::try_from(piece.height).ok());
    let Some((width, height)) = size.filter(|_| page.format.bits == 1 && page.piece_bands() == 1)
    else {
        return Err(ReadProblem::unsupported("Group 4 compression at this size or depth"));
    };
    let mut plain = Vec::new();
    // Where it fails, rows are missing, which the caller reports.
    decode_g4(coded.iter().copied(), width, Some(height), |changes| {
        let row: Vec<u8> = pels(changes, width).map(|pel| (pel == Color::Black).into()).collect();
        plain.extend(pixels::pack(&row, row.len(), 1));
    });
    Ok(plain)
}

/// The components as they are stored, as the page's tags say what they mean.
fn jpeg(page: &Page, piece: &Piece, coded: &[u8]) -> Result<Vec<u8>, ReadProblem> {
    const MARKER_BYTES: usize = 2;
    // The shared tables are a JPEG file too, so their end marker and the piece's start marker go.
    let whole = match page.jpeg_tables.len().checked_sub(MARKER_BYTES) {
        Some(end) => {
            [&page.jpeg_tables[..end], coded.get(MARKER_BYTES..).unwrap_or_default()].concat()
        }
        None => coded.to_vec(),
    };
    let options = DecoderOptions::default().set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&whole[..]), options);
    decoder.decode_headers()?;
    let colours = decoder.input_colorspace().unwrap_or(ColorSpace::Unknown);
    let (width, height) = decoder.dimensions().unwrap_or_default();
    // Some writers pad the last strip to the height of the others.
    let is_as_declared = width == piece.width && height <= page.piece_size().1 as usize;
    if !is_as_declared || colours.num_components() != page.piece_bands() {
        return Err(damaged("its JPEG data is of another size"));
    }
    decoder.set_options(options.jpeg_set_out_colorspace(colours));
    Ok(decoder.decode()?)
}

fn webp(page: &Page, piece: &Piece, coded: &[u8]) -> Result<Vec<u8>, ReadProblem> {
    let decoder = WebPDecoder::new(Cursor::new(coded))?;
    let (width, height) = decoder.dimensions();
    let (channels, bands) = (decoder.color_type().channel_count().into(), page.piece_bands());
    if width as usize != piece.width || height as usize > piece.height || !(3..=4).contains(&bands)
    {
        return Err(damaged("its WebP data is of another size"));
    }
    let mut pixels = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut pixels)?;
    // A piece that is opaque throughout is stored without its alpha.
    let opaque =
        pixels.chunks(channels).flat_map(|pixel| pixel.iter().chain(&[u8::MAX]).take(bands));
    Ok(opaque.copied().collect())
}
