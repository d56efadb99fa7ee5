//! The distortion curve.
//!
//! The coders' own tally of error removed gives its shape. That tally knows nothing of clipping,
//! rounding or the decoder's filter, so the shape is pinned to real decodings: wherever one
//! disagrees with the curve so far, both sides of it are measured again. Where a picture has an
//! [`ErrorModel`], that stands in for the decodings.

use std::cell::RefCell;

use cliffless_media::{Raster, Samples, decibels, mse};

use crate::census::ErrorModel;
use crate::decode::Decoder;
use crate::{Effort, Limits, Options, Progress};

/// The disagreement, in decibels, that calls for more measurements.
const TOLERANCE: f64 = 0.07;

/// Measures prefixes against their source.
pub(crate) struct ErrorMeter<'a> {
    raster: &'a Raster,
    effort: Effort,
    /// The length of the shortest prefix that decodes.
    shortest: usize,
    pub decoder: RefCell<Decoder>,
    /// It is taken away when a layer starts, of which it knows nothing.
    pub model: RefCell<Option<ErrorModel>>,
}

impl<'a> ErrorMeter<'a> {
    pub fn new(raster: &'a Raster, options: &Options, shortest: usize) -> Self {
        let limits = Limits { threads: options.threads, ..Limits::default() };
        let decoder = RefCell::new(Decoder::for_one_stream(limits));
        Self { raster, effort: options.effort, shortest, decoder, model: RefCell::default() }
    }

    /// The error of a prefix, if the model can tell it from the tally.
    pub fn estimate(&self, gains: &GainCurve, length: usize) -> Option<f64> {
        self.model.borrow().as_ref()?.error(gains.gain(length))
    }

    /// A prefix's point on the curve: from the model, or else from a decoding.
    pub fn point(&self, prefix: &[u8], gains: &GainCurve) -> CurvePoint {
        let length = prefix.len();
        let error = self.estimate(gains, length).unwrap_or_else(|| self.error(prefix));
        CurvePoint { length, error }
    }

    pub fn error(&self, prefix: &[u8]) -> f64 {
        if prefix.len() < self.shortest {
            // A stream that ends so soon is padded.
            return self.error(&[prefix, &vec![0; self.shortest - prefix.len()]].concat());
        }
        let copy = self.decoder.borrow_mut().decode(prefix);
        mse(self.raster, &copy.expect("the encoder's own stream decodes").raster).min(f64::MAX)
    }

    /// What a decoding costs, in samples at the `normal` effort.
    pub fn cost(&self) -> usize {
        let slowness = match self.effort {
            Effort::Fast | Effort::Normal => 1,
            Effort::Best | Effort::Tiny => 8,
            Effort::Max => 40,
        };
        self.raster.samples.len().saturating_mul(slowness)
    }

    /// The most prefixes to decode. Small pictures get more: their curves are the least regular,
    /// and the cheapest to measure.
    pub fn most_pins(&self) -> usize {
        ((1 << 26) / self.cost()).clamp(12, 150)
    }

    /// The error of showing mid-grey, which stands in for an 8-bit picture that never came.
    fn error_of_nothing(&self) -> f64 {
        let (Samples::U8(values), None) = (&self.raster.samples, self.raster.no_data) else {
            return 0.0;
        };
        let grey = (self.raster.peak() / 2.0).ceil().min(255.0) as u8;
        // Sums of 32 bits are far quicker, and so many squares of bytes cannot overflow one.
        let sum = |part: &[u8]| -> u32 {
            part.iter().map(|value| u32::from(value.abs_diff(grey)).pow(2)).sum()
        };
        values.chunks(1 << 16).map(sum).map(u64::from).sum::<u64>() as f64 / values.len() as f64
    }
}

/// A prefix's length in bytes, and its mean squared error.
#[derive(Clone, Copy)]
pub(crate) struct CurvePoint {
    pub length: usize,
    pub error: f64,
}

/// The tally of error removed, by prefix length.
pub(crate) struct GainCurve<'a>(pub &'a [(usize, f64)]);

impl GainCurve<'_> {
    pub fn gain(&self, length: usize) -> f64 {
        let Self(points) = self;
        let next = points.partition_point(|&(at, _)| at < length);
        let (start, start_gain) = points[next.saturating_sub(1)];
        let (end, end_gain) = points[next.min(points.len() - 1)];
        let share = length.saturating_sub(start) as f64 / (end - start).max(1) as f64;
        start_gain + share * (end_gain - start_gain)
    }

    /// The error at a length between two measured points.
    pub fn between(&self, start: CurvePoint, end: CurvePoint, length: usize) -> f64 {
        let (first, last) = (self.gain(start.length), self.gain(end.length));
        let left = if last > first {
            (last - self.gain(length)) / (last - first)
        } else {
            (end.length - length) as f64 / (end.length - start.length) as f64
        };
        end.error + left * (start.error - end.error)
    }
}

/// The curve as prefix lengths and their mean squared errors, which never rise.
///
/// The `known` points, by rising length, have been measured already.
pub(crate) fn measure(
    meter: &ErrorMeter,
    bytes: &[u8],
    gains: &[(usize, f64)],
    known: &[CurvePoint],
    progress: &Progress,
) -> Vec<(usize, f64)> {
    let (gain_curve, shortest) = (GainCurve(gains), meter.shortest);
    let pins = pin(meter, bytes, known, &gain_curve, progress);
    let nothing = meter.error_of_nothing().max(pins[0].error);
    let mut curve = vec![(0, nothing), (shortest - 1, nothing), (pins[0].length, pins[0].error)];
    for pair in pins.windows(2) {
        let (start, end) = (pair[0], pair[1]);
        // Between measurements, each point is about 1.6% longer than the last.
        let next = |&length: &usize| Some(length + 2 + length / 64);
        let lengths = std::iter::successors(next(&start.length), next)
            .take_while(|&length| length < end.length);
        curve.extend(lengths.map(|length| (length, gain_curve.between(start, end, length))));
        curve.push((end.length, end.error));
    }
    curve.dedup_by_key(|&mut (length, _)| length);
    let mut least = nothing;
    for (_, error) in &mut curve {
        least = least.min(*error);
        *error = least;
    }
    curve
}

/// Measures the ends, then splits the most doubtful span until none is in doubt.
fn pin(
    meter: &ErrorMeter,
    bytes: &[u8],
    known: &[CurvePoint],
    gain_curve: &GainCurve,
    progress: &Progress,
) -> Vec<CurvePoint> {
    let most = meter.most_pins();
    // A span that rises by more decibels than this may agree in its middle by chance.
    let widest = if meter.raster.samples.len() < 1 << 18 { 0.4 } else { 1.0 };
    let measure = |length: usize| meter.point(&bytes[..length], gain_curve);
    let doubt_of_rise = |from: CurvePoint, to: CurvePoint| {
        decibels(to.error / from.error, 1.0).min(12.0) * TOLERANCE / widest
    };
    let is_inside = |point: &&CurvePoint| (meter.shortest + 1..bytes.len()).contains(&point.length);
    let mut pins = vec![measure(meter.shortest)];
    pins.extend(known.iter().filter(is_inside));
    pins.push(measure(bytes.len()));
    let mut doubts = match pins.len() {
        2 => vec![f64::INFINITY],
        _ => pins.windows(2).map(|pair| doubt_of_rise(pair[0], pair[1])).collect(),
    };
    while pins.len() < most {
        progress.report(pins.len() as f64 / most as f64);
        let can_split =
            |&span: &usize| pins[span + 1].length - pins[span].length > 2 + pins[span].length / 100;
        let worst =
            (0..doubts.len()).filter(can_split).max_by(|&a, &b| doubts[a].total_cmp(&doubts[b]));
        let Some(span) = worst.filter(|&span| doubts[span] > TOLERANCE) else { break };
        let (start, end) = (pins[span], pins[span + 1]);
        // Halfway in decibels, but for the fall to zero that ends a lossless stream.
        let halfway = (start.error * end.error.max(start.error / 400.0)).sqrt();
        let ratio = end.length as f64 / start.length as f64;
        let lengths =
            (1..16).map(|i| (start.length as f64 * ratio.powf(f64::from(i) / 16.0)) as usize);
        let length =
            lengths.take_while(|&length| gain_curve.between(start, end, length) >= halfway).last();
        let middle =
            measure(length.unwrap_or((start.length + end.length) / 2).max(start.length + 1));
        let predicted = gain_curve.between(start, end, middle.length);
        let miss = (decibels(predicted, 1.0) - decibels(middle.error, 1.0)).abs();

        let doubt = |from, to| miss.min(1.0).max(doubt_of_rise(from, to));
        doubts.splice(span..=span, [doubt(start, middle), doubt(middle, end)]);
        pins.insert(span + 1, middle);
    }
    pins.dedup_by_key(|point| point.length);
    pins
}
