//! The two-dimensional transform of all components, a lane at a time.
//!
//! A "row" of a picture here is that row of every component, end to end. Full-size rows come
//! from and go to the caller one by one, so the picture is never held in floating point.

use cliffless_kernels::{Isa, with_simd};

use super::columns::{Rows, lift_columns};
use super::lifting::{Step, Wavelet, merge_line, split_line};
use crate::layout::{Layout, Orientation, Subband};
use crate::parallel;

/// Takes a lane's coefficients.
pub(crate) trait Sink: Send {
    /// Stores row `y` of the lane's part of a subband, times `scale`.
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32);
}

/// Gives a lane's coefficients.
pub(crate) trait Source: Sync {
    /// Fills in row `y` of the lane's part of a subband, times `scale`.
    fn get_row(&self, subband: usize, y: usize, row: &mut [f32], scale: f32);
}

/// Fills in a row, given its number.
pub(crate) type RowReader<'a> = &'a (dyn Fn(usize, &mut [f32]) + Sync);
/// Takes a row, given its number, and may spoil it.
pub(crate) type RowWriter<'a> = Box<dyn FnMut(usize, &mut [f32]) + Send + 'a>;

/// Given a level and its low-pass picture, may give better details than the sources have: by
/// component, row, orientation and column, each row as wide as the low-pass picture.
pub(crate) type Restorer<'a> = &'a mut dyn FnMut(usize, &[f32]) -> Option<Vec<f32>>;

#[derive(Debug)]
pub(crate) struct Pyramid {
    pub layout: Layout,
    pub wavelet: Wavelet,
    /// For each subband, the size of a coefficient of 1 in the coder's units.
    pub scales: Vec<f32>,
    pub threads: usize,
}

impl Pyramid {
    /// Transforms a picture into one sink for each lane.
    pub fn analyse(&self, picture: RowReader, sinks: &mut [&mut dyn Sink]) {
        let steps = &self.wavelet.analysis();
        let mut finer = Vec::new();
        for level in 1..=self.layout.levels {
            let mut low = self.low_pass_picture(level);
            let jobs = self.by_lane(&mut low, level).into_iter().zip(&mut *sinks).enumerate();
            parallel::for_each(self.threads, jobs, |(lane, (low, sink))| {
                let pass = Pass { pyramid: self, steps, level, lane };
                let scratch = vec![0.0; if level == 1 { self.row_length(0) } else { 0 }];
                pass.run(&mut Analysis { pass, picture, finer: &finer, scratch, low, sink: *sink });
            });
            finer = low;
        }
    }

    /// Transforms one source for each lane into the picture, with one writer for each lane's rows.
    pub fn synthesise(&self, sources: &[&dyn Source], restorer: Restorer, writers: Vec<RowWriter>) {
        let mut low = Vec::new();
        for level in (2..=self.layout.levels).rev() {
            let mut finer = self.low_pass_picture(level - 1);
            let writers = self.by_lane(&mut finer, level - 1).into_iter().map(|stripe| {
                let mut rows = stripe.chunks_mut(self.row_length(level - 1));
                Box::new(move |_, row: &mut [f32]| {
                    rows.next().expect("a place for each row").copy_from_slice(row);
                }) as RowWriter
            });
            self.synthesise_level(level, &low, sources, restorer, writers.collect());
            low = finer;
        }
        self.synthesise_level(1, &low, sources, restorer, writers);
    }

    fn synthesise_level(
        &self,
        level: usize,
        low: &[f32],
        sources: &[&dyn Source],
        restorer: Restorer,
        writers: Vec<RowWriter>,
    ) {
        let restored = if level < self.layout.levels { restorer(level, low) } else { None };
        let restored = restored.as_deref();
        let steps = &self.wavelet.synthesis();
        parallel::for_each(self.threads, writers.into_iter().enumerate(), |(lane, writer)| {
            let pass = Pass { pyramid: self, steps, level, lane };
            let halves = vec![0.0; self.layout.width_at(level - 1)];
            let merged = vec![0.0; self.row_length(level - 1)];
            pass.run(&mut Synthesis { pass, low, restored, sources, halves, merged, writer });
        });
    }

    fn row_length(&self, level: usize) -> usize {
        self.layout.width_at(level) * self.layout.components
    }

    fn low_pass_picture(&self, level: usize) -> Vec<f32> {
        vec![0.0; self.row_length(level) * self.layout.height_at(level)]
    }

    fn by_lane<'a>(&self, mut picture: &'a mut [f32], level: usize) -> Vec<&'a mut [f32]> {
        let length = |lane| self.layout.rows_at(lane, level).len() * self.row_length(level);
        (0..self.layout.lanes).filter_map(|lane| picture.split_off_mut(..length(lane))).collect()
    }
}

/// One lane's work at one level.
#[derive(Clone, Copy)]
struct Pass<'a> {
    pyramid: &'a Pyramid,
    steps: &'a [Step],
    level: usize,
    lane: usize,
}

impl Pass<'_> {
    fn run(self, rows: &mut impl Rows) {
        let (Pyramid { layout, wavelet, .. }, finer) = (self.pyramid, self.level - 1);
        let size = (self.pyramid.row_length(finer), layout.height_at(finer));
        lift_columns(*wavelet, self.steps, size, layout.rows_at(self.lane, finer), rows);
    }

    fn width(self) -> usize {
        self.pyramid.layout.width_at(self.level - 1)
    }

    /// The subband that holds one half of row `y`, or `None` if the next level splits it further.
    fn subband(self, component: usize, y: usize, half: usize) -> Option<usize> {
        let orientation = Orientation::ALL[2 * (y % 2) + half];
        let layout = &self.pyramid.layout;
        let is_coded = orientation != Orientation::Low || self.level == layout.levels;
        is_coded.then(|| layout.index(Subband { component, level: self.level, orientation }))
    }
}

struct Analysis<'a> {
    pass: Pass<'a>,
    picture: RowReader<'a>,
    finer: &'a [f32],
    scratch: Vec<f32>,
    /// What is left to fill of this lane's stripe of the low-pass picture.
    low: &'a mut [f32],
    sink: &'a mut dyn Sink,
}

impl Rows for Analysis<'_> {
    fn read(&mut self, y: usize, row: &mut [f32]) {
        let input = if self.pass.level == 1 {
            (self.picture)(y, &mut self.scratch);
            &self.scratch
        } else {
            &self.finer[y * row.len()..][..row.len()]
        };
        let width = self.pass.width();
        for (line, halves) in input.chunks(width).zip(row.chunks_mut(width)) {
            with_simd!(Isa::best(), |_| split_line(self.pass.steps, line, halves));
        }
    }

    fn write(&mut self, y: usize, row: &[f32]) {
        let Pass { pyramid, level, lane, .. } = self.pass;
        let within = y / 2 - pyramid.layout.rows_at(lane, level).start;
        for (component, line) in row.chunks(self.pass.width()).enumerate() {
            for (half, values) in line.chunks(line.len().div_ceil(2)).enumerate() {
                match self.pass.subband(component, y, half) {
                    Some(index) => self.sink.put_row(index, within, values, pyramid.scales[index]),
                    None => {
                        let place = self.low.split_off_mut(..values.len());
                        place.expect("a place for each row").copy_from_slice(values);
                    }
                }
            }
        }
    }
}

struct Synthesis<'a, 'w> {
    pass: Pass<'a>,
    low: &'a [f32],
    restored: Option<&'a [f32]>,
    sources: &'a [&'a dyn Source],
    halves: Vec<f32>,
    merged: Vec<f32>,
    writer: RowWriter<'w>,
}

impl Rows for Synthesis<'_, '_> {
    fn read(&mut self, y: usize, row: &mut [f32]) {
        let Pass { pyramid, level, .. } = self.pass;
        let layout = &pyramid.layout;
        let (lane, within) = layout.lane_of(y / 2, level);
        let low_width = layout.width_at(level);
        for (component, line) in row.chunks_mut(self.pass.width()).enumerate() {
            for (half, values) in line.chunks_mut(low_width).enumerate() {
                match (self.pass.subband(component, y, half), self.restored) {
                    (Some(index), None) => self.sources[lane].get_row(
                        index,
                        within,
                        values,
                        1.0 / pyramid.scales[index],
                    ),
                    (Some(_), Some(details)) => {
                        let line =
                            3 * (component * layout.height_at(level) + y / 2) + 2 * (y % 2) + half
                                - 1;
                        values.copy_from_slice(&details[line * low_width..][..values.len()]);
                    }
                    (None, _) => {
                        let line = y / 2 * layout.components + component;
                        values.copy_from_slice(&self.low[line * low_width..][..low_width]);
                    }
                }
            }
        }
    }

    fn write(&mut self, y: usize, row: &[f32]) {
        let width = self.pass.width();
        for (halves, line) in row.chunks(width).zip(self.merged.chunks_mut(width)) {
            self.halves.copy_from_slice(halves);
            with_simd!(Isa::best(), |_| merge_line(self.pass.steps, &mut self.halves, line));
        }
        (self.writer)(y, &mut self.merged);
    }
}
