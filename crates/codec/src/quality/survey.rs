//! Measures the quality along a span of a stream, and fits the knots of its record.

use super::{Knot, Quality, to_record};
use crate::curve::{CurvePoint, ErrorMeter, GainCurve};

/// How far the knots' lines may be from the curve, in decibels.
const FIT_DB: f64 = 0.15;
/// If a decoding is further than this from what the tally predicts, both its sides are in doubt.
const MISS_DB: f64 = 0.2;
/// Before this many bytes, a record's own length matters more than its accuracy.
const ROUGH_BYTES: usize = 900;
const ROUGH_SLACK: f64 = 4.0;
/// No decodings are closer than this many bytes, or than this part of their length.
const CLOSEST_BYTES: usize = 4;
const CLOSEST_PART: usize = 4000;
/// The curve between two decodings is looked at in this many steps, and where the tally bends.
const STEPS: usize = 32;
/// A lossless span's decodings read no more than this together, unless they are the fewest.
const BYTES_DECODED_A_SPAN: usize = 4 << 20;
const FEWEST_PINS: usize = 8;

/// A stream whose last span is to be described.
pub(crate) struct Survey<'a> {
    pub meter: &'a ErrorMeter<'a>,
    pub peak: f64,
    pub is_lossless: bool,
    pub bytes: &'a [u8],
    /// Prefix lengths along the span, each with about how much squared error it has removed.
    pub gains: &'a [(usize, f64)],
}

impl Survey<'_> {
    /// Measures the prefix of this length.
    pub fn measure(&self, length: usize) -> CurvePoint {
        self.meter.point(&self.bytes[..length], &GainCurve(self.gains))
    }

    /// The record for the span from `start` to the last byte, and the decodings that it rests on.
    pub fn record(&self, start: CurvePoint) -> (Vec<u8>, Vec<CurvePoint>) {
        let pins = self.pin(start);
        let points = self.fill_in(&pins);
        let mut knots = vec![self.knot(start, start.length)];
        self.fit(&points, start.length, &mut knots);
        (to_record(&knots), pins)
    }

    fn quality(&self, point: CurvePoint) -> Quality {
        Quality::of_error(point.error, self.peak)
    }

    fn knot(&self, point: CurvePoint, origin: usize) -> Knot {
        Knot::new(point.length - origin, self.quality(point))
    }

    fn predict(&self, from: CurvePoint, to: CurvePoint, length: usize) -> CurvePoint {
        CurvePoint { length, error: GainCurve(self.gains).between(from, to, length) }
    }

    /// Long prefixes are slow to decode, and a lossless stream's late spans are regular enough to do
    /// with fewer. A lossy one's error falls in sudden steps there, as samples round to their source.
    fn most_pins(&self) -> usize {
        let affordable = (BYTES_DECODED_A_SPAN / self.bytes.len()).max(FEWEST_PINS);
        self.meter.most_pins().min(if self.is_lossless { affordable } else { usize::MAX })
    }

    /// Measures the end, then splits the most doubtful stretch until none is in doubt.
    fn pin(&self, start: CurvePoint) -> Vec<CurvePoint> {
        if start.length == self.bytes.len() {
            return vec![start];
        }
        let mut pins = vec![start, self.measure(self.bytes.len())];
        let mut doubts = vec![self.doubt(start, pins[1], 0.0)];
        while pins.len() < self.most_pins() {
            let worst = (0..doubts.len()).max_by(|&a, &b| doubts[a].total_cmp(&doubts[b]));
            let Some(worst) = worst.filter(|&worst| doubts[worst] > 1.0) else { break };
            let (from, to) = (pins[worst], pins[worst + 1]);
            let predicted = self.halfway(from, to);
            let middle = self.measure(predicted.length);
            let miss = self.quality(predicted).distance(self.quality(middle));
            let halves = [self.doubt(from, middle, miss), self.doubt(middle, to, miss)];
            doubts.splice(worst..=worst, halves);
            pins.insert(worst + 1, middle);
        }
        pins
    }

    /// How badly a stretch needs a decoding in its middle. At 1 or less it needs none.
    fn doubt(&self, from: CurvePoint, to: CurvePoint, miss: f64) -> f64 {
        /// The rise to an exact picture is infinite, and must not take every decoding.
        const MOST_DOUBT: f64 = 3.0;
        if to.length - from.length < CLOSEST_BYTES.max(from.length / CLOSEST_PART) {
            return 0.0;
        }
        // Small pictures have the least regular curves, and are the cheapest to measure.
        let widest_db = match self.meter.cost() {
            ..0x8_0000 => 0.7,
            0x8_0000..0x40_0000 => 1.4,
            _ => 2.8,
        };
        let rise = self.quality(from).distance(self.quality(to));
        // A miss cannot be much more than the rise that it is a part of.
        let doubt = (rise / widest_db).max(miss.min(rise / 2.0) / MISS_DB) / slack(to.length);
        if doubt <= 1.0 {
            return 0.0;
        }
        // Of two stretches in doubt, more prefixes end in the longer.
        1.0 + doubt.min(MOST_DOUBT) * (to.length - from.length) as f64
    }

    /// Where the tally is about halfway in decibels, but for the fall to zero of a lossless stream.
    fn halfway(&self, from: CurvePoint, to: CurvePoint) -> CurvePoint {
        let error = from.error.sqrt() * to.error.max(from.error / 16.0).sqrt();
        let at = |step| self.predict(from, to, along(from, to, step).max(from.length + 1));
        // Keeping away from both ends makes every decoding narrow the stretch.
        let (first, last) = (STEPS / 8, STEPS - STEPS / 8);
        at((first..last).find(|&step| at(step).error <= error).unwrap_or(last))
    }

    /// The decodings, with the tally's shape between them.
    fn fill_in(&self, pins: &[CurvePoint]) -> Vec<CurvePoint> {
        let mut points = vec![pins[0]];
        for pair in pins.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            let bends = self.gains.iter().map(|&(length, _)| length);
            let mut lengths: Vec<usize> = (1..STEPS)
                .map(|step| along(from, to, step))
                .chain(bends)
                .filter(|&length| from.length < length && length < to.length)
                .collect();
            lengths.sort_unstable();
            lengths.dedup();
            let between = lengths.into_iter().map(|length| self.predict(from, to, length));
            // Only a decoding may call a prefix exact.
            points.extend(between.filter(|point| point.error > 0.0));
            points.push(to);
        }
        points
    }

    /// Adds the knots after the first point's. A line that strays too far is split where it strays
    /// most, as Douglas and Peucker simplify a map.
    fn fit(&self, points: &[CurvePoint], origin: usize, knots: &mut Vec<Knot>) {
        let [first, inner @ .., last] = points else { return };
        let (from, to) = (self.knot(*first, origin), self.knot(*last, origin));
        let stray = |point: &CurvePoint| {
            let on_line = from.towards(to, point.length - origin);
            on_line.distance(self.quality(*point)) / slack(point.length)
        };
        let worst = inner.iter().map(stray).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        match worst {
            Some((index, stray)) if stray > FIT_DB => {
                self.fit(&points[..=index + 1], origin, knots);
                self.fit(&points[index + 1..], origin, knots);
            }
            _ => knots.push(to),
        }
    }
}

/// The length that is so many of [`STEPS`] along a stretch.
fn along(from: CurvePoint, to: CurvePoint, step: usize) -> usize {
    from.length + ((to.length - from.length) as u64 * step as u64 / STEPS as u64) as usize
}

/// How many times the usual error is allowed at a length.
fn slack(length: usize) -> f64 {
    if length < ROUGH_BYTES { ROUGH_SLACK } else { 1.0 }
}
