//! Reed-Solomon encoding in 257 bytes of state, one shard at a time.
//!
//! Shard r is the value at r of the polynomial through the k data shards at 0 to k - 1. By Lagrange
//! interpolation it is a sum of the data shards, each times a coefficient. The `cliffless-fec`
//! crate has the same code with SIMD, and its decoder.

use crate::gf256::{EXP, LOG, ORDER, mul};

/// The most shards, data and parity together, that a group has.
pub const MAX_SHARDS: usize = 255;

/// Makes any shard of a code with `k` data shards.
///
/// ```
/// use cliffless_wire::rs::RsEncoder;
///
/// let encoder = RsEncoder::new(2);
/// let mut parity = [0; 2];
/// encoder.accumulate(0, &[1, 0], 2, &mut parity);
/// encoder.accumulate(1, &[0, 1], 2, &mut parity);
/// assert_eq!(parity, [3, 2]);
/// ```
#[derive(Clone, Debug)]
pub struct RsEncoder {
    k: u8,
    /// For each point, the logarithm of the product of its differences from the other data points.
    log_products: [u8; 256],
}

impl RsEncoder {
    /// An encoder for `k` data shards.
    pub fn new(k: u8) -> Self {
        let mut encoder = Self { k: 0, log_products: [0; 256] };
        encoder.set_k(k);
        encoder
    }

    /// Changes the number of data shards. Raising it costs only the shards that are added, so an
    /// object's levels together cost no more to set up than its weakest.
    pub fn set_k(&mut self, k: u8) {
        if k < self.k {
            self.k = 0;
            self.log_products.fill(0);
        }
        for added in self.k..k {
            // A point's difference from itself adds nothing, as `LOG[0]` is 0.
            for (point, log) in self.log_products.iter_mut().enumerate() {
                let difference = point ^ usize::from(added);
                *log = ((usize::from(*log) + usize::from(LOG[difference])) % ORDER) as u8;
            }
        }
        self.k = k;
    }

    /// Adds to `shard` the part of it that comes from the data shard `data`.
    ///
    /// Starting from zeros, `shard` is complete once each of the `k` data shards has been added.
    ///
    /// # Panics
    /// If `data_index` is not below `k`, or the slices differ in length.
    pub fn accumulate(&self, data_index: u8, data: &[u8], shard_index: u8, shard: &mut [u8]) {
        assert!(data_index < self.k && data.len() == shard.len());
        let coefficient = self.coefficient(data_index, shard_index);
        for (sum, &byte) in shard.iter_mut().zip(data) {
            *sum ^= mul(coefficient, byte);
        }
    }

    /// The Lagrange basis polynomial of `data_index`, at `shard_index`.
    fn coefficient(&self, data_index: u8, shard_index: u8) -> u8 {
        if shard_index < self.k {
            return u8::from(shard_index == data_index);
        }
        let log_product = |point: u8| usize::from(self.log_products[usize::from(point)]);
        let log_difference = usize::from(LOG[usize::from(shard_index ^ data_index)]);
        let log_divisor = log_product(data_index) + log_difference;
        EXP[(log_product(shard_index) + 2 * ORDER - log_divisor) % ORDER]
    }
}
