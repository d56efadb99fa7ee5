//! Puts a page's samples together from its strips or tiles.

use std::borrow::Cow;

use super::compression::{self, Compression};
use super::mask;
use super::page::{Page, Piece};
use crate::Samples;
use crate::files::layout::{self, ByteOrder, Interleave, SampleLayout, Stored};
use crate::files::{Dimensions, ReadOptions, ReadProblem};

const Y_CB_CR: u32 = 6;
/// The chroma of grey.
const NO_CHROMA: f64 = 128.0;

/// The samples as they are stored. Those of an empty piece are `no_data`, or else 0, as in GDAL.
pub fn read(
    page: &Page,
    file: &[u8],
    no_data: Option<f64>,
    options: &ReadOptions,
) -> Result<Samples, ReadProblem> {
    let dimensions = checked_size(page, file, options)?;
    let row_bytes = page.row_bytes(dimensions.width);
    let plane_bytes = row_bytes * dimensions.height;
    let mut bytes = vec![0; plane_bytes * dimensions.bands / page.piece_bands()];
    for piece in page.pieces()?.filter(|piece| !piece.is_empty()) {
        let plain = expand(page, &piece, file)?;
        let start = page.row_bytes(piece.left);
        let plane = &mut bytes[piece.plane * plane_bytes..][..plane_bytes];
        let rows = plane.chunks_mut(row_bytes).skip(piece.top);
        for (row, part) in rows.zip(plain.chunks(page.row_bytes(piece.width))) {
            let length = part.len().min(row_bytes.saturating_sub(start));
            row[start.min(row_bytes)..][..length].copy_from_slice(&part[..length]);
        }
    }
    let mut samples = to_planes(page, dimensions, bytes)?;
    for piece in page.pieces()?.filter(Piece::is_empty) {
        for band in piece.plane..piece.plane + page.piece_bands() {
            let is_chroma = page.format.photometric == Y_CB_CR && band > 0;
            let value = if is_chroma { NO_CHROMA } else { no_data.unwrap_or(0.0) };
            mask::fill(&mut samples, places(&piece, band, dimensions), value);
        }
    }
    Ok(samples)
}

/// The page's size, if it and its pieces are within the limits, the file and the memory.
fn checked_size(
    page: &Page,
    file: &[u8],
    options: &ReadOptions,
) -> Result<Dimensions, ReadProblem> {
    let format = page.format;
    let dimensions = Dimensions::checked(
        format.width.into(),
        format.height.into(),
        format.bands.into(),
        options,
    )?;
    if page.pieces()?.any(|piece| piece.span.end > file.len() as u64) {
        return Err(ReadProblem::CutShort);
    }
    // The bytes as they are stored, and the planes that are made of them.
    let working_bytes = 2 * page.stored()?.map_or(4, Stored::bytes);
    dimensions.afford(working_bytes)?;
    let (width, height) = page.piece_size();
    let bands = page.piece_bands() as u64;
    Dimensions::checked(width.into(), height.into(), bands, options)?.afford(working_bytes)?;
    Ok(dimensions)
}

/// The rows of a piece that lie within the page, with no compression or predictor.
fn expand<'a>(page: &Page, piece: &Piece, file: &'a [u8]) -> Result<Cow<'a, [u8]>, ReadProblem> {
    let row_bytes = page.row_bytes(piece.width);
    let length = row_bytes * piece.height.min(page.format.height as usize - piece.top);
    let start = piece.span.start as usize;
    // Some writers miscount the bytes of plain samples, which the size gives anyway.
    let is_plain = page.compression == Compression::None;
    let end = if is_plain { start + length } else { piece.span.end as usize };
    let mut coded = Cow::from(file.get(start..end).ok_or(ReadProblem::CutShort)?);
    if page.is_bit_reversed {
        coded.to_mut().iter_mut().for_each(|byte| *byte = byte.reverse_bits());
    }
    let mut plain = compression::expand(page, piece, coded, length)?;
    page.predictor.undo(page, &mut plain, row_bytes)?;
    Ok(plain)
}

/// Where a piece's samples of one band are among the page's.
fn places(piece: &Piece, band: usize, dimensions: Dimensions) -> impl Iterator<Item = usize> {
    let Dimensions { width, height, .. } = dimensions;
    let columns = piece.left..width.min(piece.left + piece.width);
    let rows = piece.top..height.min(piece.top + piece.height);
    rows.flat_map(move |y| columns.clone().map(move |x| (band * height + y) * width + x))
}

fn to_planes(page: &Page, dimensions: Dimensions, bytes: Vec<u8>) -> Result<Samples, ReadProblem> {
    let (stored, order, bytes) = match page.stored()? {
        Some(stored) => (stored, page.order, bytes),
        None => {
            let (bits, across) = (page.format.bits as usize, dimensions.width * page.piece_bands());
            let rows = bytes.chunks(page.row_bytes(dimensions.width));
            let values = rows.flat_map(|row| layout::unpack(row, bits, across));
            let stored = match bits {
                ..8 => Stored::U8,
                8..16 => Stored::U16,
                _ => Stored::U32,
            };
            let widened =
                |value: u32| value.to_le_bytes().into_iter().take(stored.bytes() as usize);
            (stored, ByteOrder::Little, values.flat_map(widened).collect())
        }
    };
    let interleave = if page.is_planar { Interleave::Band } else { Interleave::Pixel };
    SampleLayout { dimensions, stored, interleave, order }
        .read(&mut bytes.as_slice(), bytes.len() as u64)
}
