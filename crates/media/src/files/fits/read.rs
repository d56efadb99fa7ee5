//! Reading the first image of a FITS file.

use std::collections::HashSet;
use std::io::{self, Read};

use super::header::FitsHeader;
use super::{CARD, is_structural, padding};
use crate::files::layout::{ByteOrder, Interleave, SampleLayout, Stored};
use crate::files::orientation::{BOTTOM_UP, turn_upright};
use crate::files::{Dimensions, ReadOptions, ReadProblem};
use crate::{Raster, Sample, Samples, each_type};

fn skip(input: &mut impl Read, bytes: u64) -> io::Result<u64> {
    io::copy(&mut input.take(bytes), &mut io::sink())
}

/// Passes over tables and empty units. The cards of an empty first unit describe the whole file, so they are kept.
fn next_image(input: &mut impl Read) -> Result<Option<FitsHeader>, ReadProblem> {
    let mut inherited = Vec::new();
    while let Some(mut header) = FitsHeader::read(input)? {
        if header.text("ZIMAGE") == Some("T") {
            return Err(ReadProblem::unsupported("tile-compressed FITS (unpack it with funpack)"));
        }
        if header.is_image()? {
            let own: HashSet<&String> = header.0.iter().map(|(keyword, _)| keyword).collect();
            inherited.retain(|(keyword, _): &(String, String)| {
                !is_structural(keyword) && !own.contains(keyword)
            });
            header.0.append(&mut inherited);
            return Ok(Some(header));
        }
        let bytes = header.data_bytes()?;
        skip(input, bytes.saturating_add(padding(bytes)))?;
        if header.text("SIMPLE").is_some() {
            inherited = header.0;
        }
    }
    Ok(None)
}

pub fn read(
    input: &mut impl Read,
    length: u64,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    let header =
        next_image(input)?.ok_or_else(|| ReadProblem::damaged("the FITS file holds no image"))?;
    let axes = header.axes()?;
    let further: Vec<u64> = axes.iter().skip(2).copied().filter(|&side| side > 1).collect();
    if further.len() > 1 {
        return Err(ReadProblem::unsupported(format!(
            "a {}-dimensional FITS image",
            further.len() + 2
        )));
    }
    let side = |side: Option<&u64>| side.copied().unwrap_or(1);
    let dimensions =
        Dimensions::checked(side(axes.first()), side(axes.get(1)), side(further.first()), options)?;
    let stored = match header.number("BITPIX", 0.0)? as i64 {
        8 => Stored::U8,
        16 => Stored::I16,
        32 => Stored::I32,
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
    let (scale, zero) = (header.number("BSCALE", 1.0)?, header.number("BZERO", 0.0)?);
    let mut raster = dimensions.cube(physical(layout.read(input, length)?, scale, zero));
    raster.no_data =
        Some(header.number("BLANK", f64::NAN)? * scale + zero).filter(|blank| blank.is_finite());
    if header.text("ROWORDER") != Some("TOP-DOWN") {
        turn_upright(&mut raster, BOTTOM_UP);
    }
    for (keyword, value) in
        header.0.into_iter().filter(|(keyword, value)| !is_structural(keyword) && !value.is_empty())
    {
        raster.metadata.push(match keyword.as_str() {
            "DATE-OBS" => ("time".to_owned(), value.trim_matches('\'').to_owned()),
            _ => (format!("{CARD}{}", keyword.to_lowercase()), value),
        });
    }
    skip(input, padding(layout.bytes()))?;
    if matches!(next_image(input), Ok(Some(_))) {
        tracing::warn!("only the first of the FITS file's images is read");
    }
    Ok(raster)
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
