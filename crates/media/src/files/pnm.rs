//! Netpbm: PBM, PGM and PPM, plain and binary, and PAM. Samples keep their values, whatever the maximum.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;

use super::layout::{self, ByteOrder, Interleave, SampleLayout, Stored};
use super::{Dimensions, ReadOptions, ReadProblem, pixels};
use crate::{Raster, Samples};

const LONGEST_WORD: usize = 64;

pub fn read(
    input: &mut impl BufRead,
    length: u64,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    let mut magic = [0; 2];
    input.read_exact(&mut magic)?;
    let kind = magic[1];
    let [width, height, bands, white] = match kind {
        b'1' | b'4' => [number(input)?, number(input)?, 1, 1],
        b'2' | b'5' => [number(input)?, number(input)?, 1, number(input)?],
        b'3' | b'6' => [number(input)?, number(input)?, 3, number(input)?],
        _ => pam_header(input)?,
    };
    let dimensions = Dimensions::checked(width, height, bands, options)?;
    let white = u16::try_from(white).ok().filter(|&white| white > 0);
    let white =
        white.ok_or_else(|| ReadProblem::damaged("its maximum value is not from 1 to 65535"))?;
    let stored = if white > 255 { Stored::U16 } else { Stored::U8 };
    let layout =
        SampleLayout { dimensions, stored, interleave: Interleave::Pixel, order: ByteOrder::Big };

    let samples = match kind {
        b'1'..=b'3' => {
            let pixels = plain_pixels(input, layout, white, kind == b'1')?;
            layout.read(&mut pixels.as_slice(), layout.bytes())?
        }
        b'4' => Samples::U8(bitmap(input, dimensions, length)?),
        _ => layout.read(input, length)?,
    };
    if !input.fill_buf()?.trim_ascii().is_empty() {
        super::left_out("what follows its first picture");
    }
    let max_value = (white != 255 && white != 65535).then_some(white.into());
    match &samples {
        Samples::U8(values) if max_value.is_some() => {
            within(values.iter().copied().max().unwrap_or(0).into(), white)?
        }
        Samples::U16(values) if max_value.is_some() => {
            within(values.iter().copied().max().unwrap_or(0).into(), white)?
        }
        _ => 0,
    };
    Ok(Raster { max_value, ..dimensions.picture(samples) })
}

fn within(value: u64, white: u16) -> Result<u16, ReadProblem> {
    let above = || {
        ReadProblem::damaged(format!(
            "it holds the sample {value}, above its declared maximum of {white}"
        ))
    };
    u16::try_from(value).ok().filter(|&value| value <= white).ok_or_else(above)
}

/// The next byte, with a comment standing for the line end that closes it.
fn next_byte(input: &mut impl BufRead) -> io::Result<Option<u8>> {
    let mut bytes = input.bytes();
    match bytes.next().transpose()? {
        Some(b'#') => {
            bytes.find(|byte| !matches!(byte, Ok(byte) if !b"\n\r".contains(byte))).transpose()
        }
        other => Ok(other),
    }
}

/// The next word, of at most `longest` bytes. It takes the one space that ends a shorter word.
fn word(input: &mut impl BufRead, longest: usize) -> Result<String, ReadProblem> {
    let mut word = String::new();
    while word.len() < longest {
        match next_byte(input)? {
            Some(byte) if !byte.is_ascii_whitespace() => word.push(byte.into()),
            Some(_) if word.is_empty() => {}
            None if word.is_empty() => return Err(ReadProblem::CutShort),
            _ => break,
        }
    }
    Ok(word)
}

fn parse(word: &str) -> Result<u64, ReadProblem> {
    word.parse()
        .map_err(|_| ReadProblem::damaged(format!("it has {word:?} where a number belongs")))
}

fn number(input: &mut impl BufRead) -> Result<u64, ReadProblem> {
    parse(&word(input, LONGEST_WORD)?)
}

fn pam_header(input: &mut impl BufRead) -> Result<[u64; 4], ReadProblem> {
    let mut values = [0; 4];
    loop {
        let name = word(input, LONGEST_WORD)?;
        if let Some(index) =
            ["WIDTH", "HEIGHT", "DEPTH", "MAXVAL"].iter().position(|known| *known == name)
        {
            values[index] = number(input)?;
        } else if name.starts_with("CMYK") {
            return Err(ReadProblem::unsupported("CMYK in a PAM file"));
        } else if name == "ENDHDR" {
            return Ok(values);
        }
    }
}

/// A plain file's samples, as the binary form would hold them.
fn plain_pixels(
    input: &mut impl BufRead,
    layout: SampleLayout,
    white: u16,
    is_bitmap: bool,
) -> Result<Vec<u8>, ReadProblem> {
    let mut pixels = Vec::new();
    for _ in 0..layout.dimensions.samples() {
        let value = within(parse(&word(input, if is_bitmap { 1 } else { LONGEST_WORD })?)?, white)?;
        pixels.extend_from_slice(
            &(value ^ u16::from(is_bitmap)).to_be_bytes()[2 - layout.stored.bytes() as usize..],
        );
    }
    Ok(pixels)
}

/// In a bitmap, 1 is black.
fn bitmap(
    input: &mut impl Read,
    dimensions: Dimensions,
    length: u64,
) -> Result<Vec<u8>, ReadProblem> {
    let row_bytes = dimensions.width.div_ceil(8);
    if length < (row_bytes * dimensions.height) as u64 {
        return Err(ReadProblem::CutShort);
    }
    dimensions.afford(2)?;
    let mut rows = vec![0; row_bytes * dimensions.height];
    input.read_exact(&mut rows)?;
    Ok(rows
        .chunks(row_bytes)
        .flat_map(|row| layout::unpack(row, 1, dimensions.width))
        .map(|bit| bit as u8 ^ 1)
        .collect())
}

/// Writes the binary kind that holds the raster. A bitmap is written only to a `.pbm` path.
pub fn write(raster: &Raster, path: &Path, out: &mut impl Write) -> io::Result<()> {
    let (width, height, bands) = (raster.width, raster.height, raster.bands.count());
    let is_named = |wanted: &str| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
    };
    let mut samples = pixels::unsigned(&raster.samples);
    let full = if matches!(*samples, Samples::U8(_)) { 255 } else { 65535 };
    let white = raster.max_value.map_or(full, |white| white.clamp(1, full));
    if let (Samples::U16(values), ..=255) = (&*samples, white) {
        *samples.to_mut() = Samples::U8(values.iter().map(|&value| value.min(255) as u8).collect());
    }
    match (&*samples, bands) {
        (Samples::U8(values), 1) if white == 1 && is_named("pbm") => {
            let inks: Vec<u8> = values.iter().map(|&value| u8::from(value == 0)).collect();
            write!(out, "P4\n{width} {height}\n")?;
            return out.write_all(&pixels::pack(&inks, width, 1));
        }
        (_, 1) if !is_named("pam") => write!(out, "P5\n{width} {height}\n{white}\n")?,
        (_, 3) if !is_named("pam") => write!(out, "P6\n{width} {height}\n{white}\n")?,
        _ => {
            let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][bands - 1];
            write!(
                out,
                "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {bands}\nMAXVAL {white}\nTUPLTYPE {kind}\nENDHDR\n"
            )?;
        }
    }
    pixels::write(&samples, bands, ByteOrder::Big, out)
}
