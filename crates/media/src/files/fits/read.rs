//! Reading the first image of a FITS file.

use std::collections::HashSet;
use std::io::{self, Read};

use super::header::{Card, FitsHeader};
use super::{AXES, cards, implied_axes, is_structural, padding};
use crate::bayer::{PATTERN_CARD, PATTERN_ENTRY};
use crate::files::layout::{ByteOrder, Interleave, SampleLayout, Stored};
use crate::files::{Dimensions, ReadOptions, ReadProblem, fields, left_out};
use crate::orientation::{BOTTOM_UP, turn_upright};
use crate::{BayerPattern, Raster, ReleasedMetadata, Sample, Samples, each_type};

/// The `BZERO` that makes 64-bit samples unsigned.
const UNSIGNED_64: f64 = (1_u64 << 63) as f64;
/// A warning names so many of the extensions that are left out.
const MOST_TITLES: usize = 8;

fn skip_data(input: &mut impl Read, header: &FitsHeader) -> Result<(), ReadProblem> {
    let bytes = header.data_bytes()?;
    io::copy(&mut input.take(bytes.saturating_add(padding(bytes))), &mut io::sink())?;
    Ok(())
}

/// The header of the first image. The titles of the extensions before it are added to `passed`.
fn first_image(input: &mut impl Read, passed: &mut Vec<String>) -> Result<FitsHeader, ReadProblem> {
    // The cards of an empty first unit describe the whole file.
    let mut inherited: Vec<Card> = Vec::new();
    while let Some(mut header) = FitsHeader::read(input)? {
        if header.text("ZIMAGE") == Some("T") {
            return Err(ReadProblem::unsupported("tile-compressed FITS (unpack it with funpack)"));
        }
        if header.is_image()? {
            let valued = header.cards.iter().filter(|card| card.value.is_some());
            let own: HashSet<&String> = valued.map(|card| &card.keyword).collect();
            inherited.retain(|card| !is_structural(&card.keyword));
            inherited.retain(|card| card.value.is_none() || !own.contains(&card.keyword));
            header.cards.append(&mut inherited);
            return Ok(header);
        }
        skip_data(input, &header)?;
        if header.text("SIMPLE").is_some() {
            inherited = header.cards;
        } else {
            passed.push(header.title().to_owned());
        }
    }
    Err(ReadProblem::damaged("the FITS file holds no image"))
}

/// Warns of the extensions that were passed over, and of those that are still to come.
fn warn_of_extensions(input: &mut impl Read, mut titles: Vec<String>) {
    while let Ok(Some(header)) = FitsHeader::read(input) {
        titles.push(header.title().to_owned());
        if skip_data(input, &header).is_err() {
            break;
        }
    }
    if titles.len() > MOST_TITLES {
        let others = titles.split_off(MOST_TITLES).len();
        titles.push(format!("and {others} more"));
    }
    if !titles.is_empty() {
        left_out(format_args!(
            "the FITS extensions beside its first image ({})",
            titles.join(", ")
        ));
    }
}

pub fn read(
    input: &mut impl Read,
    length: u64,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    let mut passed = Vec::new();
    let header = first_image(input, &mut passed)?;
    let axes = header.axes()?;
    let side = |axis: usize| axes.get(axis).copied().unwrap_or(1);
    let planes = axes.iter().skip(2).copied().fold(1, u64::saturating_mul);
    let dimensions = Dimensions::checked(side(0), side(1), planes, options)?;
    let (scale, zero) = (header.number("BSCALE", 1.0)?, header.number("BZERO", 0.0)?);
    let stored = match header.number("BITPIX", 0.0)? as i64 {
        8 => Stored::U8,
        16 => Stored::I16,
        32 => Stored::I32,
        64 if scale == 1.0 && zero == UNSIGNED_64 => Stored::ShiftedU64,
        64 => Stored::I64,
        -32 => Stored::F32,
        -64 => Stored::F64,
        other => {
            return Err(ReadProblem::damaged(format!(
                "its BITPIX is {other}, which FITS does not define"
            )));
        }
    };
    let layout =
        SampleLayout { dimensions, stored, interleave: Interleave::Band, order: ByteOrder::Big };
    let samples = layout.read(input, length)?;
    let is_shifted = stored == Stored::ShiftedU64;
    let mut raster =
        dimensions.cube(if is_shifted { samples } else { physical(samples, scale, zero) });
    raster.no_data = match stored {
        // Floats mark what is missing as NaN.
        Stored::F32 | Stored::F64 => None,
        // A float has too few bits to add the shift.
        Stored::ShiftedU64 => header
            .text("BLANK")
            .and_then(|blank| blank.parse::<i64>().ok())
            .map(|blank| blank.abs_diff(i64::MIN) as f64),
        _ => {
            Some(header.number("BLANK", f64::NAN)? * scale + zero).filter(|blank| blank.is_finite())
        }
    };
    let is_bottom_up = header.text("ROWORDER") != Some("TOP-DOWN");
    if is_bottom_up {
        turn_upright(&mut raster, BOTTOM_UP);
    }
    // Cards name the axes by number, so one of length 1 must keep its place.
    if axes != implied_axes(&raster) {
        raster.metadata.push((AXES.to_owned(), fields::list(&axes)));
    }
    raster.metadata.extend(cards::to_entries(&header.cards));
    if let Some(given) = options.bayer.filter(|_| raster.can_be_mosaic()) {
        note_pattern(&mut raster, given, is_bottom_up);
    }
    raster.released_metadata = ReleasedMetadata(Some(cards::to_released_entries(&header.cards)));
    io::copy(&mut input.take(padding(layout.bytes())), &mut io::sink())?;
    warn_of_extensions(input, passed);
    Ok(raster)
}

/// Notes a mosaic's pattern as the file stores it, and as the upright picture has it.
fn note_pattern(raster: &mut Raster, given: BayerPattern, is_bottom_up: bool) {
    let stored = raster.bayer_pattern().unwrap_or(given);
    if raster.fact(PATTERN_CARD).is_none() {
        raster.metadata.push((PATTERN_CARD.to_owned(), format!("'{stored}'")));
    }
    let upright = if is_bottom_up { stored.upside_down(raster.height) } else { stored };
    raster.metadata.push((PATTERN_ENTRY.to_owned(), upright.to_string()));
}

fn physical(stored: Samples, scale: f64, zero: f64) -> Samples {
    fn mapped<T: Sample>(stored: &Samples, convert: impl Fn(f64) -> T) -> Samples {
        T::wrap(
            each_type!(stored, values => values.iter().map(|value| convert(value.to_f64())).collect()),
        )
    }
    let is_shift = scale == 1.0 && zero.fract() == 0.0;
    match stored {
        _ if is_shift && zero == 0.0 => stored,
        Samples::I16(_) if is_shift && zero == 32_768.0 => {
            mapped(&stored, |value| (value + zero) as u16)
        }
        Samples::I32(_) if is_shift && zero == 2_147_483_648.0 => {
            mapped(&stored, |value| (value + zero) as u32)
        }
        Samples::U8(_) | Samples::I16(_) if is_shift && zero.abs() < 1e9 => {
            mapped(&stored, |value| (value + zero) as i32)
        }
        Samples::U8(_) | Samples::I16(_) | Samples::F32(_) => {
            mapped(&stored, |value| (value * scale + zero) as f32)
        }
        _ => mapped(&stored, |value| value * scale + zero),
    }
}
