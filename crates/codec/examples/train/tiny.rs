//! The `tiny` effort's weights: a logistic regression on the decisions of real streams.

use std::error::Error;

use cliffless_codec::training::{TinyDecision, tiny_decisions};
use cliffless_codec::{Effort, Options, Stop, encode};
use cliffless_flight::tiny::model::WEIGHTS;
use cliffless_media::ReadOptions;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::adam::{Adam, schedule, sigmoid};

const BATCH: usize = 4096;
/// What a weight of 1 adds to the log-odds: the logarithm of 16/15.
const UNIT: f32 = 0.064_538_52;
const PEAK_RATE: f32 = 0.02;
/// The pictures take turns with these budgets, in bits a pixel.
const RATES: [f64; 5] = [0.1, 0.2, 0.4, 0.7, 1.2];

/// Reads picture files as they are, as a JPEG is coded in another way than its pixels.
pub fn train(paths: &[String], steps: usize) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut decisions = Vec::new();
    for (path, rate) in paths.iter().zip(RATES.into_iter().cycle()) {
        let raster = cliffless_media::read(path, &ReadOptions::default())?;
        let stop = Stop::Bytes(raster.bytes_at(rate));
        let options = Options { effort: Effort::Tiny, stop, curve: false, ..Options::default() };
        decisions.append(&mut tiny_decisions(&encode(&raster, &options)?.bytes)?);
    }
    decisions.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(1));

    let (mut weights, mut adam) = (vec![0.0; WEIGHTS.len()], Adam::new(WEIGHTS.len()));
    for (step, batch) in decisions.chunks(BATCH).cycle().take(steps).enumerate() {
        for TinyDecision { inputs, truth } in batch {
            let log_odds = inputs.iter().map(|it| weights[it.index] * it.times as f32).sum();
            let error = sigmoid(log_odds) - f32::from(*truth);
            for input in inputs {
                adam.gradient[input.index] += error * input.times as f32;
            }
        }
        adam.step(&mut weights, PEAK_RATE * schedule(step, steps), f32::from(i8::MAX) * UNIT);
    }
    Ok(weights.iter().map(|weight| ((weight / UNIT).round() as i8).cast_unsigned()).collect())
}
