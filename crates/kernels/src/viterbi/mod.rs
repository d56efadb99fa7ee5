//! The forward pass of Viterbi's algorithm, for codes of 16 or 64 states and up to four outputs.
//!
//! A state is the last input bits, the newest lowest. Butterfly `i` joins the old states `i` and
//! `i + half` to the new states `2i` and `2i + 1`. A path's metric is the sum of the symbols at
//! which its codeword has a 1.

#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::array::from_fn;

use crate::Isa;
use crate::simd::accelerated;

/// The starting metric of every state but 0: further behind than any real path can fall.
const UNREACHED: i16 = -12_000;
/// A metric moves by at most 512 a step, so this many steps cannot overflow it.
const RESCALE_EVERY: usize = 16;

/// The branches of a convolutional code.
#[derive(Clone, Debug)]
pub struct Trellis {
    memory: usize,
    /// For each pair of generators, their outputs when a 0 enters each butterfly's lower state.
    outputs: [[[u8; 2]; 32]; 2],
}

impl Trellis {
    /// A generator's lowest bit taps the newest input.
    ///
    /// # Panics
    /// Unless the memory is 4 or 6, and each of at most four generators taps both ends.
    pub fn new(memory: usize, generators: &[u8]) -> Self {
        assert!(matches!(memory, 4 | 6) && generators.len() <= 4);
        let mut outputs = [[[0; 2]; 32]; 2];
        for (index, generator) in generators.iter().enumerate() {
            assert!(generator & 1 == 1 && generator >> memory == 1);
            for (state, pair) in (0u8..).zip(&mut outputs[index / 2]) {
                pair[index % 2] = ((state << 1) & generator).count_ones() as u8 & 1;
            }
        }
        Self { memory, outputs }
    }

    /// The number of states: 16 or 64.
    pub fn states(&self) -> usize {
        1 << self.memory
    }

    /// Where a state's decision and margin stand within a step's: even states first.
    #[inline]
    pub fn slot(&self, state: usize) -> usize {
        ((state & 1) << (self.memory - 1)) | (state >> 1)
    }

    /// Runs from state 0 over `symbols`, which are positive for 1, and 0 where nothing was sent.
    ///
    /// Each step's decision has a bit set for each state whose survivor came from the upper old
    /// state. `margins`, if given, gets for each step and state the survivor's lead over the loser.
    ///
    /// # Panics
    /// If `decisions` or `margins` is not of the length that `symbols` calls for.
    pub fn forward(
        &self,
        isa: Isa,
        symbols: &[[i8; 4]],
        decisions: &mut [u64],
        margins: Option<&mut [i16]>,
    ) {
        assert_eq!(decisions.len(), symbols.len());
        match margins {
            Some(margins) => {
                assert_eq!(margins.len(), symbols.len() * self.states());
                self.dispatch::<true>(isa, ForwardPass { symbols, decisions, margins });
            }
            None => {
                self.dispatch::<false>(isa, ForwardPass { symbols, decisions, margins: &mut [] })
            }
        }
    }

    /// For each generator and butterfly, all ones where it outputs a 1.
    fn masks<const HALF: usize>(&self) -> [[i16; HALF]; 4] {
        from_fn(|g| from_fn(|i| -i16::from(self.outputs[g / 2][i][g % 2])))
    }

    fn dispatch<const MARGINS: bool>(&self, isa: Isa, pass: ForwardPass) {
        match (accelerated(isa), self.memory) {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: there is proof of AVX2.
            (Some(_), 6) => unsafe { x86::avx2_64::<MARGINS>(self, pass) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            (Some(_), _) => unsafe { x86::avx2_16::<MARGINS>(self, pass) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: there is proof of NEON.
            (Some(neon), 6) => unsafe { neon::forward::<4, MARGINS>(neon, self, pass) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: as above.
            (Some(neon), _) => unsafe { neon::forward::<1, MARGINS>(neon, self, pass) },
            (_, 6) => portable::forward::<32, MARGINS>(self, pass),
            _ => portable::forward::<8, MARGINS>(self, pass),
        }
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn initial_metrics() -> [i16; 64] {
    from_fn(|state| if state == 0 { 0 } else { UNREACHED })
}

/// The input and outputs of one [`Trellis::forward`].
struct ForwardPass<'a> {
    symbols: &'a [[i8; 4]],
    decisions: &'a mut [u64],
    margins: &'a mut [i16],
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_matches_the_portable_twin() {
        let mut seed = 1u32;
        let mut random = || {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (seed >> 24) as i8
        };
        let mut symbols: Vec<[i8; 4]> = (0..999).map(|_| [(); 4].map(|()| random())).collect();
        // Long runs of extremes would overflow metrics that were not rescaled in time.
        symbols.splice(0..0, [[i8::MIN; 4]; 200]);
        symbols.extend([[i8::MAX; 4]; 200]);
        let codes =
            [Trellis::new(6, &[0o117, 0o127, 0o155, 0o171]), Trellis::new(4, &[19, 29, 23])];
        for trellis in codes {
            let run = |isa| {
                let mut decisions = vec![0; symbols.len()];
                let mut alone = decisions.clone();
                let mut margins = vec![0; symbols.len() * trellis.states()];
                trellis.forward(isa, &symbols, &mut decisions, Some(&mut margins));
                trellis.forward(isa, &symbols, &mut alone, None);
                assert_eq!(decisions, alone);
                (decisions, margins)
            };
            for isa in Isa::all() {
                assert!(run(isa) == run(Isa::PORTABLE), "{isa:?}");
            }
        }
    }
}
