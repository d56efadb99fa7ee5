//! Families: the 2 x 2 children of a node, which lie in two columns of two rows.

use cliffless_kernels::simd::Simd;

use super::Stream;

const EVEN_COLUMNS: u64 = 0x5555_5555_5555_5555;

/// The first columns, in word `column` of a row, of the families of the nodes in `parents`.
#[inline(always)]
pub(super) fn of_parents(simd: impl Simd, parents: u64, column: usize) -> u64 {
    simd.deposit_bits(parents >> (32 * (column % 2)), EVEN_COLUMNS)
}

/// The opposite of [`of_parents`]: the nodes that have any of these children.
#[inline(always)]
pub(super) fn to_parents(simd: impl Simd, children: u64, column: usize) -> u64 {
    simd.extract_bits(children | children >> 1, EVEN_COLUMNS) << (32 * (column % 2))
}

/// Gives `families` their first test, and returns the significant members in each row. The
/// `certain` ones are known to have at least one.
///
/// Plain SPIHT spends four bits on each. Most have no such member or just one, so this prefix
/// code spends one bit on none and three more on one. It runs on all families at once, a question
/// at a time.
#[inline(always)]
pub(super) fn code(
    simd: impl Simd,
    stream: &mut impl Stream,
    families: u64,
    certain: u64,
    [upper, lower]: [u64; 2],
) -> Option<[u64; 2]> {
    let (a, b, c, d) = (upper, upper >> 1, lower, lower >> 1);
    let any = families & certain | stream.code(simd, families & !certain, a | b | c | d)?;
    let several = stream.code(simd, any, a & b | c & d | (a | b) & (c | d))?;
    let single = any & !several;

    // A single member's column and row; or, of several, the upper two as they are.
    let place = (b | d) & single | ((c | d) & single) << 1;
    let answers = stream.code(simd, any * 3, place | upper & (several * 3))?;
    let (first, second) = (answers & EVEN_COLUMNS, answers >> 1 & EVEN_COLUMNS);
    let column = single & !first | (single & first) << 1;
    let (a, b) = (first & several, second & several);

    // The lower two of several need no bit where it takes them to make two.
    let c = several & !(a | b) | stream.code(simd, a | b, c)?;
    let has_two = a & b | (a | b) & c;
    let d = several & !has_two | stream.code(simd, has_two, d)?;
    Some([column & !(second * 3) | a | b << 1, column & (second * 3) | c | d << 1])
}

#[cfg(test)]
mod tests {
    use cliffless_kernels::simd::Portable;

    use super::*;
    use crate::bits::{BitReader, BitWriter};

    #[test]
    fn every_pattern_reads_back_and_the_code_is_complete() {
        let mut kraft_sum = 0;
        for pattern in 0..16 {
            let (rows, mut writer) = ([pattern % 4, pattern / 4], BitWriter::default());
            assert_eq!(code(Portable, &mut writer, 1, 0, rows), Some(rows));
            kraft_sum += 64 >> writer.bit_count();
            let bytes = writer.into_bytes();
            assert_eq!(code(Portable, &mut BitReader::new(&bytes), 1, 0, [0; 2]), Some(rows));
        }
        assert_eq!(kraft_sum, 64);
    }
}
