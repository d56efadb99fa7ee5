//! Which sweep tests a coefficient: the likelier it is to be found, the more it gives for a bit.
//!
//! Asking the network about every coefficient in every sweep would take many times as long. So
//! each has a *promise*, a cheap guess at its chance in 256ths. That starts from the network's
//! last word on it, and rises as its neighbours are found. A sweep asks only about those with
//! enough promise, and puts off the ones that turn out to be unlikely.

use cliffless_kernels::simd::Simd;

use crate::context::family::{MapCell, SubbandFamily};
use crate::context::passes::SWEEPS;
use crate::context::stamps;
use crate::context::sweeps::at_least;
use crate::zeros::Zeros;

/// The least promise that each sweep asks about, and the least chance that it then tests.
const LEAST_PROMISE: [u8; SWEEPS] = [70, 32, 18, 9, 3];
const LEAST_CHANCE: [u8; SWEEPS] = [90, 60, 32, 14, 0];
/// The promise that is left to a sure coefficient that was not found.
const PROMISE_AFTER_MISS: f32 = 70.0;

/// The promise of each cell of the maps.
pub(super) struct Order(Zeros<u8>);

impl Order {
    pub fn new(cells: usize) -> Self {
        Self(Zeros::new(cells))
    }

    #[inline(always)]
    pub fn halve_threshold(&mut self, family: &SubbandFamily) {
        stamps::double(&mut self.0[family.frame.cells()]);
    }

    /// Which of the 64 cells from `first` on this sweep asks about.
    #[inline(always)]
    pub fn candidates(&self, simd: impl Simd, first: MapCell) -> u64 {
        at_least(simd, &self.0, first.index, LEAST_PROMISE[first.sweep])
    }

    /// Whether a test with this chance, in 65,536ths, waits for a later sweep.
    #[inline(always)]
    pub fn puts_off(&mut self, cell: MapCell, chance: u16) -> bool {
        let chance = (chance >> 8) as u8;
        let waits = chance < LEAST_CHANCE[cell.sweep];
        if waits {
            self.0[cell.index] = chance;
        }
        waits
    }

    /// A coefficient with this chance was below the threshold. Magnitudes fall off about
    /// exponentially, so its chance at half the threshold goes with the square root.
    #[inline(always)]
    pub fn miss(&mut self, cell: MapCell, chance: u16) {
        self.0[cell.index] = (f32::from(chance).sqrt() * PROMISE_AFTER_MISS / 256.0) as u8;
    }

    #[inline(always)]
    pub fn find(&mut self, simd: impl Simd, cell: MapCell) {
        stamps::press(simd, &mut self.0, cell);
    }
}
