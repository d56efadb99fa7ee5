//! Which columns each symbol sums. For the default distribution this is wire format.

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{EXP, horner_step, mul_add};

use super::Distribution;
use super::distribution::Degrees;
use super::random::Random;
use super::symbols::Symbols;

/// The most source symbols in a block.
pub const MAX_SYMBOLS: usize = 16_384;

/// Checks over GF(256). They make up for the rank that k binary equations usually lack.
const DENSE_CHECKS: usize = 10;
/// The sparse checks that each sparse column is in. They reach columns that no symbol picked.
const CHECKS_PER_COLUMN: usize = 3;
/// The shared columns in each equation. They break the short cycles among symbols of degree 2.
const SHARED_PICKS: usize = 3;
/// The first salt with which the source determines the columns at every padded size.
pub(super) const SALT: u64 = 6;

/// The shape of a block's code. It is cheap to make and to clone.
#[derive(Clone, Debug)]
pub struct Code {
    k: usize,
    /// k, and after it some zero symbols that both ends know and nobody sends.
    padded: usize,
    degrees: Degrees,
    sparse_checks: usize,
    /// Columns that are never peeled. They come after the sparse ones.
    shared_columns: usize,
    salt: u64,
}

impl Code {
    /// The default code for `k` source symbols.
    ///
    /// # Panics
    /// Unless `k` is from 1 to [`MAX_SYMBOLS`].
    pub fn new(k: usize) -> Self {
        Self::with(k, Distribution::default())
    }

    /// # Panics
    /// Unless `k` is from 1 to [`MAX_SYMBOLS`].
    pub fn with(k: usize, distribution: Distribution) -> Self {
        assert!((1..=MAX_SYMBOLS).contains(&k), "a block of {k} symbols");
        let degrees = distribution.degrees(k);
        let plain = Self { k, padded: k, degrees, sparse_checks: 0, shared_columns: 0, salt: SALT };
        if distribution != Distribution::Precoded {
            return plain;
        }
        // Six significant bits leave so few sizes that one salt suits them all.
        let padded = k.next_multiple_of(1 << k.ilog2().saturating_sub(5));
        let sparse_checks = padded / 100 + (2 * padded).isqrt() + CHECKS_PER_COLUMN;
        Self { padded, sparse_checks, shared_columns: DENSE_CHECKS + padded.isqrt(), ..plain }
    }

    #[cfg(test)]
    pub(super) fn salted(self, salt: u64) -> Self {
        Self { salt, ..self }
    }

    /// The number of source symbols.
    pub fn k(&self) -> usize {
        self.k
    }

    pub(super) fn is_precoded(&self) -> bool {
        self.shared_columns > 0
    }

    pub(super) fn dense_checks(&self) -> usize {
        if self.is_precoded() { DENSE_CHECKS } else { 0 }
    }

    pub(super) fn columns(&self) -> usize {
        self.padded + self.sparse_checks + self.dense_checks()
    }

    pub(super) fn sparse_columns(&self) -> usize {
        self.columns() - self.shared_columns
    }

    /// The most columns that a decoder eliminates, as that takes cubic time. Only indices picked
    /// for their high degrees get near it.
    pub(super) fn inactive_limit(&self) -> usize {
        if self.is_precoded() { 128 + 10 * self.k.isqrt() } else { usize::MAX }
    }

    /// Appends the columns whose XOR is symbol `index`.
    pub(super) fn symbol_columns(&self, index: u32, columns: &mut Vec<u16>) {
        let (index, k) = (u64::from(index), self.k as u64);
        self.row(if index < k { index } else { index - k + self.padded as u64 }, columns);
    }

    fn row(&self, row: u64, columns: &mut Vec<u16>) {
        if !self.is_precoded() && row < self.k as u64 {
            return columns.push(row as u16);
        }
        let mut random = self.random(row + 2);
        let degree = self.degrees.sample(random.draw());
        let sparse = self.sparse_columns();
        if self.is_precoded() {
            random.pick(degree.min(sparse / 2), 0, sparse, columns);
            random.pick(SHARED_PICKS, sparse, self.shared_columns, columns);
        } else {
            random.pick(degree, 0, sparse, columns);
        }
    }

    /// The sets of columns whose XOR is zero: the sparse checks, and the padding.
    pub(super) fn zero_sums(&self) -> Vec<Vec<u16>> {
        if !self.is_precoded() {
            return Vec::new();
        }
        let (mut random, sparse) = (self.random(0), self.sparse_columns());
        let roomy = 2 * CHECKS_PER_COLUMN * sparse / self.sparse_checks;
        let mut sums: Vec<_> = (0..self.sparse_checks).map(|_| Vec::with_capacity(roomy)).collect();
        let mut checks = Vec::new();
        for column in 0..sparse {
            checks.clear();
            random.pick(CHECKS_PER_COLUMN, 0, self.sparse_checks, &mut checks);
            for &check in &checks {
                sums[usize::from(check)].push(column as u16);
            }
        }
        for sum in &mut sums {
            random.pick(SHARED_PICKS, sparse, self.shared_columns, sum);
        }
        for row in self.k..self.padded {
            let mut sum = Vec::new();
            self.row(row as u64, &mut sum);
            sums.push(sum);
        }
        sums
    }

    /// Evaluates the dense checks, which are zero for the true columns.
    ///
    /// One running sum, doubled at each column, goes to a random check. So every check depends on
    /// every column, for the price of one pass. `add_column` is given each column's number in turn,
    /// and a function to call with its bytes.
    pub(super) fn dense_sums(
        &self,
        width: usize,
        mut add_column: impl FnMut(usize, &mut dyn FnMut(&[u8])),
    ) -> Symbols {
        let mut sums = Symbols::zeroed(self.dense_checks(), width);
        if !self.is_precoded() {
            return sums;
        }
        let (isa, mut random) = (Isa::best(), self.random(1));
        let mut running = Symbols::zeroed(1, width);
        let last_columns = self.columns() - DENSE_CHECKS;
        for column in 0..self.columns() {
            let check = column.checked_sub(last_columns);
            let sum = sums.row_mut(check.unwrap_or_else(|| random.below(DENSE_CHECKS)));
            add_column(column, &mut |bytes| horner_step(isa, running.row_mut(0), bytes, sum));
        }
        for (check, &factor) in EXP[1..=DENSE_CHECKS].iter().enumerate() {
            mul_add(isa, sums.row_mut(check), running.row(0), factor);
        }
        sums
    }

    fn random(&self, stream: u64) -> Random {
        Random::new(self.salt << 52 | (self.padded as u64) << 36 | stream)
    }
}
