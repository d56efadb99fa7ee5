//! Pictures and cubes made with integer arithmetic, so that they are the same everywhere.

use cliffless_codec::{Effort, Limits, Options, Region, Stop, decode, describe, encode};
use cliffless_media::{Bands, Raster, Samples, psnr};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn noise(seed: usize) -> u64 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed ^ mixed >> 32
}

/// Values from 0 to 65,535: a ramp, discs and stripes, mixed differently in each band, with grain.
pub fn values(width: usize, height: usize, bands: usize) -> impl Iterator<Item = u16> {
    (0..width * height * bands).map(move |index| {
        let (x, y, band) = (index % width, index / width % height, index / width / height);
        let ramp = 100 * (x + y) / (width + height);
        let disc =
            100 * usize::from((x % 48).abs_diff(24).pow(2) + (y % 40).abs_diff(20).pow(2) < 200);
        let stripes = 10 * ((x + 2 * y) % 20).abs_diff(10) * usize::from(2 * x > width);
        let share = |phase: usize| 100 + 10 * ((band + phase) % 24).abs_diff(12);
        let grain = noise(index) % 600;
        (ramp * share(0) + disc * share(7) + stripes * share(15) / 2 + 2000) as u16 + grain as u16
    })
}

pub fn picture(width: usize, height: usize, bands: Bands) -> Raster {
    let bytes = values(width, height, bands.count()).map(|value| (value >> 8) as u8);
    Raster::new(width, height, bands, Samples::U8(bytes.collect()))
}

pub fn cube(width: usize, height: usize, bands: usize) -> Raster {
    let samples = Samples::U16(values(width, height, bands).collect());
    Raster::new(width, height, Bands::Spectral(bands), samples)
}

pub fn options(effort: Effort, stop: Stop) -> Options {
    Options { effort, stop, curve: false, ..Options::default() }
}

pub fn coded(raster: &Raster, effort: Effort, stop: Stop) -> Vec<u8> {
    encode(raster, &options(effort, stop)).unwrap().bytes
}

pub fn shown(prefix: &[u8]) -> Raster {
    decode(prefix, &Limits::default()).unwrap()
}

/// The options for a stream with quality records.
pub fn described(effort: Effort, stop: Stop) -> Options {
    Options { quality_records: true, ..options(effort, stop) }
}

/// Lengths from `first` to `last`, each about a `part` longer than the one before.
pub fn lengths(first: usize, last: usize, part: usize) -> impl Iterator<Item = usize> {
    let next = move |&length: &usize| Some(length + 1 + length / part);
    std::iter::successors(Some(first), next).take_while(move |&it| it < last).chain([last])
}

/// The worst error of the stated PSNR, in decibels, and the length at which it is.
pub fn worst_estimate(source: &Raster, stream: &[u8], first: usize, part: usize) -> (f64, usize) {
    let miss = |length: usize| {
        let real = psnr(source, &shown(&stream[..length]));
        let stated = describe(&stream[..length]).unwrap().psnr.unwrap_or(f64::INFINITY);
        (if real == stated { 0.0 } else { (real - stated).abs() }, length)
    };
    lengths(first, stream.len(), part).map(miss).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// The mean squared error within a region.
pub fn error_in(source: &Raster, copy: &Raster, region: Region) -> f64 {
    let is_inside = |index: &usize| {
        let (x, y) = ((index % source.width) as u32, (index / source.width % source.height) as u32);
        x.wrapping_sub(region.x) < region.width && y.wrapping_sub(region.y) < region.height
    };
    let error = |index| (source.samples.get(index) - copy.samples.get(index)).powi(2);
    let errors: Vec<f64> = (0..source.samples.len()).filter(is_inside).map(error).collect();
    let present = errors.iter().filter(|error| error.is_finite());
    present.clone().sum::<f64>() / present.count() as f64
}

/// One source of each kind that is coded in its own way.
pub fn assortment() -> Vec<(&'static str, Raster)> {
    let mut floats: Vec<f32> = values(96, 80, 1).map(|value| f32::from(value) / 7.3e4).collect();
    floats[3000..3050].fill(f32::NAN);
    let deep = Raster::new(112, 96, Bands::Grey, Samples::U16(values(112, 96, 1).collect()));
    let metadata = vec![("time".into(), "2020".into()), ("fits # history".into(), "Taken".into())];
    vec![
        ("grey", picture(144, 112, Bands::Grey)),
        ("colour", picture(96, 80, Bands::Rgb)),
        ("deep", Raster { metadata, ..deep }),
        ("floats", Raster::new(96, 80, Bands::Grey, Samples::F32(floats))),
        ("cube", cube(96, 80, 6)),
        ("mosaic", Raster { is_mosaic: true, ..picture(131, 97, Bands::Grey) }),
    ]
}
