//! Finds and corrects wrong bytes in the shards of [`crate::rs`] (Cho et al., section 2.1).
//!
//! Each column of bytes across the shards is one word of a generalised Reed-Solomon code. A missing
//! shard only shortens that code, so erasures need no locator of their own: with `spare` shards
//! beyond k, a column can have `spare / 2` wrong bytes. [`Survey::new`] is the cheap half, and
//! tells how much of the costly half, [`Survey::correct`], there would be.
//!
//! A column with too many errors may be "corrected" to another word of the code. Check the result
//! against a checksum before using it.

mod column;

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{self, EXP, LOG};

use crate::rs;
use column::{ColumnDecoder, Suspect};

/// A shard as it arrived.
#[derive(Debug)]
pub struct Shard<'a> {
    /// The shard's place in the code, at most 254.
    /// At most 254.
    pub index: u8,
    /// Its contents, which are corrected in place.
    pub bytes: &'a mut [u8],
    /// Whether it may have wrong bytes. No other shard is changed.
    pub suspect: bool,
}

impl<'a> Shard<'a> {
    /// Each `(index, bytes)` of `rows`, of which all but the first `trusted` are suspect.
    pub fn all_of(rows: &'a mut [(u8, Vec<u8>)], trusted: usize) -> Vec<Self> {
        let rows = rows.iter_mut().enumerate();
        rows.map(|(row, (index, bytes))| Self { index: *index, bytes, suspect: row >= trusted })
            .collect()
    }
}

/// What [`Survey::correct`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Corrections {
    /// How many wrong bytes were put right.
    pub bytes: usize,
    /// Columns with more errors than the code can locate, which are left as they were.
    pub failed_columns: usize,
}

/// The columns in which some shards disagree.
///
/// ```
/// use cliffless_fec::errors::{Shard, Survey};
///
/// let mut copies = [*b"same", *b"sane", *b"same"];
/// let shards = copies.iter_mut().zip(0..);
/// let mut shards: Vec<_> = shards.map(|(bytes, index)| Shard { index, bytes, suspect: true }).collect();
/// let survey = Survey::new(1, &mut shards);
/// assert_eq!(survey.damaged_columns(), 1);
/// survey.correct();
/// assert_eq!(&copies[1], b"same");
/// ```
#[derive(Debug)]
pub struct Survey<'s, 'a> {
    k: usize,
    shards: &'s mut [Shard<'a>],
    /// For each shard past the first k, how it differs from what those k predict.
    residuals: Vec<Vec<u8>>,
    damaged: Vec<usize>,
}

impl<'s, 'a> Survey<'s, 'a> {
    /// Compares the shards with what the first `k` of them predict.
    ///
    /// # Panics
    /// If there are fewer than `k` shards, or their lengths differ, or an index is 255 or repeated.
    pub fn new(k: usize, shards: &'s mut [Shard<'a>]) -> Self {
        assert!(shards.iter().all(|shard| usize::from(shard.index) < rs::MAX_SHARDS));
        let (base, spare) = shards.split_at(k);
        let length = shards.first().map_or(0, |shard| shard.bytes.len());
        let mut residuals = vec![vec![0; length]; spare.len()];
        let known: Vec<_> = base.iter().map(|shard| (shard.index, &*shard.bytes)).collect();
        let wanted = spare.iter().zip(&mut residuals);
        let mut wanted: Vec<_> = wanted.map(|(shard, row)| (shard.index, &mut row[..])).collect();
        rs::interpolate(&known, &mut wanted);

        let mut any = vec![0; length];
        for (residual, shard) in residuals.iter_mut().zip(spare) {
            assert_eq!(shard.bytes.len(), length);
            for ((residual, any), byte) in residual.iter_mut().zip(&mut any).zip(&*shard.bytes) {
                *residual ^= byte;
                *any |= *residual;
            }
        }
        let damaged = (0..length).filter(|&column| any[column] != 0).collect();
        Self { k, shards, residuals, damaged }
    }

    /// The cost of [`Self::correct`] is proportional to this, and nothing if it is 0.
    pub fn damaged_columns(&self) -> usize {
        self.damaged.len()
    }

    /// Corrects the suspect shards in place, in each column whose errors can be located.
    pub fn correct(self) -> Corrections {
        let mut done = Corrections::default();
        if self.damaged.is_empty() {
            return done;
        }
        let weights = log_weights(self.shards);
        let syndromes = self.syndromes(&weights);
        let suspects = self.shards.iter().enumerate().filter(|(_, shard)| shard.suspect);
        let suspects = suspects.map(|(row, shard)| Suspect {
            row,
            log_locator: log_locator(shard.index),
            log_weight: weights[row],
        });
        let mut decoder = ColumnDecoder::new(suspects.collect(), self.residuals.len());
        for (at, &column) in self.damaged.iter().enumerate() {
            let syndromes = syndromes.chunks_exact(self.damaged.len()).map(|row| row[at]);
            let Some(errors) = decoder.decode(syndromes) else {
                done.failed_columns += 1;
                continue;
            };
            for &(row, error) in errors {
                self.shards[row].bytes[column] ^= error;
            }
            done.bytes += errors.len();
        }
        done
    }

    /// Row j holds each damaged column's sum of byte times weight times locator to the power j.
    ///
    /// The prediction is a word of the code and adds nothing, so only the residuals are summed.
    fn syndromes(&self, log_weights: &[usize]) -> Vec<u8> {
        let isa = Isa::best();
        let mut syndromes = vec![0; self.residuals.len() * self.damaged.len()];
        let mut gathered = Vec::new();
        for (residual, row) in self.residuals.iter().zip(self.k..) {
            gathered.clear();
            gathered.extend(self.damaged.iter().map(|&column| residual[column]));
            let step = log_locator(self.shards[row].index);
            for (j, syndrome) in syndromes.chunks_exact_mut(gathered.len()).enumerate() {
                gf256::mul_add(isa, syndrome, &gathered, EXP[(log_weights[row] + j * step) % 255]);
            }
        }
        syndromes
    }
}

/// Shard 0 is the value at 0, which has no logarithm. Moving every point by 255 keeps the code.
fn log_locator(index: u8) -> usize {
    LOG[usize::from(index ^ 255)].into()
}

/// The dual code's column multipliers: one over a point's differences from all the others.
///
/// Its differences from the whole field multiply to one, so the absent points give the same.
fn log_weights(shards: &[Shard]) -> Vec<usize> {
    let present: Vec<u8> = shards.iter().map(|shard| shard.index).collect();
    let log_product = |index: u8, others: &[u8]| {
        others.iter().map(|other| usize::from(LOG[usize::from(index ^ other)])).sum::<usize>() % 255
    };
    if present.len() <= 128 {
        return present.iter().map(|&index| (255 - log_product(index, &present)) % 255).collect();
    }
    let absent: Vec<u8> = (0..=255).filter(|index| !present.contains(index)).collect();
    present.iter().map(|&index| log_product(index, &absent)).collect()
}

#[cfg(test)]
mod tests {
    use rand::seq::{SliceRandom, index::sample};
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    type Rows = Vec<(u8, Vec<u8>)>;

    /// `heard` shards of a random word, in any order.
    fn word(rng: &mut impl Rng, k: usize, heard: usize, length: usize) -> Rows {
        let data: Vec<Vec<u8>> =
            (0..k).map(|_| (0..length).map(|_| rng.random()).collect()).collect();
        let known: Vec<_> = (0..=255).zip(data.iter().map(Vec::as_slice)).collect();
        let mut indices: Vec<u8> = (0..255).collect();
        indices.shuffle(rng);
        let mut rows: Rows = indices[..heard].iter().map(|&at| (at, vec![0; length])).collect();
        let mut wanted: Vec<_> = rows.iter_mut().map(|(at, row)| (*at, &mut row[..])).collect();
        rs::interpolate(&known, &mut wanted);
        rows
    }

    /// The first `suspects` rows are suspect.
    fn decode(k: usize, rows: &mut Rows, suspects: usize) -> (usize, Corrections) {
        let mut shards: Vec<_> = (rows.iter_mut().enumerate())
            .map(|(row, (index, bytes))| Shard { index: *index, bytes, suspect: row < suspects })
            .collect();
        let survey = Survey::new(k, &mut shards);
        (survey.damaged_columns(), survey.correct())
    }

    #[test]
    fn errors_up_to_half_the_spare_shards_are_corrected() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for trial in 0..400 {
            let heard = if trial % 8 == 0 { 255 } else { rng.random_range(1..=255) };
            let (k, length) = (rng.random_range(1..=heard), rng.random_range(0..9));
            let suspects = rng.random_range(0..=heard);
            let sent = word(&mut rng, k, heard, length);
            let (mut rows, mut bytes, mut columns) = (sent.clone(), 0, 0);
            let most = suspects.min((heard - k) / 2);
            for column in 0..length {
                let errors = if column == 0 { most } else { rng.random_range(0..=most) };
                for row in sample(&mut rng, suspects, errors) {
                    rows[row].1[column] ^= rng.random_range(1..=255);
                }
                bytes += errors;
                columns += usize::from(errors > 0);
            }
            let want = (columns, Corrections { bytes, failed_columns: 0 });
            assert_eq!(decode(k, &mut rows, suspects), want, "{k} of {heard}");
            assert_eq!(rows, sent);
        }
    }

    #[test]
    fn a_hopeless_column_is_left_alone_and_spoils_no_other() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let sent = word(&mut rng, 20, 40, 2);
        let mut rows = sent.clone();
        rows[..15].iter_mut().for_each(|(_, row)| row[0] ^= rng.random_range(1..=255));
        let want = rows.clone();
        rows[3].1[1] ^= 9;
        assert_eq!(decode(20, &mut rows, 40).1, Corrections { bytes: 1, failed_columns: 1 });
        assert_eq!(rows, want);
    }

    #[test]
    fn noise_never_changes_a_trusted_shard_and_ends_as_a_word_or_a_failure() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for _ in 0..300 {
            let heard = rng.random_range(1..=60);
            let (k, suspects) = (rng.random_range(1..=heard), rng.random_range(0..=heard));
            let noise = word(&mut rng, 255, heard, 30);
            let mut rows = noise.clone();
            let (_, done) = decode(k, &mut rows, suspects);
            assert_eq!(rows[suspects..], noise[suspects..]);
            assert_eq!(decode(k, &mut rows, 0).0, done.failed_columns);
        }
    }
}
