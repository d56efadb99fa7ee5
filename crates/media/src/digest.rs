//! A short hash of a raster's samples, to show that a copy is exact.

use crate::{Raster, Sample, each_type};

impl Raster {
    /// The same for two rasters only if their size and samples are, on any processor.
    pub fn digest(&self) -> [u8; 16] {
        let mut hasher = blake3::Hasher::new();
        for length in [self.width, self.height, self.bands.count()] {
            hasher.update(&(length as u64).to_le_bytes());
        }
        each_type!(&self.samples, values => absorb(&mut hasher, values));
        let mut digest = [0; 16];
        hasher.finalize_xof().fill(&mut digest);
        digest
    }
}

fn absorb<T: Sample>(hasher: &mut blake3::Hasher, values: &[T]) {
    let mut bytes = vec![0; 1 << 16];
    for values in values.chunks(bytes.len() / T::BYTES) {
        values
            .iter()
            .zip(bytes.chunks_exact_mut(T::BYTES))
            .for_each(|(value, to)| value.put_le(to));
        hasher.update(&bytes[..size_of_val(values)]);
    }
}
