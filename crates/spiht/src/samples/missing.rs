//! Samples that hold no measurement: the no-data value, NaN and the infinities.
//!
//! Their places and values are kept exactly, and the transforms see a smooth filling instead.

use std::ops::Range;

use cliffless_media::{Raster, each_type};
use miniz_oxide::{deflate, inflate};

use super::{SampleType, Value};
use crate::bits::{put_varint, take_length, take_varint, unzigzag, zigzag};
use crate::wavelet::round;

/// Neighbouring samples of a band that have the same bits.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Run {
    places: Range<usize>,
    rank: i64,
}

/// Where a raster's missing samples are, and what they hold.
#[derive(Debug, Default)]
pub(crate) struct Missing {
    /// Lists of runs, each with how many bands in a row have it.
    groups: Vec<(usize, Vec<Run>)>,
}

impl Missing {
    pub fn find(raster: &Raster) -> Option<Self> {
        if raster.no_data.is_none() && !SampleType::of(&raster.samples).is_float() {
            return None;
        }
        let (mut groups, area) = (Vec::<(usize, Vec<Run>)>::new(), raster.width * raster.height);
        for band in 0..raster.bands.count() {
            let runs =
                each_type!(&raster.samples, values => runs(&values[band * area..][..area], raster));
            match groups.last_mut() {
                Some((count, last)) if *last == runs => *count += 1,
                _ => groups.push((1, runs)),
            }
        }
        groups.iter().any(|(_, runs)| !runs.is_empty()).then_some(Self { groups })
    }

    pub fn to_record(&self) -> Vec<u8> {
        let (mut bytes, mut rank) = (Vec::new(), 0);
        for (bands, runs) in &self.groups {
            put_varint(&mut bytes, *bands as u64);
            put_varint(&mut bytes, runs.len() as u64);
            let mut end = 0;
            for run in runs {
                put_varint(&mut bytes, (run.places.start - end) as u64);
                put_varint(&mut bytes, run.places.len() as u64 - 1);
                put_varint(&mut bytes, zigzag(run.rank.wrapping_sub(rank)));
                (end, rank) = (run.places.end, run.rank);
            }
        }
        deflate::compress_to_vec(&bytes, 9)
    }

    /// Reads the record of a raster with `bands` bands of `area` samples.
    pub fn from_record(record: &[u8], area: usize, mut bands: usize) -> Option<Self> {
        let longest = (area * bands).saturating_mul(32);
        let bytes = inflate::decompress_to_vec_with_limit(record, longest).ok()?;
        let (bytes, mut groups, mut rank) = (&mut &bytes[..], Vec::new(), 0_i64);
        while bands > 0 {
            let count = take_length(bytes).filter(|count| (1..=bands).contains(count))?;
            let (mut runs, mut end) = (Vec::new(), 0_usize);
            for _ in 0..take_varint(bytes)? {
                let start = end.checked_add(take_length(bytes)?)?;
                end = start.checked_add(take_length(bytes)?).filter(|&last| last < area)? + 1;
                rank = rank.wrapping_add(unzigzag(take_varint(bytes)?));
                runs.push(Run { places: start..end, rank });
            }
            groups.push((count, runs));
            bands -= count;
        }
        Some(Self { groups })
    }

    /// Every run, placed among all the raster's samples.
    fn runs(&self, area: usize) -> impl Iterator<Item = Run> {
        let bands = self.groups.iter().flat_map(|(count, runs)| std::iter::repeat_n(runs, *count));
        bands.enumerate().flat_map(move |(band, runs)| {
            let moved = move |place: usize| band * area + place;
            runs.iter().map(move |run| Run {
                places: moved(run.places.start)..moved(run.places.end),
                ..*run
            })
        })
    }

    /// The places of the samples that are present, of `total` in bands of `area`.
    pub fn present(&self, area: usize, total: usize) -> impl Iterator<Item = usize> {
        let gaps = self.runs(area).map(|run| run.places).chain(std::iter::once(total..total));
        gaps.scan(0, |start, gap| Some(std::mem::replace(start, gap.end)..gap.start)).flatten()
    }

    /// Makes exactly these samples missing: any other that decoded to no-data is moved off it.
    pub fn restore(&self, raster: &mut Raster) {
        let (area, no_data, white) =
            (raster.width * raster.height, raster.no_data, raster.max_value);
        let is_present = raster.presence();
        each_type!(&mut raster.samples, values => {
            if no_data.is_some() {
                let lost = values.iter_mut().filter(|value| !is_present(cliffless_media::Sample::to_f64(**value)));
                lost.for_each(|value| *value = next_to(*value, white));
            }
            self.runs(area).for_each(|run| values[run.places].fill(Value::from_rank(run.rank)));
        });
    }
}

/// The nearest other value, downwards if this is white or the type's greatest.
fn next_to<T: Value>(value: T, white: Option<u32>) -> T {
    let is_top = value.to_f64() >= white.map_or(T::MOST, f64::from).min(T::MOST);
    // Zero is ranked twice among floats, and -0 + 0 is the higher one.
    T::from_rank(T::nearest(value.to_f64() + 0.0).rank() + if is_top { -1 } else { 1 })
}

fn runs<T: Value>(band: &[T], raster: &Raster) -> Vec<Run> {
    let is_present = raster.presence();
    let mut runs = Vec::<Run>::new();
    for (place, value) in band.iter().enumerate().filter(|(_, value)| !is_present(value.to_f64())) {
        match runs.last_mut() {
            Some(run) if run.places.end == place && run.rank == value.rank() => run.places.end += 1,
            _ => runs.push(Run { places: place..place + 1, rank: value.rank() }),
        }
    }
    runs
}

/// Replaces each run of NaN by whole numbers that fade from its neighbours towards zero.
pub(super) fn smooth_over(line: &mut [f32]) {
    const FADE: f32 = 0.97;
    let mut end = 0;
    while let Some(start) = line[end..].iter().position(|value| value.is_nan()).map(|at| end + at) {
        end = line[start..]
            .iter()
            .position(|value| !value.is_nan())
            .map_or(line.len(), |at| start + at);
        let (left, right) = (start.checked_sub(1).map(|at| line[at]), line.get(end).copied());
        let gap = &mut line[start..end];
        let length = gap.len() as f32 + 1.0;
        let weight = |distance: usize, other: Option<f32>| {
            other.map_or(1.0, |_| 1.0 - (distance + 1) as f32 / length)
        };
        let fade = |value: f32| if value.abs() < 0.1 { 0.0 } else { value * FADE };
        let mut fading = left.unwrap_or(0.0);
        for (distance, value) in gap.iter_mut().enumerate() {
            *value = fading * weight(distance, right);
            fading = fade(fading);
        }
        let mut fading = right.unwrap_or(0.0);
        for (distance, value) in gap.iter_mut().rev().enumerate() {
            *value = round(*value + fading * weight(distance, left));
            fading = fade(fading);
        }
    }
}
