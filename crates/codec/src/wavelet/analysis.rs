//! The forward transform.

use std::ops::Range;

use cliffless_kernels::{Isa, with_simd};

use super::columns::ColumnLifter;
use super::lifting::{LiftingStep, split_line};
use super::pyramid::{CoefficientSink, Pyramid, RowReader};
use crate::parallel;
use crate::zeros::Zeros;

impl Pyramid {
    /// Transforms a picture into one sink for each lane.
    pub fn analyse(&self, picture: RowReader, sinks: &mut [&mut dyn CoefficientSink]) {
        let steps = &self.wavelet.analysis();
        let mut finer = Zeros::new(0);
        // The first level feeds the second directly: fresh memory costs more than the lifting does.
        for level in self.layout.levels.min(2)..=self.layout.levels {
            let mut low = self.low_pass_picture(level);
            let jobs = self.by_lane(&mut low, level).into_iter().zip(&mut *sinks).enumerate();
            parallel::for_each(self.threads, jobs, |(lane, (low, sink))| {
                let source = AnalysisInputs { pyramid: self, steps, lane, picture, finer: &finer };
                let mut analysis = Analysis::new(source, level, self.layout.rows_at(lane, level));
                low.chunks_mut(self.row_length(level)).for_each(|row| analysis.next(*sink, row));
            });
            finer = low;
        }
    }
}

/// What a lane's levels work from.
#[derive(Clone, Copy)]
struct AnalysisInputs<'a> {
    pyramid: &'a Pyramid,
    steps: &'a [LiftingStep],
    lane: usize,
    picture: RowReader<'a>,
    /// The last low-pass picture that was stored.
    finer: &'a [f32],
}

/// One lane's work at one level.
struct Analysis<'a> {
    source: AnalysisInputs<'a>,
    level: usize,
    columns: ColumnLifter<'a>,
    first_level: Option<Box<Self>>,
    input: Vec<f32>,
}

impl<'a> Analysis<'a> {
    /// Prepares to give these rows of the level's low-pass picture.
    fn new(source: AnalysisInputs<'a>, level: usize, low_rows: Range<usize>) -> Self {
        let AnalysisInputs { pyramid, steps, .. } = source;
        let size = (pyramid.row_length(level - 1), pyramid.layout.height_at(level - 1));
        let columns =
            ColumnLifter::new(pyramid.wavelet, steps, size, 2 * low_rows.start..2 * low_rows.end);
        let first_level =
            (level == 2).then(|| Box::new(Self::new(source, 1, columns.window.clone())));
        Self { source, level, columns, first_level, input: vec![0.0; size.0] }
    }

    /// Fills in the next low-pass row, and gives `sink` the details beside it if they are the lane's.
    fn next(&mut self, sink: &mut dyn CoefficientSink, low: &mut [f32]) {
        let (AnalysisInputs { pyramid, steps, lane, picture, finer }, level) =
            (self.source, self.level);
        let layout = &pyramid.layout;
        let width = layout.width_at(level - 1);
        let low_width = layout.width_at(level);
        let own = layout.rows_at(lane, level);
        loop {
            let (y, row) = self.columns.next(|y, row| {
                match &mut self.first_level {
                    Some(first_level) => first_level.next(sink, &mut self.input),
                    None if level == 1 => picture(y, &mut self.input),
                    None => self.input.copy_from_slice(&finer[y * row.len()..][..row.len()]),
                }
                for (line, halves) in self.input.chunks(width).zip(row.chunks_mut(width)) {
                    with_simd!(Isa::best(), |_| split_line(steps, line, halves));
                }
            });
            for (component, (line, low)) in
                row.chunks(width).zip(low.chunks_mut(low_width)).enumerate()
            {
                for (half, values) in line.chunks(low_width).enumerate() {
                    match pyramid.subband(level, component, y, half) {
                        None => low.copy_from_slice(values),
                        Some(index) if own.contains(&(y / 2)) => {
                            sink.put_row(index, y / 2 - own.start, values, pyramid.scales[index]);
                        }
                        Some(_) => {}
                    }
                }
            }
            if y % 2 == 1 || y + 1 == layout.height_at(level - 1) {
                return;
            }
        }
    }
}
