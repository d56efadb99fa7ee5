//! What a learned model sees of the coefficients so far, and the network that makes sense of it.

use cliffless_kernels::simd::{Perceptron, Simd};

use super::family::{MapCell, Maps, SubbandFamily};
use crate::lane::Lane;

/// One for each orientation of detail. The low-pass subband borrows the diagonal one.
pub(crate) const NETWORKS: usize = 3;

pub(super) type Inputs = [i8; Perceptron::INPUTS];
pub(super) type Activations = [u8; Perceptron::OUTPUTS];
/// The last layer for one kind of decision. A weight of 2^16 on an output of 32 is one nat.
pub(super) type Head = [i32; Perceptron::OUTPUTS];

#[inline(always)]
pub(super) fn network_of(cell: MapCell) -> usize {
    (cell.family.subband.orientation as usize + NETWORKS - 1) % NETWORKS
}

/// It hears of every decision that is coded one by one.
pub(super) trait View: Send + Sync {
    /// For a lane whose maps have this many cells.
    fn new(lane: Lane, cells: usize) -> Self;

    /// The trained last layers of a network, one for each kind of decision.
    fn heads(network: usize) -> [Head; 3];

    fn inputs(&self, maps: &Maps, cell: MapCell) -> Inputs;

    /// What the trained network for a cell makes of it.
    fn outputs(&self, simd: impl Simd, maps: &Maps, cell: MapCell) -> Activations;

    /// A subband that has started moves on to `plane`.
    fn halve_threshold(&mut self, family: &SubbandFamily, plane: usize);

    /// A pass over a subband is about to start.
    fn prepare(&mut self, _family: &SubbandFamily, _plane: usize) {}

    /// Which of the 64 cells from `first` on a sweep takes one by one, given those that are
    /// `active` enough for it.
    #[inline(always)]
    fn candidates(&self, _simd: impl Simd, _maps: &Maps, _first: MapCell, active: u64) -> u64 {
        active
    }

    /// Whether a test with this chance, in 65,536ths, waits for a later sweep.
    #[inline(always)]
    fn puts_off(&mut self, _cell: MapCell, _chance: impl FnOnce() -> u16) -> bool {
        false
    }

    /// A coefficient that had this chance is below the threshold.
    #[inline(always)]
    fn miss(&mut self, _cell: MapCell, _chance: u16) {}

    fn find(&mut self, simd: impl Simd, cell: MapCell, is_negative: bool);

    fn refine(&mut self, cell: MapCell, is_first: bool, bit: bool);
}
