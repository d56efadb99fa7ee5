//! The inverse transform.

use std::ops::Range;

use cliffless_kernels::{Isa, with_simd};

use super::columns::ColumnLifter;
use super::lifting::{LiftingStep, Wavelet, merge_line};
use super::pyramid::{CoefficientSource, Pyramid, Restorer, RowWriter};
use crate::parallel;
use crate::zeros::Zeros;

impl Pyramid {
    /// Transforms one source for each lane into the picture, with one writer for each lane's rows.
    pub fn synthesise(
        &self,
        sources: &[&dyn CoefficientSource],
        mut restorer: Option<Restorer>,
        mut writers: Vec<RowWriter>,
    ) {
        let (layout, steps) = (&self.layout, &self.wavelet.synthesis());
        // Unless a restorer needs it whole, the second level feeds the first directly.
        let is_chained = restorer.is_none() && layout.levels > 1;
        let mut low = Zeros::new(0);
        for level in (1..=layout.levels).rev().filter(|&level| !(is_chained && level == 2)) {
            let restorer = restorer.as_mut().filter(|_| level < layout.levels);
            let restored = restorer.and_then(|restorer| restorer(level, &low));
            let inputs = SynthesisInputs {
                pyramid: self,
                steps,
                sources,
                low: &low,
                restored: restored.as_deref(),
            };
            let start =
                |lane| Synthesis::new(inputs, level, layout.rows_at(lane, level - 1), is_chained);
            if level == 1 {
                return parallel::for_each(
                    self.threads,
                    writers.iter_mut().enumerate(),
                    |(lane, writer)| {
                        let (mut synthesis, mut row) = (start(lane), vec![0.0; self.row_length(0)]);
                        for y in layout.rows_at(lane, 0) {
                            synthesis.next(&mut row);
                            writer(y, &mut row);
                        }
                    },
                );
            }
            let mut finer = self.low_pass_picture(level - 1);
            let stripes = self.by_lane(&mut finer, level - 1).into_iter().enumerate();
            parallel::for_each(self.threads, stripes, |(lane, stripe)| {
                let mut synthesis = start(lane);
                stripe.chunks_mut(self.row_length(level - 1)).for_each(|row| synthesis.next(row));
            });
            low = finer;
        }
    }
}

/// The picture that one level of one component makes. `read` fills in each row of coefficients,
/// the low-pass half first; the even rows are low-pass down the columns.
pub(crate) fn merge_level(
    wavelet: Wavelet,
    width: usize,
    height: usize,
    mut read: impl FnMut(usize, &mut [f32]),
) -> Vec<f32> {
    let steps = &wavelet.synthesis();
    let mut columns = ColumnLifter::new(wavelet, steps, (width, height), 0..height);
    let (mut picture, mut halves) = (vec![0.0; width * height], vec![0.0; width]);
    for line in picture.chunks_mut(width) {
        halves.copy_from_slice(columns.next(&mut read).1);
        with_simd!(Isa::best(), |_| merge_line(steps, &mut halves, line));
    }
    picture
}

/// What a level works from.
#[derive(Clone, Copy)]
struct SynthesisInputs<'a> {
    pyramid: &'a Pyramid,
    steps: &'a [LiftingStep],
    sources: &'a [&'a dyn CoefficientSource],
    /// The last low-pass picture that was stored.
    low: &'a [f32],
    restored: Option<&'a [f32]>,
}

/// One lane's work at one level.
struct Synthesis<'a> {
    inputs: SynthesisInputs<'a>,
    level: usize,
    columns: ColumnLifter<'a>,
    /// If chained, the second level and its latest row.
    second_level: Option<(Box<Self>, Vec<f32>)>,
    halves: Vec<f32>,
}

impl<'a> Synthesis<'a> {
    /// Prepares to give these rows of the picture one level finer.
    fn new(
        inputs: SynthesisInputs<'a>,
        level: usize,
        rows: Range<usize>,
        is_chained: bool,
    ) -> Self {
        let SynthesisInputs { pyramid, steps, .. } = inputs;
        let size = (pyramid.row_length(level - 1), pyramid.layout.height_at(level - 1));
        let columns = ColumnLifter::new(pyramid.wavelet, steps, size, rows);
        let low_rows = columns.window.start / 2..columns.window.end.div_ceil(2);
        let second_level = (is_chained && level == 1).then(|| {
            (Box::new(Self::new(inputs, 2, low_rows, false)), vec![0.0; pyramid.row_length(1)])
        });
        Self {
            inputs,
            level,
            columns,
            second_level,
            halves: vec![0.0; pyramid.layout.width_at(level - 1)],
        }
    }

    fn next(&mut self, output: &mut [f32]) {
        let (inputs, level, width) = (self.inputs, self.level, self.halves.len());
        let (_, row) = self.columns.next(|y, row| {
            let length = inputs.pyramid.row_length(level);
            let low = match &mut self.second_level {
                _ if y % 2 == 1 || level == inputs.pyramid.layout.levels => &[],
                Some((second_level, low)) => {
                    second_level.next(low);
                    &low[..]
                }
                None => &inputs.low[y / 2 * length..][..length],
            };
            inputs.gather(level, y, low, row);
        });
        for (halves, line) in row.chunks(width).zip(output.chunks_mut(width)) {
            self.halves.copy_from_slice(halves);
            with_simd!(Isa::best(), |_| merge_line(inputs.steps, &mut self.halves, line));
        }
    }
}

impl SynthesisInputs<'_> {
    /// Fills in row `y` of a level's coefficients, given the low-pass row if it needs one.
    fn gather(self, level: usize, y: usize, low: &[f32], row: &mut [f32]) {
        let Pyramid { layout, scales, .. } = self.pyramid;
        let ((lane, within), low_width) = (layout.lane_of(y / 2, level), layout.width_at(level));
        for (component, line) in row.chunks_mut(layout.width_at(level - 1)).enumerate() {
            for (half, values) in line.chunks_mut(low_width).enumerate() {
                match (self.pyramid.subband(level, component, y, half), self.restored) {
                    (None, _) => values.copy_from_slice(&low[component * low_width..][..low_width]),
                    (Some(index), None) => {
                        self.sources[lane].get_row(index, within, values, 1.0 / scales[index])
                    }
                    (Some(_), Some(details)) => {
                        let line =
                            3 * (component * layout.height_at(level) + y / 2) + 2 * (y % 2) + half
                                - 1;
                        values.copy_from_slice(&details[line * low_width..][..values.len()]);
                    }
                }
            }
        }
    }
}
