//! One page's samples, as they are stored.
//!
//! The `tiff` crate refuses palettes and depths such as 12 bits, and drops an RGB picture's further bands. So each
//! page is first relabelled in memory as plain grey bands, and the crate is left only to decompress it.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::Tag;

use crate::Samples;
use crate::files::ReadProblem;
use crate::files::layout::{self, ByteOrder, Interleave, Layout, Shape, Stored};

pub type Source<'a> = Decoder<Cursor<&'a [u8]>>;

const LZW: u32 = 5;
pub const JPEG: u32 = 7;

/// What pages must share to be the bands of one cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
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
    pub form: Form,
    pub compression: u32,
    /// A thumbnail, an overview or a mask.
    pub is_auxiliary: bool,
    /// The rows to decode. The crate misplaces the last row of planar tiles unless that row is whole.
    pub rows: u32,
    directory: u64,
    is_planar: bool,
    is_bit_reversed: bool,
    tile_width: Option<u32>,
    /// The offset and length of each strip or tile.
    pieces: Vec<(u64, u64)>,
}

/// A tag's first value.
pub fn first(source: &mut Source, tag: Tag) -> Result<Option<u32>, ReadProblem> {
    Ok(source.find_tag_unsigned_vec(tag)?.and_then(|values| values.first().copied()))
}

impl Page {
    /// The page that the decoder is at.
    pub fn current(source: &mut Source, index: usize) -> Result<Self, ReadProblem> {
        let (width, height) = source.dimensions()?;
        let tile_width = first(source, Tag::TileWidth)?;
        let mut either = |strips, tiles| -> Result<Vec<u64>, ReadProblem> {
            Ok(source
                .find_tag_unsigned_vec(strips)?
                .or(source.find_tag_unsigned_vec(tiles)?)
                .unwrap_or_default())
        };
        let (offsets, lengths) = (
            either(Tag::StripOffsets, Tag::TileOffsets)?,
            either(Tag::StripByteCounts, Tag::TileByteCounts)?,
        );
        let directory = source.ifd_pointer().map_or(0, |pointer| pointer.0);
        let mut tag = |tag, default| first(source, tag).map(|value| value.unwrap_or(default));
        let is_planar = tag(Tag::PlanarConfiguration, 1)? == 2;
        let whole_rows = if is_planar { tag(Tag::TileLength, 1)? } else { 1 };
        Ok(Self {
            index,
            rows: height.checked_next_multiple_of(whole_rows).unwrap_or(u32::MAX),
            form: Form {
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
            is_planar,
            is_bit_reversed: tag(Tag::FillOrder, 1)? == 2,
            tile_width,
            pieces: offsets.into_iter().zip(lengths).collect(),
        })
    }

    /// The type of a sample that fills whole bytes; none for packed bits.
    fn stored(&self) -> Result<Option<Stored>, ReadProblem> {
        Ok(Some(match (self.form.sample_format, self.form.bits) {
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

    /// Rewrites the page in `file` as grey bands of 1, 8, 16, 32 or 64 bits, highest bit first.
    pub fn relabel(&self, file: &mut [u8]) -> Result<(), ReadProblem> {
        for &(offset, length) in &self.pieces {
            let range = usize::try_from(offset)
                .ok()
                .zip(usize::try_from(offset.saturating_add(length)).ok());
            let piece = range
                .and_then(|(start, end)| file.get_mut(start..end))
                .ok_or(ReadProblem::CutShort)?;
            if self.is_bit_reversed {
                piece.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
            }
            match piece {
                [] => {
                    return Err(ReadProblem::unsupported(
                        "a sparse TIFF, which leaves strips or tiles out,",
                    ));
                }
                [0, second, ..] if self.compression == LZW && *second & 1 == 1 => {
                    return Err(ReadProblem::unsupported("the LZW of TIFF files from before 1992"));
                }
                _ => {}
            }
        }
        let mut tags = vec![(Tag::PhotometricInterpretation, 1), (Tag::ImageLength, self.rows)];
        if self.stored()?.is_none() {
            let in_bits = |width: u32| width.saturating_mul(self.form.bits);
            tags.extend([(Tag::BitsPerSample, 1), (Tag::ImageWidth, in_bits(self.form.width))]);
            tags.extend(self.tile_width.map(|width| (Tag::TileWidth, in_bits(width))));
        }
        tags.into_iter()
            .try_for_each(|(tag, value)| set_tag(file, self.directory, tag, value))
            .ok_or(ReadProblem::CutShort)
    }

    /// Decodes the page, from a file in which it has been relabelled.
    pub fn samples(&self, source: &mut Source, shape: Shape) -> Result<Samples, ReadProblem> {
        let (planes, across) = if self.is_planar {
            (shape.bands, shape.width)
        } else {
            (1, shape.width * shape.bands)
        };
        let bits = self.form.bits as usize;
        let row_bytes = (across as u64 * bits as u64).div_ceil(8) as usize;
        let (plane_bytes, decoded_bytes) =
            (row_bytes * shape.height, row_bytes * self.rows as usize);
        let mut bytes = vec![0; decoded_bytes * planes];
        source.seek_to_image(self.index)?;
        source.read_image_bytes(&mut bytes)?;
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
        Layout { shape, stored, interleave, order: ByteOrder::NATIVE }
            .read(&mut bytes.as_slice(), bytes.len() as u64)
    }
}

/// Gives a tag, where a directory has it, one 32-bit value. Fails if the directory runs past the file's end.
fn set_tag(file: &mut [u8], directory: u64, tag: Tag, value: u32) -> Option<()> {
    const LONG: u64 = 4;
    let is_big_endian = file.starts_with(b"MM");
    let (count_bytes, word_bytes) = if file.get(2..4)?.contains(&43) { (8, 8) } else { (2, 4) };
    let encode = |number: u64, bytes: usize| match is_big_endian {
        true => number.to_be_bytes()[8 - bytes..].to_vec(),
        false => number.to_le_bytes()[..bytes].to_vec(),
    };
    let (count, entries) =
        file.get_mut(usize::try_from(directory).ok()?..)?.split_at_mut_checked(count_bytes)?;
    let fold = |number: usize, byte: &u8| number << 8 | usize::from(*byte);
    let count =
        if is_big_endian { count.iter().fold(0, fold) } else { count.iter().rfold(0, fold) };
    let code = encode(tag.to_u16().into(), 2);
    for entry in entries
        .chunks_exact_mut(4 + 2 * word_bytes)
        .take(count)
        .filter(|entry| entry.starts_with(&code))
    {
        let fields = [
            encode(LONG, 2),
            encode(1, word_bytes),
            encode(value.into(), 4),
            vec![0; word_bytes - 4],
        ];
        entry[2..].copy_from_slice(&fields.concat());
    }
    Some(())
}
