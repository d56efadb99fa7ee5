//! Products of single-precision matrices, with the same bits on every processor.
//!
//! Each sum runs in order, and no multiplication is fused with an addition.

use crate::Isa;

/// A matrix within a slice. Its rows may overlap, as a convolution's windows do.
#[derive(Clone, Copy, Debug)]
pub struct Strided<'a> {
    pub values: &'a [f32],
    pub row_step: usize,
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
    let last =
        (rows - 1).strict_mul(left.row_step).strict_add((depth - 1).strict_mul(left.column_step));
    assert!(last < left.values.len());
    #[cfg(target_arch = "x86_64")]
    if crate::simd::accelerated(isa).is_some() {
        // SAFETY: the processor has AVX2, and the last element of `left` is in bounds.
        return unsafe { avx2::multiply_add(sums, left, right, columns) };
    }
    let _ = isa;
    for (row, sums) in sums.chunks_exact_mut(columns).enumerate() {
        for (inner, right) in right.chunks_exact(columns).enumerate() {
            let factor = left.values[row * left.row_step + inner * left.column_step];
            sums.iter_mut().zip(right).for_each(|(sum, value)| *sum += factor * value);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::Strided;

    /// # Safety
    /// `columns` is a multiple of 8, and `left` has every element that the product reads.
    #[target_feature(enable = "avx2")]
    pub unsafe fn multiply_add(sums: &mut [f32], left: Strided, right: &[f32], columns: usize) {
        let (rows, mut row) = (sums.len() / columns, 0);
        while row < rows {
            let is_wide = columns.is_multiple_of(16);
            // SAFETY: each block's rows exist, and its vectors divide the columns.
            row += unsafe {
                match rows - row {
                    5.. if is_wide => block::<5, 2>(sums, left, right, columns, row),
                    8.. => block::<8, 1>(sums, left, right, columns, row),
                    _ if is_wide => block::<1, 2>(sums, left, right, columns, row),
                    _ => block::<1, 1>(sums, left, right, columns, row),
                }
            };
        }
    }

    /// Does `ROWS` rows from `first` on, `VECTORS` vectors at a time, and returns `ROWS`.
    ///
    /// # Safety
    /// As for [`multiply_add`]; also those rows exist, and `8 * VECTORS` divides `columns`.
    #[target_feature(enable = "avx2")]
    unsafe fn block<const ROWS: usize, const VECTORS: usize>(
        sums: &mut [f32],
        left: Strided,
        right: &[f32],
        columns: usize,
        first: usize,
    ) -> usize {
        let (depth, sums) = (right.len() / columns, sums.as_mut_ptr());
        for column in (0..columns).step_by(8 * VECTORS) {
            let place = |row: usize, vector: usize| row * columns + column + 8 * vector;
            // SAFETY: by the contract, every place is inside its matrix.
            unsafe {
                let mut block = [[_mm256_setzero_ps(); VECTORS]; ROWS];
                for (row, vectors) in block.iter_mut().enumerate() {
                    for (vector, sum) in vectors.iter_mut().enumerate() {
                        *sum = _mm256_loadu_ps(sums.add(place(first + row, vector)));
                    }
                }
                for inner in 0..depth {
                    for (row, vectors) in block.iter_mut().enumerate() {
                        let at = (first + row) * left.row_step + inner * left.column_step;
                        let factor = _mm256_set1_ps(*left.values.get_unchecked(at));
                        for (vector, sum) in vectors.iter_mut().enumerate() {
                            let values = _mm256_loadu_ps(right.as_ptr().add(place(inner, vector)));
                            *sum = _mm256_add_ps(*sum, _mm256_mul_ps(factor, values));
                        }
                    }
                }
                for (row, vectors) in block.iter().enumerate() {
                    for (vector, sum) in vectors.iter().enumerate() {
                        _mm256_storeu_ps(sums.add(place(first + row, vector)), *sum);
                    }
                }
            }
        }
        ROWS
    }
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
