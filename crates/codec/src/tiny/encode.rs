//! Runs the microcontroller's encoder on a raster, and measures what it gives.

use std::fmt;

use cliffless_flight::tiny::Header;
use cliffless_flight::{Encoder, Error, Frame, Jpeg, PixelFormat, Source, Workspace};
use cliffless_media::{Bands, Raster, Samples, decibels};

use crate::curve::{self, ErrorMeter};
use crate::{Embedded, EncodeError, Options, Spectral, Stop, prepare};

/// How much of the error one segment leaves. It shapes the curve between real decodings.
const ERROR_LEFT_BY_A_SEGMENT: f64 = 0.75;
/// A search for a quality ends when the gap is one part in this many of the length.
const LENGTH_PRECISION: usize = 500;
/// The whole stream of a photo fits in a byte a sample and this many more. Noise takes a second try.
const SPARE_BYTES: usize = 1024;

/// How `--effort tiny` treats a picture in a way that its user may not expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TinyCaveat {
    /// It is a JPEG that a microcontroller would refuse, for this reason.
    RefusedJpeg(Error),
    /// It has metadata, which the coding has no place for.
    Metadata,
}

impl TinyCaveat {
    /// All that apply to a picture.
    pub fn of(raster: &Raster) -> Vec<Self> {
        // Only reading the whole scan shows that it is sound.
        let read = |file: &[u8]| run(Jpeg::new(file)?, 0);
        let refusal = raster.jpeg.0.as_deref().and_then(|file| read(file).err());
        let metadata = (!raster.metadata.is_empty()).then_some(Self::Metadata);
        refusal.map(Self::RefusedJpeg).into_iter().chain(metadata).collect()
    }
}

impl fmt::Display for TinyCaveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RefusedJpeg(cause) => write!(
                f,
                "a microcontroller would refuse it, as {cause}; --effort tiny codes its pixels instead"
            ),
            Self::Metadata => f.write_str(
                "--effort tiny leaves out its metadata, such as the capture time and the position",
            ),
        }
    }
}

/// The start of a stream.
struct Coded {
    header: Header,
    bytes: Vec<u8>,
    segment_ends: Vec<usize>,
}

pub(crate) fn encode(raster: &Raster, options: &Options) -> Result<Embedded, EncodeError> {
    prepare::check(raster)?;
    let pixels = plain_pixels(raster)?;
    let budget = budget_of(options)?;
    options.progress.report(0.0);
    let mut room = budget.min(pixels.len() + SPARE_BYTES);
    let Coded { header, mut bytes, segment_ends } = loop {
        let coded = code(raster, pixels, room)?;
        if coded.bytes.len() < room || room == budget {
            break coded;
        }
        room = budget.min(room.saturating_mul(2));
    };
    let shortest = super::shortest(&header);
    if budget < shortest {
        return Err(EncodeError::BudgetTooSmall { budget, needed: shortest });
    }
    bytes.resize(bytes.len().max(shortest), 0);

    let (meter, peak) = (ErrorMeter::new(raster, options, shortest), raster.peak());
    if let Stop::Psnr(target) = options.stop {
        let is_enough = |length: usize| decibels(meter.error(&bytes[..length]), peak) >= target;
        let length = least_length(shortest, bytes.len(), is_enough);
        bytes.truncate(length.ok_or(EncodeError::NotForTiny("it to so high a PSNR"))?);
    }
    let progress = options.progress.stage(0.2, 1.0);
    let measure = || curve::measure(&meter, &bytes, &gains(&segment_ends), &[], &progress);
    let curve = options.curve.then(measure).unwrap_or_default();
    options.progress.report(1.0);
    Ok(Embedded { bytes, curve, peak, exact: false })
}

/// The samples, if they are such as a camera gives.
fn plain_pixels(raster: &Raster) -> Result<&[u8], EncodeError> {
    let is_full_range = raster.max_value.is_none_or(|white| white == u8::MAX.into());
    let refusal = match (&raster.samples, raster.bands) {
        (_, Bands::Spectral(_)) => "a cube",
        (_, Bands::GreyAlpha | Bands::Rgba) => "transparency",
        _ if raster.is_mosaic => "a Bayer mosaic",
        _ if raster.no_data.is_some() => "missing samples",
        _ if raster.width.max(raster.height) > u16::MAX.into() => "a side of over 65,535 pixels",
        (Samples::U8(pixels), _) if is_full_range => return Ok(pixels),
        _ => "samples of other than 8 bits",
    };
    Err(EncodeError::NotForTiny(refusal))
}

/// The most bytes to code, if the options are such as the effort has.
fn budget_of(options: &Options) -> Result<usize, EncodeError> {
    let refusal = match options.stop {
        _ if options.focus.iter().any(|focus| !focus.regions.is_empty()) => "a --region",
        _ if options.spectral == Spectral::BandByBand => "--band-by-band",
        Stop::Lossless => "a picture exactly, as --lossless asks",
        Stop::MaxError(_) => "to a --max-error",
        Stop::Bytes(budget) => return Ok(budget),
        Stop::Psnr(_) => return Ok(usize::MAX),
    };
    Err(EncodeError::NotForTiny(refusal))
}

/// Codes a JPEG's own coefficients if it can, and else the pixels, as from a frame buffer.
fn code(raster: &Raster, pixels: &[u8], room: usize) -> Result<Coded, EncodeError> {
    if let Some(file) = &raster.jpeg.0
        && let Ok(coded) = Jpeg::new(file).and_then(|jpeg| run(jpeg, room))
    {
        return Ok(coded);
    }
    let (area, bands) = (raster.width * raster.height, raster.bands.count());
    let format = if bands == 1 { PixelFormat::Grey } else { PixelFormat::Rgb888 };
    let read = |offset: usize, out: &mut [u8]| {
        for (at, pixel) in (offset / bands..).zip(out.chunks_mut(bands)) {
            for (band, sample) in pixel.iter_mut().enumerate() {
                *sample = pixels[band * area + at];
            }
        }
        true
    };
    let frame = Frame::new(raster.width as u16, raster.height as u16, format, read);
    // Only its size could be at fault, and that has been checked.
    frame.and_then(|frame| run(frame, room)).map_err(|_| EncodeError::Empty)
}

fn run(source: impl Source, room: usize) -> Result<Coded, Error> {
    let (header, mut bytes, mut workspace) = (source.header(), vec![0; room], Workspace::new());
    let mut encoder = Encoder::new(source, &mut workspace, &mut bytes);
    while !encoder.step()? {}
    let (length, segment_ends) = (encoder.coded()?.bytes().len(), encoder.segment_ends().to_vec());
    bytes.truncate(length);
    Ok(Coded { header, bytes, segment_ends })
}

/// A guess at the error that has been removed by the end of each segment.
fn gains(segment_ends: &[usize]) -> Vec<(usize, f64)> {
    let left = std::iter::successors(Some(1.0), |left| Some(left * ERROR_LEFT_BY_A_SEGMENT));
    segment_ends.iter().zip(left).map(|(&end, left)| (end, 1.0 - left)).collect()
}

/// About the least length from `shortest` to `longest` that is enough, if any is.
fn least_length(
    shortest: usize,
    longest: usize,
    is_enough: impl Fn(usize) -> bool,
) -> Option<usize> {
    let (mut poor, mut good) = (shortest - 1, Some(longest).filter(|&all| is_enough(all))?);
    while good - poor > 1 + good / LENGTH_PRECISION {
        let middle = poor.midpoint(good);
        if is_enough(middle) {
            good = middle;
        } else {
            poor = middle;
        }
    }
    Some(good)
}
