//! Endless seeded variations on a few pictures.

use std::error::Error;

use cliffless_codec::{Limits, clf, decode};
use cliffless_media::{Bands, Raster, Samples};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const SIDE: usize = 288;
const MOST_BANDS: usize = 12;

struct TrainingPicture {
    raster: Raster,
    /// Brings the samples to a range of about 16,000.
    gain: f64,
    /// A JPEG is halved, so that its blocks are not learned.
    least_shrink: usize,
}

pub struct Corpus {
    sources: Vec<TrainingPicture>,
    pub rng: Xoshiro256PlusPlus,
}

impl Corpus {
    /// Reads lossless `.clf` files. Those of the `fast` effort need no model.
    pub fn read(paths: &[String]) -> Result<Self, Box<dyn Error>> {
        let mut sources = Vec::new();
        for path in paths {
            let raster = decode(clf::unwrap(&std::fs::read(path)?)?, &Limits::default())?;
            let magnitudes = (0..raster.samples.len()).map(|index| raster.samples.get(index).abs());
            let gain = 16_000.0 / magnitudes.fold(1.0, f64::max);
            let least_shrink = 1 + usize::from(path.ends_with(".jpg.clf"));
            sources.push(TrainingPicture { gain, raster, least_shrink });
        }
        if sources.is_empty() {
            return Err("no pictures to train on".into());
        }
        Ok(Self { sources, rng: Xoshiro256PlusPlus::seed_from_u64(1) })
    }

    /// A random crop, turned, mirrored, dimmed and perhaps shrunk or grey, and a budget for it.
    pub fn draw(&mut self) -> (Raster, usize) {
        let rng = &mut self.rng;
        let TrainingPicture { raster, gain, least_shrink } =
            &self.sources[rng.random_range(0..self.sources.len())];
        let can_shrink = raster.width.min(raster.height) >= 400;
        let shrink = (1 + usize::from(can_shrink && rng.random_bool(0.2))).max(*least_shrink);
        let (width, height) =
            ((raster.width / shrink).min(SIDE), (raster.height / shrink).min(SIDE));
        let left = rng.random_range(0..=raster.width - width * shrink);
        let top = rng.random_range(0..=raster.height - height * shrink);
        let (bands, sources): (Bands, Vec<usize>) = match raster.bands {
            Bands::Rgb | Bands::Rgba if rng.random_bool(0.8) => (Bands::Rgb, vec![0, 1, 2]),
            Bands::Rgb | Bands::Rgba => (Bands::Grey, vec![1]),
            Bands::Spectral(count) if count > MOST_BANDS => {
                let first = rng.random_range(0..count / MOST_BANDS);
                (
                    Bands::Spectral(MOST_BANDS),
                    (0..MOST_BANDS).map(|band| first + band * (count / MOST_BANDS)).collect(),
                )
            }
            _ => (Bands::Grey, vec![0]),
        };
        let [transposed, mirrored, flipped] = rng.random::<[bool; 3]>();
        // The gain moves the thresholds against the picture's contrast.
        let gain = gain * rng.random_range(1.0..2.0) / (shrink * shrink) as f64;
        let sample = |band: usize, place: usize| {
            let (x, y) = if transposed {
                (place / height, place % height)
            } else {
                (place % width, place / width)
            };
            let x = left + shrink * if mirrored { width - 1 - x } else { x };
            let y = top + shrink * if flipped { height - 1 - y } else { y };
            let at = |part: usize| {
                (band * raster.height + y + part / shrink) * raster.width + x + part % shrink
            };
            ((0..shrink * shrink).map(|part| raster.samples.get(at(part))).sum::<f64>() * gain)
                as i16
        };
        let samples = sources
            .iter()
            .flat_map(|&band| (0..width * height).map(move |place| sample(band, place)));
        let samples = Samples::I16(samples.collect());
        let bits_a_pixel = 0.12 * 20_f64.powf(rng.random()) * (bands.count() as f64 / 3.0).max(1.0);
        let (width, height) = if transposed { (height, width) } else { (width, height) };
        (
            Raster::new(width, height, bands, samples),
            (bits_a_pixel * (width * height) as f64 / 8.0) as usize,
        )
    }
}
