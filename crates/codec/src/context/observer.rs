//! A model that codes as `normal` does, and notes what both models would have seen.

use std::ops::Range;
use std::sync::mpsc::Sender;

use cliffless_kernels::simd::{Perceptron, Portable, Simd};

use super::counted::{Counted, refinement_context, significance_context};
use super::family::{MapCell, Maps};
use super::learned::network_of;
use super::signs::Neighbours;
use super::surroundings::Surroundings;
use super::{CoefficientModel, Decision};
use crate::range::BinaryCoder;

/// One decision, and what it can be predicted from.
#[derive(Clone, Debug)]
pub struct Observation {
    /// What was decided.
    pub kind: Decision,
    /// The bit that was coded.
    pub truth: bool,
    /// The counted context, or for a sign the class of its weights.
    pub context: usize,
    /// For a sign, the signs around it.
    pub neighbours: [i8; 32],
    /// Which of the learned networks would predict it.
    pub network: usize,
    /// What that network would be given.
    pub inputs: [i8; Perceptron::INPUTS],
}

pub(super) struct Observer {
    pub counted: Counted,
    pub surroundings: Surroundings,
    pub observations: Sender<Observation>,
}

impl Observer {
    #[inline(never)]
    fn note(&self, kind: Decision, maps: &Maps, cell: MapCell, context: usize, truth: bool) {
        let signs = Neighbours::of(maps.signs, cell).signs.map(u64::to_le_bytes);
        let neighbours = std::array::from_fn(|index| signs.as_flattened()[index] as i8);
        let (network, inputs) = (network_of(cell), self.surroundings.inputs(maps, cell));
        // Nothing is lost if no one is listening.
        let _ = self.observations.send(Observation {
            kind,
            truth,
            context,
            neighbours,
            network,
            inputs,
        });
    }
}

impl CoefficientModel for Observer {
    fn halve_threshold(&mut self, cells: Range<usize>) {
        self.surroundings.halve_threshold(cells);
    }

    fn significance(
        &mut self,
        _: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        self.note(Decision::Significance, maps, cell, significance_context(maps, cell), truth);
        self.counted.significance(Portable, coder, maps, cell, truth)
    }

    fn sign(
        &mut self,
        _: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        self.note(Decision::Sign, maps, cell, Neighbours::of(maps.signs, cell).class, truth);
        self.surroundings.find(cell, truth);
        self.counted.sign(Portable, coder, maps, cell, truth)
    }

    fn refinement(
        &mut self,
        _: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        is_first: bool,
        truth: bool,
    ) -> Option<bool> {
        self.note(
            Decision::Refinement,
            maps,
            cell,
            refinement_context(maps, cell, is_first),
            truth,
        );
        self.surroundings.refine(cell, is_first, truth);
        self.counted.refinement(Portable, coder, maps, cell, is_first, truth)
    }
}
