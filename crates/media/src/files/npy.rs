//! NumPy's `.npy`: an array of rows × columns, or of rows × columns × bands.

use std::io::{self, Read, Write};

use super::layout::{ByteOrder, Interleave, SampleLayout, Stored};
use super::{Dimensions, ReadOptions, ReadProblem, pixels};
use crate::orientation::turn_upright;
use crate::{Bands, Raster, Samples};

/// The metadata entry that is there when the array had its bands first, so that it is written the same way.
pub const AXES: &str = "npy axes";
const BANDS_FIRST: &str = "bands first";
/// The Exif orientation that exchanges rows and columns.
const TRANSPOSED: u32 = 5;

pub fn read(
    input: &mut impl Read,
    length: u64,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    let header = header(input)?;
    let entry = |name: &str, open: &[char], close: &[char]| {
        let value = header
            .split_once(name)
            .and_then(|(_, rest)| rest.split_once(':'))
            .map(|(_, rest)| rest.trim_start());
        let value = value
            .and_then(|value| if open.is_empty() { Some(value) } else { value.strip_prefix(open) });
        let missing =
            || ReadProblem::unsupported(format!("an array whose header has no plain {name:?}"));
        value.and_then(|value| value.split(close).next()).ok_or_else(missing)
    };
    let (stored, order) = sample_type(entry("descr", &['\'', '"'], &['\'', '"'])?)?;
    let is_fortran = entry("fortran_order", &[], &[',', '}'])?.trim() == "True";
    let sides =
        entry("shape", &['('], &[')'])?.split(',').map(str::trim).filter(|side| !side.is_empty());
    let sides: Result<Vec<u64>, _> = sides.map(|side| side.trim_end_matches('L').parse()).collect();
    let sides =
        sides.map_err(|_| ReadProblem::damaged("the array's shape is not a list of numbers"))?;
    let (height, width, bands) = match sides[..] {
        [height, width] => (height, width, 1),
        [bands, height, width] if options.bands_first => (height, width, bands),
        [height, width, bands] => (height, width, bands),
        _ => return Err(ReadProblem::unsupported(format!("a {}-dimensional array", sides.len()))),
    };

    // In Fortran order the axes run the other way, so rows and columns come exchanged.
    let (width, height) = if is_fortran { (height, width) } else { (width, height) };
    let dimensions = Dimensions::checked(width, height, bands, options)?;
    let interleave =
        if options.bands_first == is_fortran { Interleave::Pixel } else { Interleave::Band };
    let samples = SampleLayout { dimensions, stored, interleave, order }.read(input, length)?;
    let mut raster = match (sides.len(), bands, stored) {
        (2, ..) | (_, 3, Stored::U8 | Stored::U16) | (_, 4, Stored::U8) => {
            dimensions.picture(samples)
        }
        _ => Raster { bands: Bands::Spectral(dimensions.bands), ..dimensions.cube(samples) },
    };
    if is_fortran {
        turn_upright(&mut raster, TRANSPOSED);
    }
    if options.bands_first && sides.len() == 3 {
        raster.metadata.push((AXES.to_owned(), BANDS_FIRST.to_owned()));
    }
    Ok(raster)
}

fn header(input: &mut impl Read) -> Result<String, ReadProblem> {
    let (mut start, mut length) = ([0; 8], [0; 4]);
    input.read_exact(&mut start)?;
    input.read_exact(&mut length[..if start[6] == 1 { 2 } else { 4 }])?;
    let mut header = Vec::new();
    let length = u64::from(u32::from_le_bytes(length));
    if (input.take(length).read_to_end(&mut header)? as u64) < length {
        return Err(ReadProblem::CutShort);
    }
    Ok(String::from_utf8_lossy(&header).into_owned())
}

fn sample_type(description: &str) -> Result<(Stored, ByteOrder), ReadProblem> {
    let stored = match description.trim_start_matches(['<', '>', '|', '=']) {
        "u1" | "b1" => Stored::U8,
        "i1" => Stored::I8,
        "u2" => Stored::U16,
        "i2" => Stored::I16,
        "u4" => Stored::U32,
        "i4" => Stored::I32,
        "u8" => Stored::U64,
        "i8" => Stored::I64,
        "f2" => Stored::F16,
        "f4" => Stored::F32,
        "f8" => Stored::F64,
        _ => return Err(ReadProblem::unsupported(format!("the NumPy type {description:?}"))),
    };
    Ok((stored, if description.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little }))
}

pub fn write(raster: &Raster, out: &mut impl Write) -> io::Result<()> {
    let description = match raster.samples {
        Samples::U8(_) => "|u1",
        Samples::U16(_) => "<u2",
        Samples::I16(_) => "<i2",
        Samples::U32(_) => "<u4",
        Samples::I32(_) => "<i4",
        Samples::F32(_) => "<f4",
        Samples::F64(_) => "<f8",
    };
    let (width, height, bands) = (raster.width, raster.height, raster.bands.count());
    let (shape, interleaved) = match raster.bands {
        Bands::Grey => (format!("{height}, {width}"), 1),
        _ if raster.fact(AXES) == Some(BANDS_FIRST) => (format!("{bands}, {height}, {width}"), 1),
        _ => (format!("{height}, {width}, {bands}"), bands),
    };
    let header =
        format!("{{'descr': '{description}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The samples begin at a multiple of 64 bytes, after 10 bytes, the header and a line end.
    let padded = (header.len() + 11).next_multiple_of(64) - 11;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(padded as u16 + 1).to_le_bytes())?;
    writeln!(out, "{header:padded$}")?;
    pixels::write(&raster.samples, interleaved, ByteOrder::Little, out)
}
