//! A table of equally long symbols, laid out for the vector kernels.

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{StridedRows, sum};

const CACHE_LINE: usize = 64;

pub(super) struct Symbols {
    bytes: Vec<u8>,
    /// Where the first row starts, so that every row starts a cache line.
    start: usize,
    stride: usize,
}

impl Symbols {
    pub fn zeroed(rows: usize, width: usize) -> Self {
        Self::reusing(Vec::new(), rows, width, 0)
    }

    /// A table in the memory of an earlier one, which saves faulting its pages in again. Only the
    /// first `cleared` rows are sure to be zero.
    pub fn reusing(mut bytes: Vec<u8>, rows: usize, width: usize, cleared: usize) -> Self {
        let stride = width.next_multiple_of(CACHE_LINE);
        let length = rows * stride + CACHE_LINE;
        if bytes.len() == length {
            bytes[..cleared * stride + CACHE_LINE].fill(0);
        } else {
            bytes = vec![0; length];
        }
        Self { start: bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE, bytes, stride }
    }

    pub fn into_memory(self) -> Vec<u8> {
        self.bytes
    }

    /// A row with its padding, which never mixes with the bytes before it.
    pub fn row(&self, row: usize) -> &[u8] {
        &self.bytes[self.start + row * self.stride..][..self.stride]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [u8] {
        &mut self.bytes[self.start + row * self.stride..][..self.stride]
    }

    /// Sets `output` to the XOR of `start` and the rows `picks`.
    pub fn sum(&self, output: &mut [u8], start: Option<&[u8]>, picks: &[u16]) {
        let table = StridedRows { bytes: &self.bytes[self.start..], stride: self.stride };
        sum(Isa::best(), output, start, table, picks);
    }

    /// Sets `row` to the XOR of `start` and the rows `picks`, which all come before it.
    pub fn derive(&mut self, row: usize, start: Option<&[u8]>, picks: &[u16]) {
        let (bytes, rest) = self.bytes[self.start..].split_at_mut(row * self.stride);
        let output = &mut rest[..start.map_or(self.stride, <[u8]>::len)];
        sum(Isa::best(), output, start, StridedRows { bytes, stride: self.stride }, picks);
    }
}
