//! The differences that a writer takes along each row, so that it compresses better.

use std::borrow::Cow;

use super::compression::Compression;
use super::page::Page;
use crate::files::ReadProblem;
use crate::files::layout::ByteOrder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predictor {
    None,
    /// Each sample less the one of the pixel before.
    Samples,
    /// For floats: the highest byte of every sample, then the next, and so on, as differences.
    Bytes,
}

impl Predictor {
    /// Editors leave the tag behind when they change the compression, so libtiff heeds it only with
    /// those that take a predictor.
    pub fn from_tag(value: u32, compression: Compression) -> Self {
        use Compression::{Deflate, Lzma, Lzw, Zstandard};
        match (value, compression) {
            (2, Lzw | Deflate | Lzma | Zstandard) => Self::Samples,
            (3, Lzw | Deflate | Lzma | Zstandard) => Self::Bytes,
            _ => Self::None,
        }
    }

    /// Turns rows of differences back into samples, in the file's byte order.
    pub fn undo(
        self,
        page: &Page,
        rows: &mut Cow<'_, [u8]>,
        row_bytes: usize,
    ) -> Result<(), ReadProblem> {
        let undo_row = match self {
            Self::None => return Ok(()),
            Self::Samples => add_samples,
            Self::Bytes => add_bytes,
        };
        let Some(stored) = page.stored()? else {
            let bits = page.format.bits;
            return Err(ReadProblem::unsupported(format!(
                "a TIFF predictor on {bits}-bit samples"
            )));
        };
        let (size, bands) = (stored.bytes() as usize, page.piece_bands());
        rows.to_mut().chunks_mut(row_bytes).for_each(|row| undo_row(row, size, bands, page.order));
        Ok(())
    }
}

/// Where the byte of this significance, counted from the lowest, is within a sample.
fn place(significance: usize, size: usize, order: ByteOrder) -> usize {
    if order == ByteOrder::Little { significance } else { size - 1 - significance }
}

fn add_samples(row: &mut [u8], size: usize, bands: usize, order: ByteOrder) {
    let pixel = size * bands;
    for sample in (pixel..row.len()).step_by(size) {
        let mut carry = 0;
        for at in (0..size).map(|significance| sample + place(significance, size, order)) {
            let sum = u16::from(row[at]) + u16::from(row[at - pixel]) + carry;
            (row[at], carry) = (sum as u8, sum >> 8);
        }
    }
}

fn add_bytes(row: &mut [u8], size: usize, bands: usize, order: ByteOrder) {
    add_samples(row, 1, bands, order);
    let gathered = row.to_vec();
    for (significance, bytes) in gathered.chunks(row.len() / size).rev().enumerate() {
        let at = place(significance, size, order);
        row.chunks_mut(size).zip(bytes).for_each(|(sample, &byte)| sample[at] = byte);
    }
}
