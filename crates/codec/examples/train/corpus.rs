//! Endless seeded variations on a few pictures.

use std::error::Error;

use cliffless_codec::{Effort, Limits, Options, Spectral, Stop, clf, decode};
use cliffless_media::{Bands, Raster, Samples};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const SIDE: usize = 288;
const WIDE_SIDE: usize = 384;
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
    pub fn read(paths: &[String], seed: u64) -> Result<Self, Box<dyn Error>> {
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
        Ok(Self { sources, rng: Xoshiro256PlusPlus::seed_from_u64(seed) })
    }

    /// A random crop, turned, mirrored, dimmed and perhaps shrunk or grey, and a budget for it.
    pub fn draw(&mut self) -> (Raster, usize) {
        let raster = self.crop(SIDE, |_| 0.2);
        let budget = budget(&raster, 0.12 * 20_f64.powf(self.rng.random()));
        (raster, budget)
    }

    /// The same with larger crops, more rates, negatives, swapped colours and noise. The options
    /// say how to code it.
    pub fn draw_widely(&mut self) -> (Raster, Options, usize) {
        // Large photos are soft at full size, so they are halved more often.
        let mut raster = self.crop(WIDE_SIDE, |side| if side > 1000 { 0.5 } else { 0.15 });
        let rng = &mut self.rng;
        let Samples::I16(samples) = &mut raster.samples else { unreachable!("as a crop is") };
        if raster.bands == Bands::Rgb {
            samples.rotate_left(rng.random_range(0..3) * raster.width * raster.height);
        }
        if rng.random_bool(0.3) && raster.bands == Bands::Rgb {
            samples.truncate(raster.width * raster.height);
            raster.bands = Bands::Grey;
        }
        let noise = if rng.random_bool(0.15) { 150.0 * 8_f32.powf(rng.random()) } else { 0.0 };
        let sign = if rng.random() { 1.0 } else { -1.0 };
        for sample in samples {
            // Four even draws add up to nearly a normal one.
            let draws: f32 = rng.random::<[u8; 4]>().map(f32::from).iter().sum();
            *sample = (sign * f32::from(*sample) + noise * (draws / 255.0 - 2.0)) as i16;
        }
        let spectral = if rng.random_bool(0.03) { Spectral::BandByBand } else { Spectral::Klt };
        let options = Options {
            effort: Effort::Max,
            stop: Stop::Bytes(0),
            spectral,
            threads: 1,
            ..Options::default()
        };
        // Two draws favour the middle of 0.04 to 4 bits a pixel.
        let rate = 0.04 * 10_f64.powf(rng.random()) * 10_f64.powf(rng.random());
        let budget = budget(&raster, rate);
        (raster, options, budget)
    }

    /// `halving` gives the chance that a picture with this shorter side is halved.
    fn crop(&mut self, side: usize, halving: fn(usize) -> f64) -> Raster {
        let rng = &mut self.rng;
        let TrainingPicture { raster, gain, least_shrink } =
            &self.sources[rng.random_range(0..self.sources.len())];
        let shorter = raster.width.min(raster.height);
        let is_halved = shorter >= 400 && rng.random_bool(halving(shorter));
        let shrink = (1 + usize::from(is_halved)).max(*least_shrink);
        let (width, height) =
            ((raster.width / shrink).min(side), (raster.height / shrink).min(side));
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
        let (width, height) = if transposed { (height, width) } else { (width, height) };
        Raster::new(width, height, bands, samples)
    }
}

/// The bytes for a rate in bits a pixel, which a cube gets for every three of its bands.
fn budget(raster: &Raster, rate: f64) -> usize {
    let bits_a_pixel = rate * (raster.bands.count() as f64 / 3.0).max(1.0);
    (bits_a_pixel * (raster.width * raster.height) as f64 / 8.0) as usize
}
