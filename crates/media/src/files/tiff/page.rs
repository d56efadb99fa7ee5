//! One page's samples, as they are stored.
//!
//! The `tiff` crate refuses palettes and depths such as 12 bits, drops an RGB picture's further
//! bands, misplaces the last row of planar tiles unless it is whole, and fails on some LZW tiles.
//! So each page is first rewritten in memory as plain grey bands that it reads well.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::rewrite::{expand_lzw, set_tag};
use crate::Samples;
use crate::files::layout::{self, ByteOrder, Interleave, SampleLayout, Stored};
use crate::files::{Dimensions, ReadProblem};

pub type TiffDecoder<'a> = Decoder<Cursor<&'a [u8]>>;

const LZW: u32 = 5;
pub const JPEG: u32 = 7;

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
    pub compression: u32,
    /// A thumbnail, an overview or a mask.
    pub is_auxiliary: bool,
    directory: u64,
    is_planar: bool,
    is_bit_reversed: bool,
    is_tiled: bool,
    /// The width and height of a strip or tile.
    piece_size: (u32, u32),
    /// The offset and length of each strip or tile.
    pieces: Vec<(u64, u64)>,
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
        let (offsets, lengths) = (
            either(Tag::StripOffsets, Tag::TileOffsets)?,
            either(Tag::StripByteCounts, Tag::TileByteCounts)?,
        );
        let directory = decoder.ifd_pointer().map_or(0, |pointer| pointer.0);
        let mut tag = |tag, default| first(decoder, tag).map(|value| value.unwrap_or(default));
        Ok(Self {
            index,
            format: PageFormat {
                width,
                height,
                bands: tag(Tag::SamplesPerPixel, 1)?,
                bits: tag(Tag::BitsPerSample, 1)?,
                sample_format: tag(Tag::SampleFormat, 1)?,
                photometric: tag(Tag::PhotometricInterpretation, 1)?,
            },
            compression: tag(Tag::Compression, 1)?,
            is_auxiliary: tag(Tag::NewSubfileType, 0)? & 0b101 != 0,
            directory,
            is_planar: tag(Tag::PlanarConfiguration, 1)? == 2,
            is_bit_reversed: tag(Tag::FillOrder, 1)? == 2,
            is_tiled: tile.is_some(),
            piece_size: tile.unwrap_or((width, tag(Tag::RowsPerStrip, height)?.min(height))),
            pieces: offsets.into_iter().zip(lengths).collect(),
        })
    }

    /// The type of a sample that fills whole bytes; none for packed bits.
    fn stored(&self) -> Result<Option<Stored>, ReadProblem> {
        Ok(Some(match (self.format.sample_format, self.format.bits) {
            (1, 8) => Stored::U8,
            (1, 16) => Stored::U16,
            (1, 32) => Stored::U32,
            (1, 64) => Stored::U64,
            (2, 8) => Stored::I8,
            (2, 16) => Stored::I16,
            (2, 32) => Stored::I32,
            (2, 64) => Stored::I64,
            (3, 32) => Stored::F32,
            (3, 64) => Stored::F64,
            (1, 1..16) if self.compression != JPEG => return Ok(None),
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

    /// The memory that reading takes for each sample. LZW is expanded into a file that grows.
    pub fn working_bytes(&self) -> Result<u64, ReadProblem> {
        let copies = if self.compression == LZW { 4 } else { 2 };
        Ok(copies * self.stored()?.map_or(2, Stored::bytes))
    }

    pub fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    /// The width and height, with the padding that makes tiles whole.
    pub fn padded_size(&self) -> (u32, u32) {
        let padded = |side: u32, step| {
            side.checked_next_multiple_of(if self.is_tiled { step } else { 1 }).unwrap_or(u32::MAX)
        };
        (
            padded(self.format.width, self.piece_size.0),
            padded(self.format.height, self.piece_size.1),
        )
    }

    fn row_bytes(&self, width: u32) -> usize {
        let bands = if self.is_planar { 1 } else { self.format.bands };
        (u64::from(width) * u64::from(bands) * u64::from(self.format.bits)).div_ceil(8) as usize
    }

    /// Rewrites the page in `file` as grey bands of 1, 8, 16, 32 or 64 bits, highest bit first.
    pub fn rewrite(&self, file: &mut Vec<u8>) -> Result<(), ReadProblem> {
        let ((piece_width, piece_rows), rows) = (self.piece_size, self.padded_size().1);
        let mut tags =
            vec![(Tag::PhotometricInterpretation, vec![1]), (Tag::ImageLength, vec![rows])];
        if self.stored()?.is_none() {
            let in_bits = |width: u32| vec![width.saturating_mul(self.format.bits)];
            tags.push((Tag::BitsPerSample, vec![1]));
            tags.extend([
                (Tag::ImageWidth, in_bits(self.format.width)),
                (Tag::TileWidth, in_bits(piece_width)),
            ]);
        }
        let (original_length, mut expanded) = (file.len(), Vec::new());
        let tops = (0..rows).step_by(piece_rows.max(1) as usize).cycle();
        for (&(offset, length), top) in self.pieces.iter().zip(tops) {
            let range = usize::try_from(offset)
                .ok()
                .zip(usize::try_from(offset.saturating_add(length)).ok());
            let piece = range
                .and_then(|(start, end)| file[..original_length].get_mut(start..end))
                .ok_or(ReadProblem::CutShort)?;
            if piece.is_empty() {
                return Err(ReadProblem::unsupported("a TIFF file with empty strips or tiles"));
            }
            if self.is_bit_reversed {
                piece.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
            }
            if self.compression == LZW {
                let plain = expand_lzw(
                    piece,
                    self.row_bytes(piece_width) * piece_rows.min(rows - top) as usize,
                )?;
                expanded.push(
                    u32::try_from(file.len())
                        .map_err(|_| ReadProblem::unsupported("over 4 GB of LZW in TIFF"))?,
                );
                file.extend(plain);
            }
        }
        if self.compression == LZW {
            let offsets = if self.is_tiled { Tag::TileOffsets } else { Tag::StripOffsets };
            tags.extend([(Tag::Compression, vec![1]), (offsets, expanded)]);
        }
        let outcome =
            tags.iter().try_for_each(|(tag, values)| set_tag(file, self.directory, *tag, values));
        outcome.ok_or(ReadProblem::CutShort)
    }

    /// Decodes the page, from a file in which it has been rewritten.
    pub fn samples(
        &self,
        decoder: &mut TiffDecoder,
        dimensions: Dimensions,
    ) -> Result<Samples, ReadProblem> {
        let (planes, across) = if self.is_planar {
            (dimensions.bands, dimensions.width)
        } else {
            (1, dimensions.width * dimensions.bands)
        };
        let bits = self.format.bits as usize;
        let row_bytes = self.row_bytes(self.format.width);
        let (plane_bytes, decoded_bytes) =
            (row_bytes * dimensions.height, row_bytes * self.padded_size().1 as usize);
        let mut bytes = vec![0; decoded_bytes * planes];
        decoder.seek_to_image(self.index)?;
        decoder.read_image_bytes(&mut bytes)?;
        if decoded_bytes > plane_bytes {
            bytes = bytes
                .chunks(decoded_bytes)
                .map(|plane| &plane[..plane_bytes])
                .collect::<Vec<_>>()
                .concat();
        }
        let stored = match self.stored()? {
            Some(stored) => stored,
            None => {
                let values =
                    bytes.chunks(row_bytes).flat_map(|row| layout::unpack(row, bits, across));
                bytes = match bits {
                    ..8 => values.map(|value| value as u8).collect(),
                    _ => values.flat_map(|value| (value as u16).to_ne_bytes()).collect(),
                };
                if bits < 8 { Stored::U8 } else { Stored::U16 }
            }
        };
        let interleave = if self.is_planar { Interleave::Band } else { Interleave::Pixel };
        SampleLayout { dimensions, stored, interleave, order: ByteOrder::NATIVE }
            .read(&mut bytes.as_slice(), bytes.len() as u64)
    }
}
