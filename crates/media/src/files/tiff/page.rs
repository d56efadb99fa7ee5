//! What a page's tags say of how its samples are stored.
//!
//! The `tiff` crate reads only the tags for us. Its own decoder refuses palettes, odd depths and
//! empty tiles, drops an RGB picture's further bands, and lacks compressions that GDAL writes.

use std::io::Cursor;
use std::ops::Range;

use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::compression::Compression;
use super::predictor::Predictor;
use crate::files::ReadProblem;
use crate::files::layout::{ByteOrder, Stored};

pub type TiffDecoder<'a> = Decoder<Cursor<&'a [u8]>>;

/// The bits of `NewSubfileType`.
const IS_REDUCED: u32 = 0b001;
const IS_MASK: u32 = 0b100;
/// The values of `SampleFormat`.
pub const UNSIGNED: u32 = 1;
const SIGNED: u32 = 2;
const FLOAT: u32 = 3;

/// What pages must share to be the bands of one cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageFormat {
    pub width: u32,
    pub height: u32,
    pub bands: u32,
    pub bits: u32,
    pub sample_format: u32,
    pub photometric: u32,
}

#[derive(Debug)]
pub struct Page {
    pub index: usize,
    pub format: PageFormat,
    pub order: ByteOrder,
    pub compression: Compression,
    pub predictor: Predictor,
    /// The tables that its JPEG pieces share.
    pub jpeg_tables: Vec<u8>,
    /// A thumbnail or an overview.
    pub is_reduced: bool,
    /// Whether it marks the pixels of another page that are there.
    pub is_mask: bool,
    pub is_planar: bool,
    pub is_bit_reversed: bool,
    is_tiled: bool,
    /// The size of a strip or tile.
    piece_width: u32,
    piece_height: u32,
    /// Where each strip or tile is in the file.
    spans: Vec<Range<u64>>,
}

/// A strip or a tile.
pub struct Piece {
    /// Where it is in the file.
    pub span: Range<u64>,
    /// Its band, or 0 if it has them all.
    pub plane: usize,
    pub left: usize,
    pub top: usize,
    /// Its pixels in a row and its rows. A tile at an edge is padded, and so reaches past the page.
    pub width: usize,
    pub height: usize,
}

impl Piece {
    /// Whether it has neither a place nor bytes, as GDAL leaves one that would hold no data.
    pub fn is_empty(&self) -> bool {
        self.span == (0..0)
    }
}

/// A tag's first value.
pub fn first(decoder: &mut TiffDecoder, tag: Tag) -> Result<Option<u32>, ReadProblem> {
    Ok(decoder.find_tag_unsigned_vec(tag)?.and_then(|values| values.first().copied()))
}

impl Page {
    /// The page that the decoder is at.
    pub fn current(decoder: &mut TiffDecoder, index: usize) -> Result<Self, ReadProblem> {
        let (width, height) = decoder.dimensions()?;
        let tile = first(decoder, Tag::TileWidth)?.zip(first(decoder, Tag::TileLength)?);
        let mut either = |strips, tiles| -> Result<Vec<u64>, ReadProblem> {
            Ok(decoder
                .find_tag_unsigned_vec(strips)?
                .or(decoder.find_tag_unsigned_vec(tiles)?)
                .unwrap_or_default())
        };
        let offsets = either(Tag::StripOffsets, Tag::TileOffsets)?;
        let lengths = either(Tag::StripByteCounts, Tag::TileByteCounts)?;
        let spans =
            offsets.into_iter().zip(lengths).map(|(at, length)| at..at.saturating_add(length));
        let is_big_endian = decoder.inner().get_ref().starts_with(b"MM");
        let jpeg_tables = decoder.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default();
        let mut tag = |tag, default| first(decoder, tag).map(|value| value.unwrap_or(default));
        let compression = Compression::from_tag(tag(Tag::Compression, 1)?);
        let subfile_type = tag(Tag::NewSubfileType, 0)?;
        let (piece_width, piece_height) =
            tile.unwrap_or((width, tag(Tag::RowsPerStrip, height)?.min(height)));
        Ok(Self {
            index,
            format: PageFormat {
                width,
                height,
                bands: tag(Tag::SamplesPerPixel, 1)?,
                bits: tag(Tag::BitsPerSample, 1)?,
                sample_format: tag(Tag::SampleFormat, UNSIGNED)?,
                photometric: tag(Tag::PhotometricInterpretation, 1)?,
            },
            order: if is_big_endian { ByteOrder::Big } else { ByteOrder::Little },
            compression,
            predictor: Predictor::from_tag(tag(Tag::Predictor, 1)?, compression),
            jpeg_tables,
            is_reduced: subfile_type & IS_REDUCED != 0,
            is_mask: subfile_type & IS_MASK != 0,
            is_planar: tag(Tag::PlanarConfiguration, 1)? == 2,
            is_bit_reversed: tag(Tag::FillOrder, 1)? == 2,
            is_tiled: tile.is_some(),
            piece_width: piece_width.max(1),
            piece_height: piece_height.max(1),
            spans: spans.collect(),
        })
    }

    /// The type of a sample that fills whole bytes; none for packed bits.
    pub fn stored(&self) -> Result<Option<Stored>, ReadProblem> {
        Ok(Some(match (self.format.sample_format, self.format.bits) {
            (UNSIGNED, 8) => Stored::U8,
            (UNSIGNED, 16) => Stored::U16,
            (UNSIGNED, 32) => Stored::U32,
            (UNSIGNED, 64) => Stored::U64,
            (SIGNED, 8) => Stored::I8,
            (SIGNED, 16) => Stored::I16,
            (SIGNED, 32) => Stored::I32,
            (SIGNED, 64) => Stored::I64,
            (FLOAT, 16) => Stored::F16,
            (FLOAT, 32) => Stored::F32,
            (FLOAT, 64) => Stored::F64,
            // Writers disagree on the order of the bytes of 24 bits.
            (UNSIGNED, 1..=23 | 25..=31) if self.compression != Compression::Jpeg => {
                return Ok(None);
            }
            (kind, bits) => {
                let kind = ["unsigned", "signed", "float"]
                    .get(kind.wrapping_sub(1) as usize)
                    .unwrap_or(&"complex");
                return Err(ReadProblem::unsupported(format!(
                    "TIFF with {bits}-bit {kind} samples"
                )));
            }
        }))
    }

    pub fn piece_count(&self) -> usize {
        self.spans.len()
    }

    /// The width and height of its largest piece.
    pub fn piece_size(&self) -> (u32, u32) {
        (self.piece_width, self.piece_height)
    }

    /// The bands that a piece holds.
    pub fn piece_bands(&self) -> usize {
        if self.is_planar { 1 } else { self.format.bands as usize }
    }

    /// The bytes that so many pixels take in a row of a piece.
    pub fn row_bytes(&self, pixels: usize) -> usize {
        (pixels as u64 * self.piece_bands() as u64 * u64::from(self.format.bits)).div_ceil(8)
            as usize
    }

    /// Its strips or tiles, unless it lists too few to cover it.
    pub fn pieces(&self) -> Result<impl Iterator<Item = Piece>, ReadProblem> {
        let (width, height) = (self.piece_width as usize, self.piece_height as usize);
        let rows = self.format.height as usize;
        let across = (self.format.width as usize).div_ceil(width);
        let in_plane = across * rows.div_ceil(height);
        let count = in_plane * self.format.bands as usize / self.piece_bands();
        let too_few = || ReadProblem::damaged("it lists too few strips or tiles for its size");
        let spans = self.spans.get(..count).ok_or_else(too_few)?;
        Ok(spans.iter().enumerate().map(move |(number, span)| {
            let top = number % in_plane / across * height;
            Piece {
                span: span.clone(),
                plane: number / in_plane,
                left: number % across * width,
                top,
                width,
                height: if self.is_tiled { height } else { height.min(rows - top) },
            }
        }))
    }
}
