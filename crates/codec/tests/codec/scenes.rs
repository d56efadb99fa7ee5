//! Pictures and cubes made with integer arithmetic, so that they are the same everywhere.

use cliffless_codec::{Effort, Limits, Options, Stop, decode, encode};
use cliffless_media::{Bands, Raster, Samples};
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
