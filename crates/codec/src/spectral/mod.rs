//! The transform across bands, fitted to each picture or cube.
//!
//! It is a series of stages, and stage k settles component k. A stage is described by one
//! quantised vector, so a decoder that has only the first few can already show every band.
//!
//! - A lossy stream's stages are reflections, which make a KLT. However coarsely their vectors
//!   are quantised, the transform stays orthonormal.
//! - A reversible stream's stages each pick a band and predict all the others from it. The
//!   predictions add up and are rounded once.

mod eigen;
mod fit;
mod statistics;

use cliffless_kernels::{Isa, with_simd};

pub(crate) use self::statistics::Statistics;
use crate::bits::{BitReader, BitWriter};
use crate::wavelet::round;

/// The most stages that a transform has.
pub(crate) const MAX_STAGES: usize = 256;
/// Cubes with more bands than this are coded band by band.
pub(crate) const MAX_MIXED_BANDS: usize = 2048;

/// The pixels that are transformed together.
type Tile = [f32; 64];

/// A stage as the stream has it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SpectralStage {
    /// For a prediction: which of the remaining bands it is from, and its weights' fraction bits.
    prediction: Option<(usize, u32)>,
    numbers: Vec<i32>,
}

impl SpectralStage {
    pub fn write(&self, bits: &mut BitWriter) {
        if let Some((pivot, precision)) = self.prediction {
            bits.put(pivot as u64, self.numbers.len().ilog2() + 1);
            bits.put(precision.into(), 4);
        }
        bits.put_list(&self.numbers);
    }

    /// Reads a stage that works on `remaining` components, which is at least 2.
    pub fn read(bits: &mut BitReader, remaining: usize, reversible: bool) -> Option<Self> {
        if !reversible {
            return Some(Self { prediction: None, numbers: bits.get_list(remaining)? });
        }
        let pivot = bits.get((remaining - 1).ilog2() + 1)? as usize % remaining;
        let prediction = Some((pivot, bits.get(4)? as u32));
        Some(Self { prediction, numbers: bits.get_list(remaining - 1)? })
    }

    pub fn to_record(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        self.write(&mut bits);
        bits.into_bytes()
    }

    /// A prediction's weights, or the vector v of the reflection I - v v' that turns the stage's
    /// direction onto the first axis.
    fn vector(&self) -> Vec<f64> {
        let numbers = self.numbers.iter().map(|&number| f64::from(number));
        if let Some((_, precision)) = self.prediction {
            return numbers.map(|number| number / f64::from(1 << precision)).collect();
        }
        let length = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
        let mut vector: Vec<f64> = numbers.collect();
        vector[0] += length(&vector).max(1.0).copysign(vector[0]);
        let scale = std::f64::consts::SQRT_2 / length(&vector);
        vector.iter().map(|x| x * scale).collect()
    }

    /// How much an error in this stage's component is magnified in the bands, in half-octaves.
    pub fn weight(&self) -> u8 {
        let energy = 1.0 + self.vector().iter().map(|x| x * x).sum::<f64>();
        ((energy * std::f64::consts::SQRT_2) as u32).ilog2().min(15) as u8
    }
}

/// A transform of the first `mixed` components, or as much of one as has arrived.
#[derive(Debug)]
pub(crate) struct Basis {
    mixed: usize,
    /// Whether stages are still missing, so that the later components mean nothing yet.
    is_partial: bool,
    vectors: Vec<Vec<f32>>,
    /// For predictions, the component that changes places with each stage's own.
    pivots: Vec<usize>,
}

impl Basis {
    pub fn new(stages: &[SpectralStage], stage_count: usize, mixed: usize) -> Self {
        let narrow = |stage: &SpectralStage| stage.vector().iter().map(|&x| x as f32).collect();
        let pivot = |(index, stage): (usize, &SpectralStage)| {
            stage.prediction.map(|(pivot, _)| index + pivot)
        };
        Self {
            mixed,
            is_partial: stages.len() < stage_count,
            vectors: stages.iter().map(narrow).collect(),
            pivots: stages.iter().enumerate().filter_map(pivot).collect(),
        }
    }

    /// Turns a row of bands, each `width` long, into components.
    pub fn forward(&self, row: &mut [f32], width: usize, scratch: &mut Vec<Tile>) {
        self.by_tiles::<true>(row, width, scratch);
    }

    pub fn inverse(&self, row: &mut [f32], width: usize, scratch: &mut Vec<Tile>) {
        if self.is_partial {
            row[self.vectors.len() * width..self.mixed * width].fill(0.0);
        }
        self.by_tiles::<false>(row, width, scratch);
    }

    fn by_tiles<const FORWARD: bool>(
        &self,
        row: &mut [f32],
        width: usize,
        scratch: &mut Vec<Tile>,
    ) {
        if self.vectors.is_empty() {
            return;
        }
        scratch.resize(2 * self.mixed, [0.0; 64]);
        let (tiles, predictions) = scratch.split_at_mut(self.mixed);
        with_simd!(Isa::best(), |_| for start in (0..width).step_by(64) {
            let count = (width - start).min(64);
            for (tile, line) in tiles.iter_mut().zip(row.chunks(width)) {
                match line[start..].first_chunk() {
                    Some(whole) => *tile = *whole,
                    None => tile[..count].copy_from_slice(&line[start..]),
                }
            }
            if self.pivots.is_empty() {
                self.reflect::<FORWARD>(tiles);
            } else {
                self.predict::<FORWARD>(tiles, predictions);
            }
            for (tile, line) in tiles.iter().zip(row.chunks_mut(width)) {
                match line[start..].first_chunk_mut() {
                    Some(whole) => *whole = *tile,
                    None => line[start..].copy_from_slice(&tile[..count]),
                }
            }
        });
    }

    #[inline(always)]
    fn reflect<const FORWARD: bool>(&self, tiles: &mut [Tile]) {
        for turn in 0..self.vectors.len() {
            let stage = if FORWARD { turn } else { self.vectors.len() - 1 - turn };
            let mut along = [0.0; 64];
            for (tile, &weight) in tiles[stage..].iter().zip(&self.vectors[stage]) {
                add_scaled(&mut along, tile, weight);
            }
            for (tile, &weight) in tiles[stage..].iter_mut().zip(&self.vectors[stage]) {
                add_scaled(tile, &along, -weight);
            }
        }
    }

    #[inline(always)]
    fn predict<const FORWARD: bool>(&self, tiles: &mut [Tile], predictions: &mut [Tile]) {
        predictions.fill([0.0; 64]);
        for stage in 0..self.mixed {
            let pivot = self.pivots.get(stage).copied().unwrap_or(stage);
            predictions.swap(stage, pivot);
            if FORWARD {
                tiles.swap(stage, pivot);
            }
            let before = tiles[stage];
            for (value, &prediction) in tiles[stage].iter_mut().zip(&predictions[stage]) {
                *value += if FORWARD { -round(prediction) } else { round(prediction) };
            }
            let residual = if FORWARD { tiles[stage] } else { before };
            let weights = self.vectors.get(stage).map_or(&[][..], Vec::as_slice);
            for (prediction, &weight) in predictions[stage + 1..].iter_mut().zip(weights) {
                add_scaled(prediction, &residual, weight);
            }
        }
        if !FORWARD {
            self.pivots
                .iter()
                .enumerate()
                .rev()
                .for_each(|(stage, &pivot)| tiles.swap(stage, pivot));
        }
    }
}

#[inline(always)]
fn add_scaled(sums: &mut Tile, tile: &Tile, weight: f32) {
    for (sum, value) in sums.iter_mut().zip(tile) {
        *sum += value * weight;
    }
}
