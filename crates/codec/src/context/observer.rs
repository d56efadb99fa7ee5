//! A learned model that notes what its network sees, and what the counted model would.

use std::sync::mpsc::Sender;

use cliffless_kernels::simd::{Perceptron, Simd};

use super::counted::{refinement_context, significance_context};
use super::family::{MapCell, Maps};
use super::learned::Learned;
use super::signs::Neighbours;
use super::view::{View, network_of};
use super::{CoefficientModel, Decision, SingleTests, WordTests};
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

pub(super) struct Observer<V> {
    model: Learned<V>,
    every: usize,
    decisions: usize,
    observations: Sender<Observation>,
}

impl<V: View> Observer<V> {
    pub fn new(view: V, every: usize, observations: Sender<Observation>) -> Self {
        Self { model: Learned::new(view), every, decisions: 0, observations }
    }

    #[inline(never)]
    fn note(&mut self, kind: Decision, maps: &Maps, cell: MapCell, context: usize, truth: bool) {
        // A sign is noted if the test that found its coefficient was.
        self.decisions += usize::from(kind != Decision::Sign);
        if !self.decisions.is_multiple_of(self.every) {
            return;
        }
        let signs = Neighbours::of(maps.signs, cell).signs.map(u64::to_le_bytes);
        let neighbours = std::array::from_fn(|index| signs.as_flattened()[index] as i8);
        let (network, inputs) = (network_of(cell), self.model.view.inputs(maps, cell));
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

impl<V: View> SingleTests for Observer<V> {
    #[inline(always)]
    fn puts_off(&mut self, simd: impl Simd, maps: &Maps, cell: MapCell) -> bool {
        self.model.puts_off(simd, maps, cell)
    }

    #[inline(always)]
    fn significance(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        self.note(Decision::Significance, maps, cell, significance_context(maps, cell), truth);
        self.model.significance(simd, coder, maps, cell, truth)
    }
}

impl<V: View> CoefficientModel for Observer<V> {
    fn view(&mut self) -> Option<&mut impl View> {
        self.model.view()
    }

    #[inline(always)]
    fn test_until_found(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        first: MapCell,
        tests: &mut WordTests,
    ) -> Option<Option<usize>> {
        self.test_one_by_one(simd, coder, maps, first, tests)
    }

    #[inline(always)]
    fn sign(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool> {
        self.note(Decision::Sign, maps, cell, Neighbours::of(maps.signs, cell).class, truth);
        self.model.sign(simd, coder, maps, cell, truth)
    }

    #[inline(always)]
    fn refinement(
        &mut self,
        simd: impl Simd,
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
        self.model.refinement(simd, coder, maps, cell, is_first, truth)
    }
}
