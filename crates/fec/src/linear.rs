//! A random linear code over GF(256).
//!
//! A parity symbol is the sum of some source symbols, each times a factor that is drawn from a
//! seed. Symbols that combine different numbers of sources can be solved together, which those of
//! Reed-Solomon codes of different strengths cannot.
//!
//! ```
//! use cliffless_fec::linear::{Equation, parity};
//!
//! let mut sum = [0; 3];
//! parity(7, b"onetwo", &mut sum);
//! assert_eq!(Equation::of_parity(7, 2, sum.into()).solve(b"one"), b"two");
//! ```

use cliffless_kernels::Isa;
use cliffless_kernels::gf256::{INVERSE, mul, mul_add};

use crate::lt::random::Random;

/// None is zero, so any one parity symbol repairs any one loss.
pub(crate) fn factors(seed: u32) -> impl Iterator<Item = u8> {
    let mut random = Random::new(seed.into());
    std::iter::repeat_with(move || 1 + random.below(u8::MAX.into()) as u8)
}

/// Fills `out` with the parity of `sources`, which lie back to back and are each as long as it.
pub fn parity(seed: u32, sources: &[u8], out: &mut [u8]) {
    let isa = Isa::best();
    out.fill(0);
    for (source, factor) in sources.chunks(out.len()).zip(factors(seed)) {
        mul_add(isa, out, source, factor);
    }
}

/// A known sum of the first few source symbols. Elimination shortens it from its end.
#[derive(Debug)]
pub struct Equation {
    /// For each source from the first. The last is never zero.
    factors: Vec<u8>,
    sum: Box<[u8]>,
}

impl Equation {
    /// What the [`parity`] of this many sources says of them.
    pub fn of_parity(seed: u32, sources: usize, sum: Box<[u8]>) -> Self {
        Self { factors: factors(seed).take(sources).collect(), sum }
    }

    /// The index of the last source in it, unless all have been taken out.
    pub fn last(&self) -> Option<usize> {
        self.factors.len().checked_sub(1)
    }

    /// Takes out the last source, whose bytes are known.
    pub fn substitute_last(&mut self, source: &[u8]) {
        let factor = self.factors.pop().unwrap_or(0);
        mul_add(Isa::best(), &mut self.sum, source, factor);
        self.trim();
    }

    /// Takes out the last source by means of another equation.
    ///
    /// # Panics
    /// If the other does not end with the same source.
    pub fn eliminate_last(&mut self, other: &Self) {
        let (isa, factor) = (Isa::best(), mul(self.last_factor(), other.last_inverse()));
        mul_add(isa, &mut self.factors, &other.factors, factor);
        mul_add(isa, &mut self.sum, &other.sum, factor);
        self.trim();
    }

    /// The last source, given all those before it, back to back.
    pub fn solve(mut self, earlier: &[u8]) -> Vec<u8> {
        let (isa, length) = (Isa::best(), self.sum.len());
        for (source, &factor) in earlier.chunks(length).zip(&self.factors) {
            mul_add(isa, &mut self.sum, source, factor);
        }
        let mut source = vec![0; length];
        mul_add(isa, &mut source, &self.sum, self.last_inverse());
        source
    }

    fn last_factor(&self) -> u8 {
        self.factors.last().copied().unwrap_or(0)
    }

    fn last_inverse(&self) -> u8 {
        INVERSE[usize::from(self.last_factor())]
    }

    fn trim(&mut self) {
        while self.factors.pop_if(|factor| *factor == 0).is_some() {}
    }
}
