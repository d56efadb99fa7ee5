//! Samples that hold no measurement: the no-data value, NaN and the infinities.
//!
//! Their places and values are kept exactly, and the transforms see a smooth filling instead.

use std::ops::Range;

use cliffless_media::{Raster, each_type};
use miniz_oxide::{deflate, inflate};

use super::{SampleType, Value};
use crate::varint::{put_varint, take_length, take_varint, unzigzag, zigzag};

/// Neighbouring samples of a band that have the same bits.
#[derive(Clone, Debug, PartialEq, Eq)]
struct MissingRun {
    places: Range<usize>,
    rank: i64,
}

/// The record of a raster's missing samples, if it has any.
pub(crate) fn to_record(raster: &Raster) -> Option<Vec<u8>> {
    if raster.no_data.is_none() && !SampleType::of(&raster.samples).is_float() {
        return None;
    }
    let area = raster.width * raster.height;
    let of_band = |band: usize| each_type!(&raster.samples, values => runs(&values[band * area..][..area], raster));
    let mut bands = (0..raster.bands.count()).map(of_band).peekable();
    let (mut bytes, mut rank, mut has_any) = (Vec::new(), 0, false);
    while let Some(runs) = bands.next() {
        let alike = std::iter::from_fn(|| bands.next_if_eq(&runs)).count();
        put_varint(&mut bytes, 1 + alike as u64);
        put_varint(&mut bytes, runs.len() as u64);
        let mut end = 0;
        for run in runs {
            put_varint(&mut bytes, (run.places.start - end) as u64);
            put_varint(&mut bytes, run.places.len() as u64 - 1);
            put_varint(&mut bytes, zigzag(run.rank.wrapping_sub(rank)));
            (end, rank, has_any) = (run.places.end, run.rank, true);
        }
    }
    has_any.then(|| deflate::compress_to_vec(&bytes, 9))
}

/// Reads one band's list of runs.
#[derive(Clone, Copy, Debug)]
struct List {
    /// Where its next run is among the record's bytes, and how many are left.
    next: usize,
    left: u64,
    end: usize,
    rank: i64,
}

impl List {
    fn take(&mut self, bytes: &[u8], area: usize) -> Option<MissingRun> {
        self.left = self.left.checked_sub(1)?;
        let rest = &mut &bytes[self.next..];
        let start = self.end.checked_add(take_length(rest)?)?;
        self.end = start.checked_add(take_length(rest)?).filter(|&last| last < area)? + 1;
        self.rank = self.rank.wrapping_add(unzigzag(take_varint(rest)?));
        self.next = bytes.len() - rest.len();
        Some(MissingRun { places: start..self.end, rank: self.rank })
    }
}

/// Where a raster's missing samples are, and what they hold. The runs stay packed, as a short
/// record can claim millions.
#[derive(Debug, Default)]
pub(crate) struct Missing {
    bytes: Vec<u8>,
    /// One for each band.
    lists: Vec<List>,
}

impl Missing {
    /// Reads the record of a raster with `bands` bands of `area` samples.
    pub fn from_record(record: &[u8], area: usize, bands: usize) -> Option<Self> {
        // A run takes at most 12 bytes a sample, and a list's counts 8.
        let longest = area.saturating_mul(12).saturating_add(8).saturating_mul(bands);
        let bytes = inflate::decompress_to_vec_with_limit(record, longest).ok()?;
        let (mut lists, mut list) = (Vec::new(), List { next: 0, left: 0, end: 0, rank: 0 });
        while lists.len() < bands {
            let rest = &mut &bytes[list.next..];
            let count =
                take_length(rest).filter(|count| (1..=bands - lists.len()).contains(count))?;
            let left = take_varint(rest)?;
            list = List { next: bytes.len() - rest.len(), left, end: 0, ..list };
            lists.extend(std::iter::repeat_n(list, count));
            (0..left).try_for_each(|_| list.take(&bytes, area).map(drop))?;
        }
        Some(Self { bytes, lists })
    }

    /// Every run, placed among all the raster's samples.
    fn runs(&self, area: usize) -> impl Iterator<Item = MissingRun> {
        self.lists.iter().copied().enumerate().flat_map(move |(band, mut list)| {
            let moved = move |run: MissingRun| MissingRun {
                places: band * area + run.places.start..band * area + run.places.end,
                ..run
            };
            std::iter::from_fn(move || list.take(&self.bytes, area)).map(moved)
        })
    }

    /// The places of the samples that are present, of `total` in bands of `area`.
    pub fn present(&self, area: usize, total: usize) -> impl Iterator<Item = usize> {
        let gaps = self.runs(area).map(|run| run.places).chain(std::iter::once(total..total));
        gaps.scan(0, |start, gap| Some(std::mem::replace(start, gap.end)..gap.start)).flatten()
    }

    /// Makes exactly these samples missing: any other that decoded to no-data is moved off it.
    pub fn restore(&self, raster: &mut Raster) {
        let area = raster.width * raster.height;
        let no_data = raster.no_data;
        let white = raster.max_value;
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

fn runs<T: Value>(band: &[T], raster: &Raster) -> Vec<MissingRun> {
    let is_present = raster.presence();
    let mut runs = Vec::<MissingRun>::new();
    for (place, value) in band.iter().enumerate().filter(|(_, value)| !is_present(value.to_f64())) {
        match runs.last_mut() {
            Some(run) if run.places.end == place && run.rank == value.rank() => run.places.end += 1,
            _ => runs.push(MissingRun { places: place..place + 1, rank: value.rank() }),
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use cliffless_media::{Bands, Samples};

    use super::*;

    #[test]
    fn the_longest_record_reads_back_and_a_longer_one_is_refused() {
        let samples = (0..600).map(|index| [f64::INFINITY, f64::NAN, -f64::NAN][index % 3]);
        let raster = Raster::new(10, 10, Bands::Spectral(6), Samples::F64(samples.collect()));
        let record = to_record(&raster).unwrap();
        assert_eq!(Missing::from_record(&record, 100, 6).unwrap().runs(100).count(), 600);

        let padded = |length: usize| {
            let bytes: Vec<u8> = std::iter::once(6).chain(vec![0; length - 1]).collect();
            Missing::from_record(&deflate::compress_to_vec(&bytes, 1), 100, 6)
        };
        assert!(padded(7248).is_some() && padded(7249).is_none());
    }
}
