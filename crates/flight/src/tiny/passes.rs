//! The three passes over one block in one plane, for an encoder and a decoder alike.

use super::means::REST_PLANES;
use super::model::{self, Input};
use super::surroundings::{ADJACENT, Counts, Seen, Surroundings, class_of, count, sign_inputs};
use super::{
    BinaryCoder, Block, Counter, Neighbours, PLANES, Pass, PlaneSteps, Positions, StepTable,
};

/// The bit of a block's first position, its DC.
const DC: u64 = 1;

/// The two sorts of block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// Of 8 x 8 samples. Its DC is left to its tile.
    Block,
    /// Of the DC of 8 x 8 blocks, less its coarse mean.
    Tile,
}

impl Layer {
    /// How many bits its magnitudes may have.
    pub const fn planes(self) -> usize {
        match self {
            Self::Block => 11,
            Self::Tile => PLANES,
        }
    }
}

/// Codes the blocks of one layer of one component, in one plane.
#[derive(Clone, Copy, Debug)]
pub struct BlockCoder {
    layer: Layer,
    plane: usize,
    /// The positions about which this plane may have something to tell.
    open: u64,
    /// Whether steps may rule out some values.
    has_steps: bool,
    /// The chance that a block reaches the plane when nothing is found in it or beside it.
    quiet: Counter,
}

impl BlockCoder {
    /// A coder for the start of a plane.
    pub fn new(layer: Layer, plane: usize, steps: PlaneSteps) -> Self {
        let open = match layer {
            _ if plane >= layer.planes() => 0,
            Layer::Block => !DC & !steps.settled,
            Layer::Tile if steps.tiles_are_settled => 0,
            Layer::Tile if plane >= REST_PLANES => !DC,
            Layer::Tile => u64::MAX,
        };
        // In the last plane, all that is open has a step of 1.
        let has_steps = layer == Layer::Block && plane > 0;
        Self { layer, plane, open, has_steps, quiet: Counter::FRESH }
    }

    /// Whether no block has any decision in this plane.
    pub fn is_idle(&self) -> bool {
        self.open == 0
    }

    /// Codes one pass of a block.
    pub fn code(
        &mut self,
        coder: &mut impl BinaryCoder,
        pass: Pass,
        block: &mut Block,
        neighbours: &Neighbours<'_>,
        steps: &StepTable,
    ) -> Option<()> {
        match pass {
            Pass::Near => self.near(coder, block, neighbours, steps),
            Pass::Far => self.far(coder, block, neighbours, steps),
            Pass::Refinement => self.refine(coder, block, steps),
        }
    }

    /// An encoder's short cut for the far pass, where neither a block nor its neighbours reach the
    /// plane. The other passes then have no decisions.
    #[inline(always)]
    pub fn code_empty(&mut self, coder: &mut impl BinaryCoder) {
        coder.code_counted(&mut self.quiet, false);
    }

    fn near(
        &self,
        coder: &mut impl BinaryCoder,
        block: &mut Block,
        neighbours: &Neighbours<'_>,
        steps: &StepTable,
    ) -> Option<()> {
        let found = block.found_above(self.plane);
        let seen = neighbours.seen(self.plane, Pass::Near);
        let beside = seen.iter().fold(0, |mask, neighbour| mask | neighbour.found);
        let near = Positions(found).fold(beside, |mask, position| mask | ADJACENT[position]);
        let unknown = self.open & !found;
        let mut waiting = Positions(near & unknown);
        block.tested = waiting.0;
        if waiting.0 == 0 {
            return Some(());
        }
        let mut counts = Counts::of(found, &seen);
        let mut maps = None;
        let surroundings = Surroundings::gather(&mut maps, block, found, &seen, self.plane);
        while let Some(position) = waiting.next() {
            let inputs = self.inputs(Pass::Near, position, surroundings, counts, steps);
            if coder.code_modelled(inputs, block.magnitudes[position] >> self.plane != 0)? {
                self.code_sign(coder, block, position, &seen)?;
                surroundings.add(position);
                counts.add();
                block.found_near |= 1 << position;
                let now_near = ADJACENT[position] & unknown & u64::MAX << position;
                waiting.0 |= now_near;
                block.tested |= now_near;
            }
        }
        Some(())
    }

    fn far(
        &mut self,
        coder: &mut impl BinaryCoder,
        block: &mut Block,
        neighbours: &Neighbours<'_>,
        steps: &StepTable,
    ) -> Option<()> {
        let found = block.found_by_near_pass(self.plane);
        let seen = neighbours.seen(self.plane, Pass::Far);
        let mut waiting = Positions(self.open & !found & !block.tested);
        let is_quiet = seen.iter().fold(found, |mask, neighbour| mask | neighbour.found) == 0;
        let mut counts = Counts::of(found, &seen);
        let near_class = class_of(count(found & !block.found_above(self.plane)));
        // Most far passes find nothing, and so need no maps.
        let mut maps = None;
        let mut found_far = 0;
        while waiting.0 != 0 {
            let truth = waiting.0 & block.reaching[self.plane] != 0;
            let has_more = if is_quiet && found_far == 0 {
                coder.code_counted(&mut self.quiet, truth)?
            } else {
                let inputs = [
                    counts.input(model::MORE_COUNTS),
                    model::MORE_FOUND.at(found_far, near_class),
                    model::MORE_LEFT.at(self.layer as usize, count(waiting.0) / 4),
                ];
                coder.code_modelled(inputs, truth)?
            };
            if !has_more {
                break;
            }
            let surroundings = match &mut maps {
                Some(surroundings) => surroundings,
                none => Surroundings::gather(none, block, found, &seen, self.plane),
            };
            for position in waiting.by_ref() {
                let inputs = self.inputs(Pass::Far, position, surroundings, counts, steps);
                if coder.code_modelled(inputs, block.magnitudes[position] >> self.plane != 0)? {
                    self.code_sign(coder, block, position, &seen)?;
                    surroundings.add(position);
                    counts.add();
                    found_far += 1;
                    break;
                }
            }
        }
        Some(())
    }

    /// The inputs for whether a coefficient reaches the plane.
    #[inline(always)]
    fn inputs(
        &self,
        pass: Pass,
        position: usize,
        surroundings: &Surroundings,
        counts: Counts,
        steps: &StepTable,
    ) -> [Input; 6] {
        let [closest, around, around_beside] = surroundings.inputs(position, pass);
        // A step just above the plane's threshold rounds many smaller values up to it. One below
        // the threshold has not been declared, and comes to the first column as none does.
        let step = if self.has_steps { steps.0[position] } else { 0 };
        let quarters = usize::from(step) << 2 >> self.plane;
        [
            model::POSITION.at(2 * pass as usize + self.layer as usize, position),
            closest,
            around,
            around_beside,
            counts.input(if pass == Pass::Near { model::NEAR_COUNTS } else { model::FAR_COUNTS }),
            model::STEP.at(pass as usize, quarters.saturating_sub(3)),
        ]
    }

    fn code_sign(
        &self,
        coder: &mut impl BinaryCoder,
        block: &mut Block,
        position: usize,
        seen: &[Seen<'_>; 4],
    ) -> Option<()> {
        let truth = block.negative >> position & 1 == 1;
        let is_negative = match self.layer {
            Layer::Block => coder.code_modelled(sign_inputs(seen, position), truth)?,
            Layer::Tile => coder.code_even(truth)?,
        };
        // An encoder has it already.
        if block.magnitudes[position] == 0 {
            block.note(position, self.plane, is_negative);
        }
        Some(())
    }

    fn refine(
        &self,
        coder: &mut impl BinaryCoder,
        block: &mut Block,
        steps: &StepTable,
    ) -> Option<()> {
        let found = block.found_above(self.plane);
        let crowd = class_of(count(found));
        for position in Positions(found & self.open) {
            let magnitude = &mut block.magnitudes[position];
            let high_bits = *magnitude >> self.plane >> 1;
            let step = steps.0[position];
            let is_declared = self.has_steps && u32::from(step) >> self.plane != 0;
            let implied = is_declared.then(|| self.implied_bit(high_bits, step));
            let bit = match implied.flatten() {
                Some(bit) => bit,
                None => {
                    let input = model::REFINEMENT.at(usize::from(high_bits) - 1, crowd);
                    coder.code_modelled([input], *magnitude >> self.plane & 1 == 1)?
                }
            };
            *magnitude |= u16::from(bit) << self.plane;
        }
        Some(())
    }

    /// The next bit of a magnitude, if only one multiple of its step begins with `high_bits`.
    fn implied_bit(&self, high_bits: u16, step: u8) -> Option<bool> {
        let least = (u32::from(high_bits) << self.plane << 1).next_multiple_of(step.into());
        let is_alone = (least + u32::from(step)) >> self.plane >> 1 != u32::from(high_bits);
        is_alone.then_some(least >> self.plane & 1 == 1)
    }
}
