//! A few bytes of varying length, held without an allocator.

use core::ops::Deref;

/// Up to `N` bytes, such as a header or a varint. It dereferences to a slice.
#[derive(Clone, Copy, Debug)]
pub struct InlineBytes<const N: usize> {
    bytes: [u8; N],
    length: usize,
}

impl<const N: usize> InlineBytes<N> {
    pub(crate) const EMPTY: Self = Self { bytes: [0; N], length: 0 };

    /// Appends bytes, for which there must be room.
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.bytes[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }
}

impl<const N: usize> Deref for InlineBytes<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}
