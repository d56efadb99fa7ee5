//! Which lists each step goes through, written once for the encoder and the decoder.

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use super::sets::Stripe;
use super::{Stream, Trees};
use crate::lane::CodingStep;

impl Trees {
    /// Codes a step, and returns about how much squared error it removes.
    pub(super) fn code<S: Stream>(
        &mut self,
        isa: Isa,
        stream: &mut S,
        step: CodingStep,
    ) -> Option<f64> {
        let component = step.subband % self.layout.components;
        let is_due =
            if step.pass == 0 { step.subband == component } else { self.started[component] };
        if !is_due {
            return Some(0.0);
        }
        with_simd!(isa, |simd| {
            // Moved here, the stream can stay in registers.
            let mut near = std::mem::take(stream);
            let gain = match step.pass {
                0 => self.open_plane(simd, &mut near, component, step.plane).map(|()| 0.0),
                1 => self.test_listed(simd, &mut near, step),
                2 => self.test_stripe(simd, &mut near, step),
                _ => self.refine(simd, &mut near, step),
            };
            *stream = near;
            gain
        })
    }

    /// Moves a component to the next plane. Until it starts, it costs one bit a plane.
    #[inline(always)]
    fn open_plane<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        component: usize,
        plane: usize,
    ) -> Option<()> {
        let subbands = (component..self.values.grids.len()).step_by(self.layout.components);
        if !self.started[component] {
            let starts = subbands.clone().any(|index| self.values.grids[index].planes > plane);
            self.started[component] = stream.code(simd, 1, starts.into())? == 1;
            if !self.started[component] {
                return Some(());
            }
        }

        // For each orientation, whether the finer subbands have anything in this plane or above.
        let mut is_busy = [false; 4];
        for index in subbands.rev() {
            self.values.open(index, plane);
            let grid = self.values.grids[index];
            let is_busy = &mut is_busy[self.layout.subband(index).orientation as usize];
            *is_busy |= grid.planes > plane;
            if let Some(parent) = self.layout.parent(index).filter(|_| S::ENCODES && *is_busy) {
                let parent = self.values.grids[parent];
                self.lists(plane).pass_up(simd, &grid, &parent);
            }
        }
        Some(())
    }

    /// Whether any of a subband's coefficients can be on a list.
    #[inline(always)]
    fn is_in_play(&self, subband: usize) -> bool {
        self.layout.parent(subband).is_none_or(|parent| self.has_split[parent])
    }

    /// Notes that so many coefficients were found, and returns their gain.
    #[inline(always)]
    fn note_found(&mut self, subband: usize, count: u64) -> f64 {
        let grid = &mut self.values.grids[subband];
        if count > 0 {
            grid.planes = grid.planes.max(grid.plane + 1);
        }
        grid.gain(count, 0)
    }

    #[inline(always)]
    fn test_listed(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        step: CodingStep,
    ) -> Option<f64> {
        let (grid, mut count) = (self.values.grids[step.subband], 0);
        if !grid.has_bits() || !self.is_in_play(step.subband) {
            return Some(0.0);
        }
        let is_root = self.layout.parent(step.subband).is_none();
        let mut lists = self.lists(step.plane);
        if is_root {
            lists.list_roots(&grid);
        }
        let ended = lists.test_listed(simd, stream, &grid, &mut count);
        let gain = self.note_found(step.subband, count);
        ended.map(|()| gain)
    }

    /// Tests one stripe of a component's trees from root to leaf. There are as many stripes as
    /// subbands, and they share numbers.
    ///
    /// Going subband by subband would pay for all the coarse sets before any fine coefficient.
    #[inline(always)]
    fn test_stripe(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        step: CodingStep,
    ) -> Option<f64> {
        let (layout, mut gain) = (self.layout, 0.0);
        let (components, subbands) = (layout.components, layout.subband_count());
        let (number, stripes) = (step.subband / components, subbands / components);
        for subband in (components + step.subband % components..subbands).step_by(components) {
            if !self.is_in_play(subband) {
                continue;
            }
            let (grid, child) = (self.values.grids[subband], layout.child(subband));
            // Rounding up keeps each level ahead of the one below.
            let edge = |number: usize| (grid.node_height.div_ceil(2) * number).div_ceil(stripes);
            let mut stripe = Stripe {
                grid,
                parent: layout.parent(subband).map(|parent| self.values.grids[parent]),
                has_children: child.is_some(),
                has_grandchildren: child.and_then(|child| layout.child(child)).is_some(),
                found: 0,
                split: 0,
            };
            let pairs = edge(number)..edge(number + 1);
            let ended = self.lists(step.plane).test_sets(simd, stream, &mut stripe, pairs);
            self.has_split[subband] |= stripe.split != 0;
            gain += self.note_found(subband, stripe.found);
            ended?;
        }
        Some(gain)
    }

    #[inline(always)]
    fn refine(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        step: CodingStep,
    ) -> Option<f64> {
        let grid = self.values.grids[step.subband];
        if grid.planes <= grid.plane + 1 || !grid.has_bits() {
            return Some(0.0);
        }
        Some(grid.gain(0, self.lists(step.plane).refine(simd, stream, &grid)?))
    }
}
