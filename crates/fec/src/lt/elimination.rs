//! Gauss-Jordan elimination on the few columns that peeling sets aside.
//!
//! Binary equations come one at a time, and each settles one *pivot* column in terms of the *free*
//! ones. The dense checks then settle those.

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{INVERSE, mul, mul_add};

use super::symbols::Symbols;

pub(super) struct Elimination {
    columns: usize,
    /// Words in a set of columns or of equations.
    words: usize,
    /// For each pivot: the columns in its row, and then the equations whose XOR is that row.
    rows: Vec<u64>,
    pivots: Vec<usize>,
    /// Each dense check's coefficients.
    dense: Vec<Vec<u8>>,
    /// Once solved: each free column, with the weight of each dense check in it.
    free: Option<Vec<(usize, Vec<u8>)>>,
}

impl Elimination {
    pub fn new(columns: usize, dense: Vec<Vec<u8>>) -> Self {
        let (words, free) = (columns.div_ceil(64).max(1), (columns == 0).then(Vec::new));
        Self { columns, words, rows: Vec::new(), pivots: Vec::new(), dense, free }
    }

    /// Adds an equation, given as a bit for each column. Returns whether it is independent.
    pub fn add(&mut self, bits: &[u8]) -> bool {
        if self.pivots.len() == self.columns {
            return false;
        }
        let mut new = vec![0; 2 * self.words];
        for (word, bytes) in new[..self.words].iter_mut().zip(bits.as_chunks().0) {
            *word = u64::from_le_bytes(*bytes);
        }
        let number = self.pivots.len();
        new[self.words + number / 64] = 1 << (number % 64);
        for (row, &pivot) in self.rows.chunks_exact(new.len()).zip(&self.pivots) {
            cancel(&mut new, row, pivot);
        }
        let Some(pivot) = ones(new[..self.words].iter().copied()).next() else { return false };
        for row in self.rows.chunks_exact_mut(new.len()) {
            cancel(row, &new, pivot);
        }
        self.rows.extend(new);
        self.pivots.push(pivot);
        if self.columns - self.pivots.len() <= self.dense.len() {
            self.free = self.settle_free_columns();
        }
        true
    }

    pub fn is_solved(&self) -> bool {
        self.free.is_some()
    }

    /// A lower bound on the equations still to come.
    pub fn needed(&self) -> usize {
        let lacking = (self.columns - self.pivots.len()).saturating_sub(self.dense.len());
        if self.is_solved() { 0 } else { lacking.max(1) }
    }

    /// Writes the columns to the first rows of `values`, from the right-hand sides of the
    /// independent equations and of the dense checks.
    pub fn solve(&self, binary: &Symbols, mut dense: Symbols, values: &mut Symbols) {
        let isa = Isa::best();
        let mut picks = Vec::new();
        for (row, pivot) in self.pivot_rows() {
            picks.clear();
            picks.extend(ones(row[self.words..].iter().copied()).map(|equation| equation as u16));
            binary.sum(values.row_mut(pivot), None, &picks);
            for (check, coefficients) in self.dense.iter().enumerate() {
                mul_add(isa, dense.row_mut(check), values.row(pivot), coefficients[pivot]);
            }
        }
        let free = self.free.as_ref().expect("the system is solved");
        for (column, weights) in free {
            for (check, &weight) in weights.iter().enumerate() {
                mul_add(isa, values.row_mut(*column), dense.row(check), weight);
            }
        }
        let mut total = values.row(0).to_vec();
        for (row, pivot) in self.pivot_rows() {
            picks.clear();
            picks.extend(ones(row[..self.words].iter().copied()).map(|column| column as u16));
            values.sum(&mut total, None, &picks);
            values.row_mut(pivot).copy_from_slice(&total);
        }
    }

    fn pivot_rows(&self) -> impl Iterator<Item = (&[u64], usize)> {
        self.rows.chunks_exact(2 * self.words).zip(self.pivots.iter().copied())
    }

    /// Inverts the dense checks over the free columns, if they have the rank.
    fn settle_free_columns(&self) -> Option<Vec<(usize, Vec<u8>)>> {
        let mut is_free = vec![true; self.columns];
        self.pivots.iter().for_each(|&pivot| is_free[pivot] = false);
        let free: Vec<_> = (0..self.columns).filter(|&column| is_free[column]).collect();
        let augmented = |(check, coefficients): (usize, &Vec<u8>)| -> Vec<u8> {
            let reduced = free.iter().map(|&column| {
                let terms = self.pivot_rows().map(|(row, at)| bit(row, column) * coefficients[at]);
                terms.fold(coefficients[column], |sum, term| sum ^ term)
            });
            reduced.chain((0..self.dense.len()).map(|other| u8::from(other == check))).collect()
        };
        let mut matrix: Vec<_> = self.dense.iter().enumerate().map(augmented).collect();
        for at in 0..free.len() {
            let usable = (at..matrix.len()).find(|&row| matrix[row][at] != 0)?;
            matrix.swap(at, usable);
            let scale = INVERSE[usize::from(matrix[at][at])];
            let unit: Vec<_> = matrix[at].iter().map(|&value| mul(value, scale)).collect();
            for row in &mut matrix {
                let factor = row[at];
                row.iter_mut().zip(&unit).for_each(|(value, &term)| *value ^= mul(factor, term));
            }
            matrix[at] = unit;
        }
        let weights = matrix.iter().map(|row| row[free.len()..].to_vec());
        Some(free.iter().copied().zip(weights).collect())
    }
}

fn bit(words: &[u64], at: usize) -> u8 {
    (words[at / 64] >> (at % 64) & 1) as u8
}

/// Clears bit `pivot` of `row` by adding `other`. A branch here would be a coin toss.
fn cancel(row: &mut [u64], other: &[u64], pivot: usize) {
    let mask = u64::from(bit(row, pivot)).wrapping_neg();
    row.iter_mut().zip(other).for_each(|(word, other)| *word ^= other & mask);
}

/// The places of the bits that are set.
pub(super) fn ones(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(at, word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 64 * at + rest.trailing_zeros() as usize)
    })
}
