//! The `tiny` effort on a desktop. The `cliffless-flight` crate has its encoder and its passes;
//! this has what only the ground needs.
//!
//! ```text
//! prefix ─ range ─ component ─▶ intervals ─ estimate, deblock ─▶ planes ─ colour ─▶ picture
//! ```

mod colour;
mod component;
mod deblock;
mod encode;
mod estimate;
mod plane;
mod range;

use cliffless_flight::tiny::{Header, HeaderError, SEGMENTS};
use cliffless_media::{Bands, Loss, turn_upright};
use component::Component;
pub use encode::TinyCaveat;
pub(crate) use encode::encode;
use range::SegmentDecoder;
pub use range::TinyDecision;

use crate::decode::Decoded;
use crate::size::RasterSize;
use crate::{DecodeError, Effort, Info, Limits};

/// Exif orientations from this one on exchange rows and columns.
const FIRST_TRANSPOSED: u8 = 5;

/// Whether a stream is of this effort.
pub(crate) fn begins(stream: &[u8]) -> bool {
    Header::begins(stream)
}

fn parse(prefix: &[u8]) -> Result<Header, DecodeError> {
    Header::parse(prefix).map_err(|error| match error {
        HeaderError::TooShort => DecodeError::TooShort,
        HeaderError::Damaged => DecodeError::Damaged("an impossible size or sampling"),
    })
}

fn size_of(header: &Header) -> RasterSize {
    let (width, height) = (header.width.into(), header.height.into());
    RasterSize { width, height, bands: header.components() }
}

/// The fewest bytes that decode.
fn shortest(header: &Header) -> usize {
    header.length().max(size_of(header).least_bytes())
}

pub(crate) fn describe(prefix: &[u8]) -> Result<Info, DecodeError> {
    let header = parse(prefix)?;
    let RasterSize { mut width, mut height, .. } = size_of(&header);
    if header.orientation >= FIRST_TRANSPOSED {
        (width, height) = (height, width);
    }
    Ok(Info {
        width,
        height,
        bands: if header.is_colour { Bands::Rgb } else { Bands::Grey },
        effort: Effort::Tiny,
        reversible: false,
        max_error: None,
        metadata_missing: false,
        has_secondary_metadata: false,
        expects_secondary_metadata: false,
        shortest: shortest(&header),
        psnr: None,
        focus: Vec::new(),
    })
}

pub(crate) fn decode(prefix: &[u8], limits: &Limits) -> Result<Decoded, DecodeError> {
    let header = parse(prefix)?;
    limits.admit(size_of(&header).cost())?;
    if prefix.len() < shortest(&header) {
        return Err(DecodeError::TooShort);
    }
    let components = read_segments(&header, prefix, None);
    let mut planes = Vec::new();
    for component in components {
        planes.push(estimate::samples(&component, limits.threads));
        limits.progress.report(planes.len() as f64 / header.components() as f64);
    }
    let mut raster = colour::picture(&header, &planes);
    turn_upright(&mut raster, header.orientation.into());
    let loss = Loss { psnr: None, peak: Some(u8::MAX.into()), max_error: None };
    Ok(Decoded { raster, loss: Some(loss) })
}

/// All that a prefix tells of each component.
fn read_segments(
    header: &Header,
    prefix: &[u8],
    mut log: Option<&mut Vec<TinyDecision>>,
) -> Vec<Component> {
    let mut components: Vec<_> =
        (0..header.components()).map(|index| Component::new(header, index)).collect();
    let mut rest = &prefix[header.length()..];
    for segment in 0..SEGMENTS {
        let mut decoder = SegmentDecoder::new(rest, log.as_deref_mut());
        for index in 0..components.len() {
            if header.repeats_steps(index) {
                components[index].steps = components[index - 1].steps;
            }
            if components[index].read_segment(&mut decoder, segment).is_none() {
                return components;
            }
        }
        rest = rest.get(decoder.length()..).unwrap_or_default();
    }
    components
}

/// Every decision in a prefix that the trained model gave a chance for.
pub fn tiny_decisions(prefix: &[u8]) -> Result<Vec<TinyDecision>, DecodeError> {
    let mut log = Vec::new();
    read_segments(&parse(prefix)?, prefix, Some(&mut log));
    Ok(log)
}
