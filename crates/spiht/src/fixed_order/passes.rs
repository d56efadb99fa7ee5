//! SPIHT's passes over one subband, written once for the encoder and the decoder.

use cliffless_kernels::simd::Simd;

use super::{Stream, Trees, families};
use crate::coefficients::Grid;
use crate::lane::{Step, columns_in_word};

impl Trees {
    /// Codes a step, and returns about how much squared error it removes.
    #[inline(always)]
    pub(super) fn code<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        step: Step,
    ) -> Option<f64> {
        let component = step.subband % self.layout.components;
        let grid = self.values.grids[step.subband];
        Some(match step.pass {
            0 if step.subband == component => {
                self.open_plane(simd, stream, component, step.plane).map(|()| 0.0)?
            }
            _ if !self.started[component] => 0.0,
            1 => grid.gain(self.test_listed(simd, stream, step.subband)?, 0),
            2 => self.test_stripe(simd, stream, step.subband)?,
            3 => grid.gain(0, self.refine(simd, stream, step.subband)?),
            _ => 0.0,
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
                self.pass_up(simd, grid, self.values.grids[parent]);
            }
        }
        Some(())
    }

    /// Marks the parents' sets that this subband makes significant.
    #[inline(always)]
    fn pass_up(&mut self, simd: impl Simd, grid: Grid, parent: Grid) {
        let bits = &self.values.planes[grid.plane];
        for y in 0..grid.node_height {
            for column in 0..grid.row_words {
                let (word, above) = (grid.word(y, column), parent.word(y / 2, column / 2));
                let below = self.descendants.truth.get(word).copied().unwrap_or(0);
                self.descendants.truth[above] |=
                    families::to_parents(simd, bits[word] | below, column);
                self.grandchildren.truth[above] |= families::to_parents(simd, below, column);
            }
        }
    }

    /// Codes the signs of coefficients just found, and moves them to the significant list.
    #[inline(always)]
    pub(super) fn admit<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        subband: usize,
        word: usize,
        found: u64,
    ) -> Option<u64> {
        let negative = stream.code(simd, found, self.values.negative[word])?;
        self.values.significant[word] |= found;
        self.listed[word] &= !found;
        if !S::ENCODES {
            let grid = &mut self.values.grids[subband];
            self.values.negative[word] |= negative;
            self.values.planes[grid.plane][word] |= found;
            grid.planes = grid.planes.max(usize::from(found != 0) * (grid.plane + 1));
        }
        Some(found.count_ones().into())
    }

    /// Tests the list of insignificant pixels, and returns how many were found.
    #[inline(always)]
    fn test_listed(
        &mut self,
        simd: impl Simd,
        stream: &mut impl Stream,
        subband: usize,
    ) -> Option<u64> {
        let grid = self.values.grids[subband];
        if !grid.has_bits() {
            return Some(0);
        }
        if self.layout.parent(subband).is_none() {
            for (y, column) in
                (0..grid.height).flat_map(|y| (0..grid.row_words).map(move |x| (y, x)))
            {
                let word = grid.word(y, column);
                self.listed[word] =
                    columns_in_word(grid.width, column) & !self.values.significant[word];
            }
        }
        let mut count = 0;
        for word in grid.words() {
            if self.listed[word] != 0 {
                let found =
                    stream.code(simd, self.listed[word], self.values.planes[grid.plane][word])?;
                count += self.admit(simd, stream, subband, word, found)?;
            }
        }
        Some(count)
    }

    /// Codes this plane's bit of the coefficients found in earlier planes, and returns their count.
    #[inline(always)]
    fn refine<S: Stream>(
        &mut self,
        simd: impl Simd,
        stream: &mut S,
        subband: usize,
    ) -> Option<u64> {
        let grid = self.values.grids[subband];
        let mut count = 0;
        if grid.planes > grid.plane + 1 {
            let bits = &mut self.values.planes[grid.plane][grid.words()];
            for (unrefined, bits) in self.values.unrefined[grid.words()].iter_mut().zip(bits) {
                *bits |= stream.code(simd, *unrefined, *bits)?;
                count += u64::from(std::mem::take(unrefined).count_ones());
            }
        }
        Some(count)
    }
}
