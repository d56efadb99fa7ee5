//! Fits the weights of `model`, on pictures that no published figure uses.

use std::collections::BTreeMap;
use std::path::Path;

use cliffless_media::{Bands, Raster, Samples};

use super::geometry::TreeGeometry;
use super::model::{DecisionCoder, WEIGHT_COUNT, WEIGHTS, WeightIndices};
use super::tests::read;
use super::transform;
use super::tree::{PASSES_PER_PLANE, Tree};

const KODAK: [u32; 8] = [3, 7, 9, 11, 13, 17, 19, 21];
/// A weight of this much is a log-odds of 1.
const WEIGHT_UNIT: f64 = 16.0;
const ROUNDS: usize = 40;
/// Pulls weights that are seldom used towards 0.
const RIDGE: f64 = 0.5;

/// How often each context met a 0 and a 1.
#[derive(Default)]
struct ContextCounts {
    counts: BTreeMap<[u16; 6], [f64; 2]>,
    /// What the next decision counts for.
    worth: f64,
}

impl DecisionCoder for ContextCounts {
    fn code(&mut self, _: u32, bit: bool) -> Option<bool> {
        Some(bit)
    }

    fn decide(&mut self, context: WeightIndices, bit: bool) -> Option<bool> {
        self.counts.entry(context.0).or_default()[usize::from(bit)] += self.worth;
        Some(bit)
    }
}

impl ContextCounts {
    fn add(&mut self, raster: &Raster, levels: u32) {
        let geometry = TreeGeometry { levels, ..TreeGeometry::of(raster).unwrap() };
        let coefficients = transform::forward(raster, &geometry);
        for index in 0..geometry.trees() {
            let mut tree = Tree::gather(&geometry, &coefficients, index);
            for pass in 0..PASSES_PER_PLANE * (geometry.planes() as usize - 4) {
                // Fine planes have the most decisions, but few links can afford them.
                let plane = geometry.planes() as usize - 1 - pass / PASSES_PER_PLANE;
                self.worth = 0.25f64.powi(7usize.saturating_sub(plane) as i32);
                tree.pass(pass, self);
            }
        }
    }

    fn bits(&self, weights: &[u8]) -> f64 {
        let cost = |(context, [zeros, ones]): (&[u16; 6], &[f64; 2])| {
            let sum: f64 =
                context.iter().map(|&at| f64::from(weights[usize::from(at)] as i8)).sum();
            let odds = (sum / WEIGHT_UNIT).exp();
            zeros * (1.0 + odds).log2() + ones * (1.0 + 1.0 / odds).log2()
        };
        self.counts.iter().map(cost).sum()
    }

    /// Logistic regression, by Newton's method on one feature at a time.
    fn fit(&self) -> Vec<u8> {
        let mut weights = vec![0.0f64; WEIGHT_COUNT];
        for feature in (0..6).cycle().take(6 * ROUNDS) {
            let mut slopes: Vec<[f64; 2]> = weights.iter().map(|w| [-RIDGE * w, RIDGE]).collect();
            let mut used = vec![false; WEIGHT_COUNT];
            for (context, [zeros, ones]) in &self.counts {
                let odds: f64 = context.iter().map(|&at| weights[usize::from(at)]).sum();
                let (chance, at) = (1.0 / (1.0 + (-odds).exp()), usize::from(context[feature]));
                slopes[at][0] += ones - chance * (zeros + ones);
                slopes[at][1] += chance * (1.0 - chance) * (zeros + ones);
                used[at] = true;
            }
            for at in (0..WEIGHT_COUNT).filter(|&at| used[at]) {
                let step = (slopes[at][0] / slopes[at][1]).clamp(-1.0, 1.0);
                weights[at] = (weights[at] + step).clamp(-7.9, 7.9);
            }
        }
        weights.iter().map(|weight| (weight * WEIGHT_UNIT).round() as i8 as u8).collect()
    }
}

/// The green band, turned on its side and at half size, so that it looks like another picture.
fn small_grey(colour: &Raster) -> Raster {
    let (width, height) = (colour.height / 2, colour.width / 2);
    let green = |x: usize, y: usize| colour.samples.get((colour.height + y) * colour.width + x);
    let mean = |at: usize| {
        let (x, y) = (at / width * 2, at % width * 2);
        ((green(x, y) + green(x + 1, y) + green(x, y + 1) + green(x + 1, y + 1)) / 4.0) as u8
    };
    Raster::new(width, height, Bands::Grey, Samples::U8((0..width * height).map(mean).collect()))
}

fn train() -> Vec<u8> {
    let mut tally = ContextCounts::default();
    for (number, levels) in KODAK.into_iter().zip([4, 4, 5, 4, 4, 3, 4, 6]) {
        let colour = read(&format!("kodak/kodim{number:02}.png"));
        let red = (0..colour.width * colour.height).map(|at| colour.samples.get(at) as u8);
        let red = Raster::new(colour.width, colour.height, Bands::Grey, Samples::U8(red.collect()));
        tally.add(&colour, levels);
        tally.add(&red, 4);
        tally.add(&small_grey(&colour), levels - 1);
    }
    tally.fit()
}

/// With `CLIFFLESS_TRAIN` set, this first trains and writes new weights. That changes the format.
#[test]
#[ignore = "needs the Kodak pictures"]
fn the_weights_suit_a_picture_that_they_were_not_trained_on() {
    let mut weights = WEIGHTS.to_vec();
    if std::env::var_os("CLIFFLESS_TRAIN").is_some() {
        weights = train();
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("models/trees-1.bin");
        std::fs::write(path, &weights).unwrap();
    }
    let mut tally = ContextCounts::default();
    tally.add(&small_grey(&read("kodak/kodim05.png")), 4);
    let (ours, own) = (tally.bits(&weights), tally.bits(&tally.fit()));
    let uncoded = tally.bits(&[0; WEIGHT_COUNT]);
    assert!(own < ours && ours < 1.05 * own && ours < 0.92 * uncoded, "{own}, {ours}, {uncoded}");
}
