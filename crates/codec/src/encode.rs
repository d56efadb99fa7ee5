//! From a picture to a stream of the size or quality asked for.

use cliffless_media::{Raster, decibels};

use crate::curve::{self, Gauge};
use crate::prepare::prepare;
use crate::weave::Weaver;
use crate::{EncodeError, Options, Progress, Stop};

/// Bytes that decode at any prefix, and the distortion at each prefix.
#[derive(Clone, Debug, PartialEq)]
pub struct Embedded {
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
    let coding_ends = if options.curve { 0.4 } else { 1.0 };
    let progress = options.progress.stage(0.2 * coding_ends, coding_ends);
    options.progress.report(0.0);
    let (header, mut weaver) = prepare(raster, options)?;
    let shortest = header.shortest(weaver.bytes.len());
    let (gauge, peak) =
        (Gauge { raster, effort: options.effort, threads: options.threads }, raster.peak());
    let length = match options.stop {
        Stop::Bytes(budget) if budget < shortest => {
            return Err(EncodeError::BudgetTooSmall { budget, needed: shortest });
        }
        Stop::Bytes(budget) => budget,
        Stop::Lossless | Stop::MaxError(_) => usize::MAX,
        Stop::Psnr(target) => {
            let lead = |prefix: &[u8]| decibels(gauge.error(prefix), peak) - target;
            match length_for_quality(&mut weaver, shortest, header.samples(), lead, &progress) {
                Some(length) => length,
                None => {
                    return encode(raster, &Options { stop: Stop::Lossless, ..options.clone() });
                }
            }
        }
    };
    weaver.extend_to(length, &progress);
    let (mut bytes, gains) = (std::mem::take(&mut weaver.bytes), std::mem::take(&mut weaver.gains));
    drop(weaver);
    bytes.resize(bytes.len().clamp(shortest, length), 0);

    let progress = options.progress.stage(coding_ends, 1.0);
    let curve = options.curve.then(|| curve::measure(&gauge, &bytes, shortest, &gains, &progress));
    options.progress.report(1.0);
    let exact = header.reversible && header.max_error.is_none();
    Ok(Embedded { bytes, curve: curve.unwrap_or_default(), peak, exact })
}

/// About the shortest prefix whose `lead` over the target is not negative, if there is one.
fn length_for_quality(
    weaver: &mut Weaver,
    shortest: usize,
    samples: u64,
    lead: impl Fn(&[u8]) -> f64,
    progress: &Progress,
) -> Option<usize> {
    weaver.extend_to(shortest, progress);
    // Only a picture with next to nothing in it ends sooner, and then it is padded.
    weaver.bytes.resize(weaver.bytes.len().max(shortest), 0);
    let mut good = (shortest, lead(&weaver.bytes[..shortest]));
    let mut poor = good;
    while good.1 < 0.0 {
        poor = good;
        // A decibel never costs more than about a sixth of a bit a sample.
        let most = poor.0 + (-poor.1 * samples as f64 / 40.0) as usize + 16;
        let length = (4 * poor.0).max((samples / 256) as usize).min(most);
        weaver.extend_to(length, &Progress::default());
        let length = length.min(weaver.bytes.len());
        if length == poor.0 {
            return None;
        }
        good = (length, lead(&weaver.bytes[..length]));
        progress.report(1.0 / (1.0 + good.1.abs()));
    }
    while good.1 > 0.005 && good.0 - poor.0 > 1 + good.0 / 2000 {
        let share = ((0.002 - poor.1) / (good.1 - poor.1)).clamp(0.05, 0.95);
        let share = if good.1.is_finite() { share } else { 0.5 };
        let length = (poor.0 + ((good.0 - poor.0) as f64 * share) as usize).max(poor.0 + 1);
        let tried = (length, lead(&weaver.bytes[..length]));
        *(if tried.1 < 0.0 { &mut poor } else { &mut good }) = tried;
    }
    Some(good.0)
}
