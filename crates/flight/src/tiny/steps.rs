//! A JPEG's quantiser steps, which rule out many values and so save their bits.
//!
//! A step is declared only when the planes come down to its size, so a short prefix pays for none.

use super::{AREA, BinaryCoder, Counter, Positions};

/// A step has at most this many bits.
const STEP_PLANES: usize = u8::BITS as usize;
/// A tile's planes end when the step of its blocks' DC is this many planes higher. Rounding to
/// that step then gives each DC, even one that alone differs from the rest.
const TILE_PLANES_BELOW_STEP: usize = 4;

/// For each position, a number that divides all of a component's coefficients there.
///
/// It is 1 where there is none, and for a decoder until it is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepTable(pub [u8; AREA]);

/// What the steps mean for one plane.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlaneSteps {
    /// A bit for each position whose step reaches the plane above, and so is known exactly.
    pub(super) settled: u64,
    /// Whether tiles are already finer than the DC that they stand for.
    pub(super) tiles_are_settled: bool,
}

impl StepTable {
    /// That of a picture that was never quantised.
    pub const NONE: Self = Self([1; AREA]);

    /// The positions whose step reaches a plane.
    fn reaching(&self, plane: usize) -> u64 {
        let least = 1 << plane;
        self.0.iter().rev().fold(0, |mask, &step| mask << 1 | u64::from(u32::from(step) >= least))
    }

    /// What a decoder knows once this plane's steps have been declared.
    pub fn in_plane(&self, plane: usize) -> PlaneSteps {
        PlaneSteps {
            settled: self.reaching(plane + 1),
            tiles_are_settled: u32::from(self.0[0]) >> (plane + TILE_PLANES_BELOW_STEP) != 0,
        }
    }

    /// The positions that are known exactly once the plane above this one is done, and not before.
    pub fn newly_settled(&self, plane: usize) -> u64 {
        self.reaching(plane + 1) & !self.reaching(plane + 2)
    }

    /// Codes the steps whose highest bit is in this plane.
    pub fn declare(&mut self, coder: &mut impl BinaryCoder, plane: usize) -> Option<()> {
        if !(1..STEP_PLANES).contains(&plane) {
            return Some(());
        }
        let mut counter = Counter::FRESH;
        for position in Positions(!self.reaching(plane + 1)) {
            let step = &mut self.0[position];
            if coder.code_counted(&mut counter, *step >> plane != 0)? {
                *step = 1 << plane | coder.code_bits(plane, u32::from(*step))? as u8;
            }
        }
        Some(())
    }
}
