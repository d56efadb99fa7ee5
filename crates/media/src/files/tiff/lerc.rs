//! Esri's limited error raster compression, as libtiff puts it in a strip or tile.

use flate2::bufread::ZlibDecoder;
use ruzstd::decoding::StreamingDecoder;

use super::compression::{damaged, take};
use super::page::{Page, Piece};
use crate::files::ReadProblem;
use crate::files::layout::{ByteOrder, Stored};

const LERC_MAGIC: &[u8] = b"Lerc2 ";
const ZSTANDARD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
/// A blob is never much longer than its samples. This is room for its header and its mask.
const SLACK_BYTES: usize = 1 << 16;

/// A piece's samples, in the file's byte order.
pub fn expand(page: &Page, piece: &Piece, coded: &[u8]) -> Result<Vec<u8>, ReadProblem> {
    let stored = page.stored()?.ok_or_else(|| ReadProblem::unsupported("LERC of packed bits"))?;
    let longest = 2 * page.row_bytes(piece.width) * piece.height + SLACK_BYTES;
    let blob = if coded.starts_with(LERC_MAGIC) {
        coded.to_vec()
    } else if coded.starts_with(ZSTANDARD_MAGIC) {
        take(StreamingDecoder::new(coded).map_err(damaged)?, longest)?
    } else {
        take(ZlibDecoder::new(coded), longest)?
    };

    let info = lerc_reader::get_blob_info(&blob).map_err(damaged)?;
    let (depth, bands) = (info.depth as usize, page.piece_bands());
    // An alpha band that is only ever clear or opaque is stored as the blob's mask.
    let mask_is_alpha = stored == Stored::U8 && depth + 1 == bands;
    let is_as_declared = info.width as usize == piece.width && info.height as usize <= piece.height;
    if !is_as_declared || depth == 0 || depth != bands && !mask_is_alpha {
        return Err(damaged("its LERC data is of another size"));
    }
    let decoded = lerc_reader::decode_to_f64(&blob).map_err(damaged)?;
    let mut plain = Vec::new();
    for (at, pixel) in decoded.pixels.chunks(depth).enumerate() {
        let is_valid = decoded.mask.as_ref().is_none_or(|mask| mask[at] != 0);
        for &value in pixel {
            push(&mut plain, if is_valid { value } else { f64::NAN }, stored, page.order);
        }
        if mask_is_alpha {
            plain.push(if is_valid { u8::MAX } else { 0 });
        }
    }
    Ok(plain)
}

/// Appends a sample. NaN becomes 0 in an integer type.
fn push(plain: &mut Vec<u8>, value: f64, stored: Stored, order: ByteOrder) {
    let bits = match stored {
        Stored::F32 => (value as f32).to_bits().into(),
        Stored::F64 => value.to_bits(),
        _ => (value as i64).cast_unsigned(),
    };
    let bytes = bits.to_le_bytes().into_iter().take(stored.bytes() as usize);
    match order {
        ByteOrder::Little => plain.extend(bytes),
        ByteOrder::Big => plain.extend(bytes.rev()),
    }
}
