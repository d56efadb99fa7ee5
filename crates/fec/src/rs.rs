//! The Reed-Solomon erasure code of `reed-solomon-erasure`, in closed form.
//!
//! Shard r is the value at r of the polynomial through the k data shards at 0 to k - 1. Any k
//! shards fix that polynomial, so encoding and decoding are both Lagrange interpolation. In its
//! barycentric form that is a Cauchy matrix between two scalings: nothing is built or inverted.

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{self, Weights};
pub use cliffless_wire::rs::MAX_SHARDS;

/// Fills each `(index, bytes)` of `wanted` from the k shards in `known`, given in any order.
/// Index 255, which the reference code leaves out, works like any other.
///
/// ```
/// use cliffless_fec::rs::interpolate;
///
/// let (mut parity, mut repaired) = ([0; 3], [0; 3]);
/// interpolate(&[(0, b"one"), (1, b"two")], &mut [(2, &mut parity)]);
/// interpolate(&[(1, b"two"), (2, &parity)], &mut [(0, &mut repaired)]);
/// assert_eq!(&repaired, b"one");
/// ```
///
/// # Panics
/// If `known` has an index twice, or the slices differ in length.
pub fn interpolate(known: &[(u8, &[u8])], wanted: &mut [(u8, &mut [u8])]) {
    interpolate_with(Isa::best(), known, wanted);
}

/// [`interpolate`] on a given instruction set.
pub fn interpolate_with(isa: Isa, known: &[(u8, &[u8])], wanted: &mut [(u8, &mut [u8])]) {
    if wanted.is_empty() {
        return;
    }
    let highest = wanted.iter().map(|shard| shard.0).max().unwrap_or_default();
    let weights = Weights::new(isa, known, highest);

    if wanted.iter().all(|&(index, _)| !weights.is_known(index)) {
        return gf256::cauchy(isa, &weights, known, wanted);
    }
    let (mut places, mut missing) = ([0; 256], Vec::new());
    for (place, &(index, _)) in (0..=u8::MAX).zip(known) {
        places[usize::from(index)] = place;
    }
    for (index, bytes) in wanted {
        if weights.is_known(*index) {
            bytes.copy_from_slice(known[usize::from(places[usize::from(*index)])].1);
        } else {
            missing.push((*index, &mut **bytes));
        }
    }
    gf256::cauchy(isa, &weights, known, &mut missing);
}

#[cfg(test)]
mod tests {
    use cliffless_wire::rs::RsEncoder;
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use reed_solomon_erasure::galois_8::ReedSolomon;

    use super::*;

    fn shards_from(isa: Isa, shards: &[Vec<u8>], known: &[u8], wanted: &[u8]) -> Vec<Vec<u8>> {
        let known: Vec<_> = known.iter().map(|&at| (at, &shards[usize::from(at)][..])).collect();
        let mut results = vec![vec![0xaa; shards[0].len()]; wanted.len()];
        let slices = results.iter_mut().map(Vec::as_mut_slice);
        interpolate_with(isa, &known, &mut wanted.iter().copied().zip(slices).collect::<Vec<_>>());
        results
    }

    fn data(rng: &mut impl Rng, k: usize, length: usize) -> Vec<Vec<u8>> {
        (0..k).map(|_| (0..length).map(|_| rng.random()).collect()).collect()
    }

    #[test]
    fn parity_equals_the_reference_codec() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let shapes = [(1, 255, 7), (2, 3, 1), (17, 40, 33), (100, 128, 1200), (254, 255, 65)];
        for (k, n, length) in shapes {
            let mut shards = data(&mut rng, n, length);
            ReedSolomon::new(k, n - k).unwrap().encode(&mut shards).unwrap();
            let indices: Vec<u8> = (0..n as u8).collect();
            for isa in Isa::all() {
                let parity = shards_from(isa, &shards, &indices[..k], &indices[k..]);
                assert_eq!(parity, shards[k..], "{isa:?}, {k} of {n}");
            }
        }
    }

    #[test]
    fn every_shard_equals_that_of_the_portable_encoder() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
        let all: Vec<u8> = (0..=255).collect();
        let mut encoder = RsEncoder::new(0);
        for k in [1, 2, 17, 17, 128, 255, 3, 100] {
            let data = data(&mut rng, k.into(), 33);
            encoder.set_k(k);
            let encode = |&index: &u8| {
                let mut shard = vec![0; 33];
                for (data_index, bytes) in (0..k).zip(&data) {
                    encoder.accumulate(data_index, bytes, index, &mut shard);
                }
                shard
            };
            let portable: Vec<_> = all.iter().map(encode).collect();
            for isa in Isa::all() {
                assert_eq!(
                    shards_from(isa, &data, &all[..k.into()], &all),
                    portable,
                    "{isa:?}, {k}"
                );
            }
        }
    }

    #[test]
    fn any_k_of_n_shards_give_all_the_others() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for case in 0..300 {
            let n = if case < 20 { 256 } else { rng.random_range(1..=MAX_SHARDS) };
            let (k, length) = (rng.random_range(1..=n), rng.random_range(0..100));
            let all: Vec<u8> = (0..=255).take(n).collect();
            let shards = shards_from(Isa::best(), &data(&mut rng, k, length), &all[..k], &all);
            let mut heard = all.clone();
            heard.shuffle(&mut rng);
            assert_eq!(shards_from(Isa::best(), &shards, &heard[..k], &all), shards, "{k} of {n}");
        }
    }

    #[test]
    fn alternate_shards_make_the_most_runs_and_still_decode() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        let all: Vec<u8> = (0..255).collect();
        let shards = shards_from(Isa::best(), &data(&mut rng, 128, 9), &all[..128], &all);
        let even: Vec<u8> = (0..255).step_by(2).collect();
        assert_eq!(shards_from(Isa::best(), &shards, &even, &all), shards);
    }
}
