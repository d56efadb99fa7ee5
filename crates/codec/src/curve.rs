//! The distortion curve.
//!
//! The coders' own tally of error removed gives its shape. That tally knows nothing of clipping,
//! rounding or the decoder's filter, so the shape is pinned to real decodings: wherever one
//! disagrees with the curve so far, both sides of it are measured again.

use cliffless_media::{Raster, Samples, decibels, mse};

use crate::{Effort, Limits, Progress, decode};

/// The disagreement, in decibels, that calls for more measurements.
const TOLERANCE: f64 = 0.07;

/// Measures prefixes against their source.
pub(crate) struct Gauge<'a> {
    pub raster: &'a Raster,
    pub effort: Effort,
    pub threads: usize,
}

impl Gauge<'_> {
    pub fn error(&self, prefix: &[u8]) -> f64 {
        let limits = Limits { threads: self.threads, ..Limits::default() };
        let copy = decode(prefix, &limits).expect("the encoder's own stream decodes");
        mse(self.raster, &copy).min(f64::MAX)
    }

    /// Small pictures have the least regular curves, and are the cheapest to measure.
    fn most_pins(&self) -> usize {
        let cost = if self.effort == Effort::Best { 8 } else { 1 };
        ((1 << 26) / cost / self.raster.samples.len()).clamp(12, 150)
    }

    /// The error of showing mid-grey, which stands in for an 8-bit picture that never came.
    fn error_of_nothing(&self) -> f64 {
        let (Samples::U8(values), None) = (&self.raster.samples, self.raster.no_data) else {
            return 0.0;
        };
        let grey = (self.raster.peak() / 2.0).ceil().min(255.0) as u8;
        let squares = values.iter().map(|value| u64::from(value.abs_diff(grey)).pow(2));
        squares.sum::<u64>() as f64 / values.len() as f64
    }
}

/// A prefix's length and its error.
type Point = (usize, f64);

/// The tally of error removed, by prefix length.
struct Shape<'a>(&'a [(usize, f64)]);

impl Shape<'_> {
    fn gain(&self, length: usize) -> f64 {
        let next = self.0.partition_point(|point| point.0 < length);
        let (before, after) = (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        let share = length.saturating_sub(before.0) as f64 / (after.0 - before.0).max(1) as f64;
        before.1 + share * (after.1 - before.1)
    }

    /// The error at a length between two measured points.
    fn between(&self, start: Point, end: Point, length: usize) -> f64 {
        let (first, last) = (self.gain(start.0), self.gain(end.0));
        let left = if last > first {
            (last - self.gain(length)) / (last - first)
        } else {
            (end.0 - length) as f64 / (end.0 - start.0) as f64
        };
        end.1 + left * (start.1 - end.1)
    }
}

pub(crate) fn measure(
    gauge: &Gauge,
    bytes: &[u8],
    shortest: usize,
    gains: &[(usize, f64)],
    progress: &Progress,
) -> Vec<Point> {
    let shape = Shape(gains);
    let pins = pin(gauge, bytes, shortest, &shape, progress);
    let nothing = gauge.error_of_nothing().max(pins[0].1);
    let mut curve = vec![(0, nothing), (shortest - 1, nothing), pins[0]];
    for pair in pins.windows(2) {
        let next = |&length: &usize| Some(length + 2 + length / 64);
        let lengths =
            std::iter::successors(next(&pair[0].0), next).take_while(|&length| length < pair[1].0);
        curve.extend(lengths.map(|length| (length, shape.between(pair[0], pair[1], length))));
        curve.push(pair[1]);
    }
    curve.dedup_by_key(|point| point.0);
    let mut least = nothing;
    for (_, error) in &mut curve {
        least = least.min(*error);
        *error = least;
    }
    curve
}

/// Measures the ends, then splits the most doubtful span until none is in doubt.
fn pin(
    gauge: &Gauge,
    bytes: &[u8],
    shortest: usize,
    shape: &Shape,
    progress: &Progress,
) -> Vec<Point> {
    let most = gauge.most_pins();
    // A span that rises by more decibels than this may agree in its middle by chance.
    let widest = if gauge.raster.samples.len() < 1 << 18 { 0.4 } else { 1.0 };
    let measure = |length: usize| (length, gauge.error(&bytes[..length]));
    let mut pins = vec![measure(shortest), measure(bytes.len())];
    let mut doubts = vec![f64::INFINITY];
    while pins.len() < most {
        progress.report(pins.len() as f64 / most as f64);
        let can_split = |&span: &usize| pins[span + 1].0 - pins[span].0 > 2 + pins[span].0 / 100;
        let worst =
            (0..doubts.len()).filter(can_split).max_by(|&a, &b| doubts[a].total_cmp(&doubts[b]));
        let Some(span) = worst.filter(|&span| doubts[span] > TOLERANCE) else { break };
        let (start, end) = (pins[span], pins[span + 1]);
        // Halfway in decibels, but for the fall to zero that ends a lossless stream.
        let halfway = (start.1 * end.1.max(start.1 / 400.0)).sqrt();
        let lengths = (1..16).map(|i| {
            (start.0 as f64 * (end.0 as f64 / start.0 as f64).powf(f64::from(i) / 16.0)) as usize
        });
        let length =
            lengths.take_while(|&length| shape.between(start, end, length) >= halfway).last();
        let middle = measure(length.unwrap_or((start.0 + end.0) / 2).max(start.0 + 1));
        let miss =
            (decibels(shape.between(start, end, middle.0), 1.0) - decibels(middle.1, 1.0)).abs();

        let doubt = |from: Point, to: Point| {
            miss.min(1.0).max(decibels(to.1 / from.1, 1.0).min(12.0) * TOLERANCE / widest)
        };
        doubts.splice(span..=span, [doubt(start, middle), doubt(middle, end)]);
        pins.insert(span + 1, middle);
    }
    pins.dedup_by_key(|point| point.0);
    pins
}
