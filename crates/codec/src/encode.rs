//! From a picture to a stream of the size or quality asked for.

use cliffless_media::{Raster, decibels};

use crate::census::ErrorModel;
use crate::curve::{self, ErrorMeter};
use crate::prepare::prepare;
use crate::spans::{Stream, Woven};
use crate::{Effort, EncodeError, Options, Progress, Stop, tiny};

/// Bytes that decode at any prefix, and the distortion at each prefix.
#[derive(Clone, Debug, PartialEq)]
pub struct Embedded {
    /// The stream, header first.
    pub bytes: Vec<u8>,
    /// Prefix lengths and their mean squared errors, to be joined by straight lines. It runs from
    /// 0, with a flat picture's error, to the whole length, and never rises. It is empty unless
    /// [`Options::curve`] is set.
    pub curve: Vec<(usize, f64)>,
    /// The peak that turns those errors into PSNR.
    pub peak: f64,
    /// Whether the stream is lossless: all its bytes give the source exactly.
    pub exact: bool,
}

/// Encodes a picture or cube. The same input always gives the same bytes.
pub fn encode(raster: &Raster, options: &Options) -> Result<Embedded, EncodeError> {
    if let Stop::Psnr(target) | Stop::MaxError(target) = options.stop
        && !(target.is_finite() && target >= 0.0)
    {
        return Err(EncodeError::BadTarget(target));
    }
    if options.effort == Effort::Tiny {
        return tiny::encode(raster, options);
    }
    let coding_ends = if options.curve { 0.4 } else { 1.0 };
    let progress = options.progress.stage(0.2 * coding_ends, coding_ends);
    options.progress.report(0.0);
    let (header, weaver) = prepare(raster, options)?;
    let shortest = header.shortest(weaver.bytes.len());
    let meter = ErrorMeter::new(raster, options, shortest);
    if options.curve || options.quality_records {
        meter.model.replace(ErrorModel::new(raster, &header, |census| weaver.add_to(census)));
    }
    let mut stream = Stream::new(raster, options, &header, &meter, weaver);
    let peak = raster.peak();
    let length = match options.stop {
        Stop::Bytes(budget) if budget < shortest => {
            return Err(EncodeError::BudgetTooSmall { budget, needed: shortest });
        }
        Stop::Bytes(budget) => budget,
        Stop::Lossless | Stop::MaxError(_) => usize::MAX,
        Stop::Psnr(target) => {
            let lead = |prefix: &[u8]| decibels(meter.error(prefix), peak) - target;
            match length_for_quality(&mut stream, shortest, header.samples(), lead, &progress) {
                Some(length) => length,
                None => {
                    return encode(raster, &Options { stop: Stop::Lossless, ..options.clone() });
                }
            }
        }
    };
    stream.extend_to(length, &progress);
    let Woven { mut bytes, gains, pins } = stream.finish();
    bytes.resize(bytes.len().clamp(shortest, length), 0);

    let progress = options.progress.stage(coding_ends, 1.0);
    let curve = options.curve.then(|| curve::measure(&meter, &bytes, &gains, &pins, &progress));
    options.progress.report(1.0);
    let exact = header.is_lossless();
    Ok(Embedded { bytes, curve: curve.unwrap_or_default(), peak, exact })
}

/// A prefix that was decoded and measured.
#[derive(Clone, Copy)]
struct Probe {
    length: usize,
    /// How far its PSNR is above the target. Negative if it falls short.
    lead_db: f64,
}

/// About the shortest prefix whose `lead` over the target is not negative, if there is one.
///
/// The stream grows until it reaches the target. Interpolation then narrows the gap between the
/// longest prefix that falls short and the shortest that does not.
fn length_for_quality(
    stream: &mut Stream,
    shortest: usize,
    samples: u64,
    lead: impl Fn(&[u8]) -> f64,
    progress: &Progress,
) -> Option<usize> {
    /// Each probe of the growing stream is this many times as long as the last.
    const GROWTH: usize = 4;
    /// Growth skips ahead to a byte for this many samples.
    const FIRST_SAMPLES_PER_BYTE: u64 = 256;
    /// A decibel never costs more than about a byte for this many samples, plus `SLACK_BYTES`.
    const SAMPLES_PER_BYTE_PER_DB: f64 = 40.0;
    const SLACK_BYTES: usize = 16;
    /// Interpolation aims just above the target, so that it tends to land on the good side.
    const AIM_DB: f64 = 0.002;
    /// The search ends at a lead this small, or at a gap of one part in `LENGTH_PRECISION`.
    const CLOSE_ENOUGH_DB: f64 = 0.005;
    const LENGTH_PRECISION: usize = 2000;

    let probe = |prefix: &[u8]| Probe { length: prefix.len(), lead_db: lead(prefix) };
    stream.extend_to(shortest, progress);
    // Only a picture with next to nothing in it ends sooner, and then it is padded.
    let padded = stream.bytes().len().max(shortest);
    stream.bytes().resize(padded, 0);
    let mut good = probe(&stream.bytes()[..shortest]);
    let mut poor = good;
    while good.lead_db < 0.0 {
        poor = good;
        let most_needed = (-poor.lead_db * samples as f64 / SAMPLES_PER_BYTE_PER_DB) as usize;
        let length = (GROWTH * poor.length)
            .max((samples / FIRST_SAMPLES_PER_BYTE) as usize)
            .min(poor.length + most_needed + SLACK_BYTES);
        stream.extend_to(length, &Progress::default());
        let length = length.min(stream.bytes().len());
        if length == poor.length {
            return None;
        }
        good = probe(&stream.bytes()[..length]);
        progress.report(1.0 / (1.0 + good.lead_db.abs()));
    }
    while good.lead_db > CLOSE_ENOUGH_DB
        && good.length - poor.length > 1 + good.length / LENGTH_PRECISION
    {
        let share = if good.lead_db.is_finite() {
            // Keeping away from both ends makes every probe narrow the gap.
            ((AIM_DB - poor.lead_db) / (good.lead_db - poor.lead_db)).clamp(0.05, 0.95)
        } else {
            0.5
        };
        let step = ((good.length - poor.length) as f64 * share) as usize;
        let tried = probe(&stream.bytes()[..poor.length + step.max(1)]);
        if tried.lead_db < 0.0 {
            poor = tried;
        } else {
            good = tried;
        }
    }
    Some(good.length)
}
