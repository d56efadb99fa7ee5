//! Products of single-precision matrices, with the same bits on every processor.
//!
//! Each sum runs in order, and no multiplication is fused with an addition.

use crate::{Isa, with_simd};

/// A matrix within a slice. Its rows may overlap, as a convolution's windows do.
#[derive(Clone, Copy, Debug)]
pub struct Strided<'a> {
    /// The elements, starting with the top left one.
    pub values: &'a [f32],
    /// How far it is in `values` from an element to the one below it.
    pub row_step: usize,
    /// How far it is in `values` from an element to the one on its right.
    pub column_step: usize,
}

/// Adds `left` times `right` to `sums`. Both of those are row after row, `columns` wide.
///
/// # Panics
/// If `columns` is not a multiple of 8, or `left` is too short.
pub fn multiply_add(isa: Isa, sums: &mut [f32], left: Strided, right: &[f32], columns: usize) {
    assert!(columns.is_multiple_of(8) && columns > 0);
    let (rows, depth) = (sums.len() / columns, right.len() / columns);
    if rows == 0 || depth == 0 {
        return;
    }
    let (is_wide, mut row) = (columns.is_multiple_of(16), 0);
    with_simd!(isa, |_| while row < rows {
        let left = Strided { values: &left.values[row * left.row_step..], ..left };
        let sums = &mut sums[row * columns..];
        row += match rows - row {
            5.. if is_wide => block::<5, 16>(sums, left, right, columns),
            8.. => block::<8, 8>(sums, left, right, columns),
            _ if is_wide => block::<1, 16>(sums, left, right, columns),
            _ => block::<1, 8>(sums, left, right, columns),
        };
    });
}

/// Does the first `ROWS` rows, `WIDTH` columns at a time, and returns `ROWS`. The sums fit in
/// registers, and the compiler vectorises them for each instruction set.
#[inline(always)]
fn block<const ROWS: usize, const WIDTH: usize>(
    sums: &mut [f32],
    left: Strided,
    right: &[f32],
    columns: usize,
) -> usize {
    let last_inner = (right.len() / columns).strict_sub(1).strict_mul(left.column_step);
    assert!((ROWS - 1).strict_mul(left.row_step).strict_add(last_inner) < left.values.len());
    for column in (0..columns).step_by(WIDTH) {
        let mut block = [[0.0; WIDTH]; ROWS];
        for (row, block) in block.iter_mut().enumerate() {
            block.copy_from_slice(&sums[row * columns + column..][..WIDTH]);
        }
        for (inner, right) in right.chunks_exact(columns).enumerate() {
            let right: [f32; WIDTH] = *right[column..].first_chunk().expect("whole blocks");
            for (row, block) in block.iter_mut().enumerate() {
                let at = row * left.row_step + inner * left.column_step;
                // SAFETY: the assertion covers the last row's last element.
                let factor = unsafe { *left.values.get_unchecked(at) };
                for (sum, value) in block.iter_mut().zip(right) {
                    *sum += factor * value;
                }
            }
        }
        for (row, block) in block.iter().enumerate() {
            sums[row * columns + column..][..WIDTH].copy_from_slice(block);
        }
    }
    ROWS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_plain_sums_bit_for_bit() {
        let values: Vec<f32> = (0..2000_u32).map(|i| (i * i % 97) as f32 / 7.0 - 6.0).collect();
        for (rows, depth, columns, row_step, column_step) in
            [(13, 9, 32, 3, 1), (19, 20, 8, 1, 16), (1, 1, 24, 0, 0)]
        {
            let (left, right) = (
                Strided { values: &values, row_step, column_step },
                &values[5..][..depth * columns],
            );
            let term = |at: usize, inner: usize| {
                values[at / columns * row_step + inner * column_step]
                    * right[inner * columns + at % columns]
            };
            let sum = |at| (0..depth).fold(0.5, |sum, inner| sum + term(at, inner));
            let expected: Vec<f32> = (0..rows * columns).map(sum).collect();
            for isa in Isa::all() {
                let mut sums = vec![0.5; rows * columns];
                multiply_add(isa, &mut sums, left, right, columns);
                assert_eq!(sums, expected, "{isa:?}");
            }
        }
    }
}
