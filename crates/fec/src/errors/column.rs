//! One column's errors from its syndromes: Berlekamp-Massey, a Chien search, and Forney's formula.
//!
//! Polynomials are kept as logarithms where they are multiplied more than once.

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{self, EXP, LOG};

/// Stands for the logarithm of 0. Any sum that includes it lands in the zeros of [`POWERS`].
const ZERO: u16 = 511;
const MOST_ERRORS: usize = 127;

static LOGS: [u16; 256] = {
    let mut table = [ZERO; 256];
    let mut n = 1;
    while n < 256 {
        table[n] = LOG[n] as u16;
        n += 1;
    }
    table
};

static POWERS: [u8; 1024] = {
    let mut table = [0; 1024];
    let mut n = 0;
    while n < EXP.len() {
        table[n] = EXP[n];
        n += 1;
    }
    table
};

fn log(value: u8) -> u16 {
    LOGS[usize::from(value)]
}

fn product(log_a: u16, log_b: u16) -> u8 {
    POWERS[usize::from(log_a + log_b) % POWERS.len()]
}

/// A shard in which errors are looked for.
pub(super) struct Suspect {
    pub row: usize,
    pub log_locator: usize,
    pub log_weight: usize,
}

pub(super) struct ColumnDecoder {
    isa: Isa,
    suspects: Vec<Suspect>,
    most_errors: usize,
    /// Row j holds each suspect's locator to the power -j, padded to whole vectors.
    powers: Vec<u8>,
    /// The same as logarithms, a row for each suspect.
    log_powers: Vec<u16>,
    /// The locator polynomial's value at each suspect.
    values: Vec<u8>,
    /// Last syndrome first, so that a convolution reads both of its slices forwards.
    log_syndromes: Vec<u16>,
    locator: [u8; MOST_ERRORS + 1],
    log_locator: [u16; MOST_ERRORS + 1],
    /// The locator polynomial as it was before it last grew, and room for the next such.
    log_earlier: [[u16; MOST_ERRORS + 1]; 2],
    log_evaluator: [u16; MOST_ERRORS + 1],
    errors: Vec<(usize, u8)>,
}

impl ColumnDecoder {
    pub fn new(suspects: Vec<Suspect>, spare: usize) -> Self {
        let most_errors = suspects.len().min(spare / 2);
        let width = suspects.len().next_multiple_of(64);
        let mut powers = vec![0; (most_errors + 1) * width];
        let mut log_powers = Vec::with_capacity((most_errors + 1) * suspects.len());
        for (at, suspect) in suspects.iter().enumerate() {
            for j in 0..=most_errors {
                let log = j * (255 - suspect.log_locator) % 255;
                powers[j * width + at] = EXP[log];
                log_powers.push(log as u16);
            }
        }
        Self {
            isa: Isa::best(),
            suspects,
            most_errors,
            powers,
            log_powers,
            values: vec![0; width],
            log_syndromes: vec![ZERO; spare],
            locator: [0; _],
            log_locator: [ZERO; _],
            log_earlier: [[ZERO; _]; 2],
            log_evaluator: [ZERO; _],
            errors: Vec::new(),
        }
    }

    /// The row and value of each error, unless there are too many to locate.
    pub fn decode(&mut self, syndromes: impl Iterator<Item = u8>) -> Option<&[(usize, u8)]> {
        for (slot, syndrome) in self.log_syndromes.iter_mut().rev().zip(syndromes) {
            *slot = log(syndrome);
        }
        let degree = self.find_locator()?;
        self.find_roots(degree);
        if self.errors.len() != degree {
            return None;
        }
        self.find_values(degree);
        Some(&self.errors)
    }

    /// Term `n` of the syndrome polynomial times the locator polynomial.
    fn convolve(&self, n: usize, degree: usize) -> u8 {
        let syndromes = &self.log_syndromes[self.log_syndromes.len() - 1 - n..];
        let terms = self.log_locator[..=degree].iter().zip(syndromes);
        terms.fold(0, |sum, (&a, &b)| sum ^ product(a, b))
    }

    /// Berlekamp-Massey. Gives the locator polynomial's degree.
    fn find_locator(&mut self) -> Option<usize> {
        self.locator[..=self.most_errors].fill(0);
        self.log_locator[..=self.most_errors].fill(ZERO);
        (self.locator[0], self.log_locator[0], self.log_earlier[0][0]) = (1, 0, 0);
        let (mut degree, mut earlier, mut earlier_degree) = (0, 0, 0);
        let (mut shift, mut log_earlier_discrepancy) = (0, 0);
        for n in 0..self.log_syndromes.len() {
            shift += 1;
            let log_discrepancy = log(self.convolve(n, degree));
            if log_discrepancy == ZERO {
                continue;
            }
            let grows = 2 * degree <= n;
            if grows {
                if n + 1 - degree > self.most_errors {
                    return None;
                }
                self.log_earlier[1 - earlier] = self.log_locator;
            }
            let log_scale = (log_discrepancy + 255 - log_earlier_discrepancy) % 255;
            let terms = self.locator[shift..].iter_mut().zip(&mut self.log_locator[shift..]);
            for ((term, log_term), &old) in terms.zip(&self.log_earlier[earlier][..=earlier_degree])
            {
                *term ^= product(old, log_scale);
                *log_term = log(*term);
            }
            if grows {
                (earlier, earlier_degree, degree) = (1 - earlier, degree, n + 1 - degree);
                (shift, log_earlier_discrepancy) = (0, log_discrepancy);
            }
        }
        Some(degree)
    }

    /// The Chien search, at every suspect at once. Leaves their numbers in `errors`.
    fn find_roots(&mut self, degree: usize) {
        const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        self.values.fill(1);
        let rows = self.powers.chunks_exact(self.values.len());
        for (row, &term) in rows.zip(&self.locator[..=degree]).skip(1) {
            gf256::mul_add(self.isa, &mut self.values, row, term);
        }
        self.errors.clear();
        for (block, values) in self.values.as_chunks::<64>().0.iter().enumerate() {
            // Bit 8b + w says that byte b of word w is zero.
            let mut zeros = 0;
            for (w, word) in values.as_chunks().0.iter().enumerate() {
                let word = u64::from_le_bytes(*word);
                zeros |= !(((word & LOW_BITS) + LOW_BITS) | word | LOW_BITS) >> (7 - w);
            }
            while zeros != 0 {
                let bit = zeros.trailing_zeros() as usize;
                self.errors.push((block * 64 + bit % 8 * 8 + bit / 8, 0));
                zeros &= zeros - 1;
            }
        }
    }

    /// Forney's formula. In this field, x times the derivative is the sum of the odd terms.
    fn find_values(&mut self, degree: usize) {
        for n in 0..degree {
            self.log_evaluator[n] = log(self.convolve(n, degree));
        }
        for error in &mut self.errors {
            let (suspect_index, _) = *error;
            let suspect = &self.suspects[suspect_index];
            let powers = &self.log_powers[suspect_index * (self.most_errors + 1)..][..=degree];
            let terms = self.log_evaluator[..degree].iter().zip(powers);
            let evaluator = terms.fold(0, |sum, (&a, &b)| sum ^ product(a, b));
            let pairs = self.log_locator.as_chunks::<2>().0.iter().zip(powers.as_chunks::<2>().0);
            let odd_terms = pairs.fold(0, |sum, (a, b)| sum ^ product(a[1], b[1]));
            let log_divisor = (log(odd_terms) + suspect.log_weight as u16) % 255;
            *error = (suspect.row, product(log(evaluator), 255 - log_divisor));
        }
    }
}
