//! Between a raster's samples and the rows of small numbers that the transforms work on.

mod filling;
mod grid;
pub(crate) mod missing;
pub(crate) mod residue;
mod value;

use cliffless_kernels::{Isa, with_simd};
use cliffless_media::{Raster, Samples, each_type};

pub(crate) use self::grid::{Precision, SampleGrid};
pub(crate) use self::value::{SampleType, Value};
use crate::header::CodestreamHeader;
use crate::layout::SubbandLayout;
use crate::spectral::Basis;
use crate::wavelet::pyramid::RowWriter;

/// Reads a raster as working values.
pub(crate) struct SampleReader<'a> {
    pub raster: &'a Raster,
    pub grid: Option<SampleGrid>,
    /// Whether values on a grid are rounded to integers.
    pub rounds: bool,
    pub has_missing: bool,
}

impl SampleReader<'_> {
    /// Fills in row `y` of one band, less `mean`. Missing samples become NaN.
    pub fn read_line(&self, band: usize, y: usize, mean: f32, line: &mut [f32]) {
        let start = (band * self.raster.height + y) * self.raster.width;
        each_type!(&self.raster.samples, values => self.convert(&values[start..][..line.len()], mean, line));
    }

    /// Fills in row `y` of every band, less its mean, with missing samples smoothed over.
    pub fn read_row(&self, y: usize, means: &[i32], row: &mut [f32]) {
        for (band, (line, &mean)) in row.chunks_mut(self.raster.width).zip(means).enumerate() {
            self.read_line(band, y, mean as f32, line);
            if self.has_missing {
                filling::smooth_over(line);
            }
        }
    }

    fn convert<T: Value>(&self, values: &[T], mean: f32, line: &mut [f32]) {
        let pairs = line.iter_mut().zip(values);
        with_simd!(Isa::best(), |_| match self.grid {
            None => pairs.for_each(
                #[inline(always)]
                |(out, value)| *out = value.to_f32() - mean
            ),
            Some(grid) => {
                for (out, value) in pairs {
                    let steps = grid.steps(value.to_f64());
                    *out = (if self.rounds { steps.round_ties_even() } else { steps }
                        - f64::from(mean)) as f32;
                }
            }
        });
        if self.has_missing {
            let is_present = self.raster.presence();
            let absent =
                line.iter_mut().zip(values).filter(|(_, value)| !is_present(value.to_f64()));
            absent.for_each(|(out, _)| *out = f32::NAN);
        }
    }
}

/// One writer for each lane's rows, which undoes the spectral transform and stores samples.
pub(crate) fn writers<'a>(
    samples: &'a mut Samples,
    header: &'a CodestreamHeader,
    basis: &'a Basis,
    white: Option<u32>,
) -> Vec<RowWriter<'a>> {
    each_type!(samples, values => typed_writers(values, header, basis, white))
}

fn typed_writers<'a, T: Value>(
    mut values: &'a mut [T],
    header: &'a CodestreamHeader,
    basis: &'a Basis,
    white: Option<u32>,
) -> Vec<RowWriter<'a>> {
    let layout: SubbandLayout = header.layout();
    let mut lanes: Vec<Vec<&mut [T]>> = (0..layout.lanes).map(|_| Vec::new()).collect();
    for _ in 0..layout.components {
        for (lane, stripes) in lanes.iter_mut().enumerate() {
            stripes.extend(values.split_off_mut(..layout.rows_at(lane, 0).len() * layout.width));
        }
    }
    let most = white.map_or(T::MOST, f64::from).min(T::MOST);
    let writer = |(lane, mut stripes): (usize, Vec<&'a mut [T]>)| {
        let first_row = layout.rows_at(lane, 0).start;
        let mut scratch = Vec::new();
        Box::new(move |y: usize, row: &mut [f32]| {
            basis.inverse(row, layout.width, &mut scratch);
            for ((line, stripe), &mean) in
                row.chunks(layout.width).zip(&mut stripes).zip(&header.means)
            {
                let values = &mut stripe[(y - first_row) * layout.width..][..layout.width];
                with_simd!(Isa::best(), |_| store(line, mean as f32, header.grid, most, values));
            }
        }) as RowWriter
    };
    lanes.into_iter().enumerate().map(writer).collect()
}

#[inline(always)]
fn store<T: Value>(line: &[f32], mean: f32, grid: Option<SampleGrid>, most: f64, values: &mut [T]) {
    let pairs = values.iter_mut().zip(line);
    if let Some(grid) = grid {
        for (value, &working) in pairs {
            *value = T::nearest(grid.value(f64::from(working) + f64::from(mean)).min(most));
        }
    } else {
        let (least, most) = (T::LEAST as f32, most as f32);
        for (value, &working) in pairs {
            let raised = if working + mean > least { working + mean } else { least };
            *value = T::from_small(if raised < most { raised } else { most });
        }
    }
}
