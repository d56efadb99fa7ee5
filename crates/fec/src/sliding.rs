//! The [random linear code](crate::linear) over a window that slides along a stream of symbols.
//!
//! Symbols may differ in length, and count as padded with zeros. Parity whose windows overlap is
//! solved together. RFC 8681 describes a code of this kind.
//!
//! ```
//! use cliffless_fec::sliding::{Parity, solve};
//!
//! let symbols: [&[u8]; 3] = [b"one", b"two", b"six"];
//! let first = Parity::of(1, 0, &symbols[..2]);
//! let second = Parity::of(2, 0, &symbols);
//! let known = |number| (number == 1).then_some(symbols[1]);
//! let solved = solve(&[&first, &second], &[0, 2], known);
//! assert_eq!(solved, [(0, b"one".to_vec()), (2, b"six".to_vec())]);
//! ```

use std::ops::Range;

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{INVERSE, combine, mul, mul_add};

use crate::linear::factors;

/// The sum of some symbols in a row, each times a factor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parity {
    /// What the factors are drawn from.
    pub seed: u32,
    /// The numbers of its symbols.
    pub window: Range<i64>,
    /// As long as the longest of them.
    pub sum: Vec<u8>,
}

impl Parity {
    /// The parity of `symbols`, whose numbers count from `first`.
    pub fn of(seed: u32, first: i64, symbols: &[&[u8]]) -> Self {
        let mut sum = vec![0; symbols.iter().map(|symbol| symbol.len()).max().unwrap_or(0)];
        let inputs: Vec<_> = factors(seed).zip(symbols.iter().copied()).collect();
        combine(Isa::best(), &mut sum, &inputs);
        Self { seed, window: first..first + symbols.len() as i64, sum }
    }
}

/// What a parity symbol says of the missing symbols: a factor for each, and then their sum.
type Row = Vec<u8>;

/// The symbols among `missing` that the parity determines, with their numbers.
///
/// `missing` rises, and has every number in the windows for which `known` gives nothing. The result
/// is padded with zeros. With as much parity as is missing, 1 try in 256 leaves some unsolved.
pub fn solve<'a>(
    parities: &[&Parity],
    missing: &[i64],
    known: impl Fn(i64) -> Option<&'a [u8]>,
) -> Vec<(i64, Vec<u8>)> {
    let (isa, unknowns) = (Isa::best(), missing.len());
    let length = parities.iter().map(|parity| parity.sum.len()).max().unwrap_or(0);
    // The row at each index has its first factor there.
    let mut pivots: Vec<Option<Row>> = vec![None; unknowns];
    let mut rank = 0;
    for parity in parities {
        if rank == unknowns {
            break;
        }
        let mut row = row_of(parity, missing, length, &known);
        for column in 0..unknowns {
            match &pivots[column] {
                _ if row[column] == 0 => {}
                Some(pivot) => eliminate(isa, &mut row, pivot, column),
                None => {
                    pivots[column] = Some(row);
                    rank += 1;
                    break;
                }
            }
        }
    }

    let mut symbols: Vec<Option<Vec<u8>>> = vec![None; unknowns];
    for (column, row) in pivots.iter().enumerate().rev() {
        symbols[column] = row.as_ref().and_then(|row| substitute(isa, row, column, &symbols));
    }
    missing.iter().zip(symbols).filter_map(|(&number, symbol)| Some((number, symbol?))).collect()
}

/// Takes the known symbols out of a parity symbol.
fn row_of<'a>(
    parity: &Parity,
    missing: &[i64],
    length: usize,
    known: impl Fn(i64) -> Option<&'a [u8]>,
) -> Row {
    let mut row = vec![0; missing.len() + length];
    let (unknown_factors, sum) = row.split_at_mut(missing.len());
    let sum = &mut sum[..parity.sum.len()];
    sum.copy_from_slice(&parity.sum);
    let mut inputs = Vec::new();
    for (number, factor) in parity.window.clone().zip(factors(parity.seed)) {
        if let Some(symbol) = known(number) {
            inputs.push((factor, symbol));
        } else if let Ok(column) = missing.binary_search(&number) {
            unknown_factors[column] = factor;
        }
    }
    combine(Isa::best(), sum, &inputs);
    row
}

/// Clears a row's factor at `column`, where the pivot has its first.
fn eliminate(isa: Isa, row: &mut Row, pivot: &Row, column: usize) {
    let factor = mul(row[column], INVERSE[usize::from(pivot[column])]);
    mul_add(isa, &mut row[column..], &pivot[column..], factor);
}

/// The symbol at a row's first factor, if all the later ones in the row are solved.
fn substitute(isa: Isa, row: &Row, column: usize, solved: &[Option<Vec<u8>>]) -> Option<Vec<u8>> {
    let (unknown_factors, sum) = row.split_at(solved.len());
    let inverse = INVERSE[usize::from(row[column])];
    let mut inputs = vec![(inverse, sum)];
    for (&factor, symbol) in unknown_factors.iter().zip(solved).skip(column + 1) {
        if factor != 0 {
            inputs.push((mul(factor, inverse), symbol.as_deref()?));
        }
    }
    let mut symbol = vec![0; sum.len()];
    combine(isa, &mut symbol, &inputs);
    Some(symbol)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lt::random::Random;

    #[test]
    fn whatever_is_solved_is_right_and_enough_parity_nearly_always_solves_all() {
        let (mut random, mut failures) = (Random::new(1), 0);
        for trial in 0..300 {
            let mut symbol = || (0..random.below(90)).map(|at| (at * 37 + trial) as u8).collect();
            let symbols: Vec<Vec<u8>> = (0..40).map(|_| symbol()).collect();
            let slices: Vec<_> = symbols.iter().map(Vec::as_slice).collect();
            let missing: Vec<i64> = (0..40).filter(|_| random.below(3) == 0).collect();
            // Each missing symbol gets parity over a window that reaches a little to both sides.
            let cover = |&number: &i64| {
                let first = (number - 9).max(0);
                let end = (number + 3).min(40);
                Parity::of(random.draw(), first, &slices[first as usize..end as usize])
            };
            let parities: Vec<_> = missing.iter().map(cover).collect();
            let parities: Vec<_> = parities.iter().collect();
            let known = |number| (!missing.contains(&number)).then(|| slices[number as usize]);

            let solved = solve(&parities, &missing, known);
            failures += usize::from(solved.len() < missing.len());
            let short = solve(parities.get(1..).unwrap_or_default(), &missing, known);
            assert!(short.len() < missing.len().max(1));
            for (number, mut bytes) in solved.into_iter().chain(short) {
                let sent = slices[number as usize];
                assert!(bytes.split_off(sent.len()).iter().all(|&byte| byte == 0));
                assert_eq!(bytes, sent);
            }
        }
        assert!(failures < 10, "{failures}");
    }
}
