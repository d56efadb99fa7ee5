//! Eight bytes from each of several rows of a map, under one check of bounds.

/// Panics unless `N` rows of 8 bytes fit.
#[inline(always)]
fn check<const N: usize>(length: usize, first: usize, stride: usize) {
    let end = stride.checked_mul(N - 1).and_then(|span| span.checked_add(first));
    assert!(end.is_some_and(|end| end < length.saturating_sub(7)), "rows past the end of a map");
}

/// The 8 bytes from `first` on, packed little-endian, then those of the rows below.
#[inline(always)]
pub fn load_rows<const N: usize>(map: &[i8], first: usize, stride: usize) -> [u64; N] {
    check::<N>(map.len(), first, stride);
    let mut rows = [0; N];
    for (row, word) in rows.iter_mut().enumerate() {
        // SAFETY: the last row is in bounds, and so are those before it.
        *word = u64::from_le_bytes(unsafe { *map.as_ptr().add(first + row * stride).cast() });
    }
    rows
}

/// Adds to the 8 bytes from `first` on, then to those of the rows below, stopping at 255.
#[inline(always)]
pub fn add_rows<const N: usize>(
    simd: impl super::Simd,
    map: &mut [u8],
    first: usize,
    stride: usize,
    addends: &[[u8; 8]; N],
) {
    check::<N>(map.len(), first, stride);
    for (row, addends) in addends.iter().enumerate() {
        // SAFETY: as for `load_rows`, and only one row is borrowed at a time.
        let bytes = unsafe { &mut *map.as_mut_ptr().add(first + row * stride).cast() };
        simd.add_saturating(bytes, addends);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;

    #[test]
    #[cfg(panic = "unwind")]
    fn rows_are_those_that_indexing_gives_and_none_may_pass_the_end() {
        use std::panic::catch_unwind;

        let map: Vec<i8> = (0..40).collect();
        for (first, stride) in
            (0..41).flat_map(|first| [0, 5, 16, 17].map(|stride| (first, stride)))
        {
            let eight = |row: usize| map.get(first + row * stride..)?.first_chunk::<8>();
            let word = |row| Some(u64::from_le_bytes(eight(row)?.map(i8::cast_unsigned)));
            let expected: Option<Vec<u64>> = (0..3).map(word).collect();
            assert_eq!(
                catch_unwind(|| load_rows::<3>(&map, first, stride).to_vec()).ok(),
                expected
            );
        }
        assert!(catch_unwind(|| load_rows::<3>(&map, 0, usize::MAX / 2 + 1)).is_err());
    }

    #[test]
    fn rows_that_overlap_add_up() {
        let mut map = [0; 13];
        add_rows(Portable, &mut map, 1, 4, &[[200; 8], [100; 8]]);
        assert_eq!(map, [0, 200, 200, 200, 200, 255, 255, 255, 255, 100, 100, 100, 100]);
    }
}
