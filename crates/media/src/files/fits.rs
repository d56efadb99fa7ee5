//! FITS: the first image or cube in the file, in physical values, with its header's cards as metadata.

use std::io::{self, Read, Write};

use super::layout::{self, ByteOrder, Interleave, Layout, Shape, Stored};
use super::orientation::{BOTTOM_UP, turn_upright};
use super::{ReadOptions, ReadProblem};
use crate::{Raster, Sample, Samples, each_type};

/// What precedes a card's keyword in its metadata entry's name.
pub const CARD: &str = "fits ";
const BLOCK: usize = 2880;
const CARD_BYTES: usize = 80;
/// Cards that describe how the samples are stored, or that a lossy copy would make false. `NAXISn` is among them.
const STRUCTURAL: [&str; 16] = [
    "SIMPLE", "XTENSION", "BITPIX", "EXTEND", "PCOUNT", "GCOUNT", "GROUPS", "BSCALE", "BZERO",
    "BLANK", "CHECKSUM", "DATASUM", "END", "CONTINUE", "COMMENT", "HISTORY",
];

fn is_structural(keyword: &str) -> bool {
    keyword.starts_with("NAXIS") || STRUCTURAL.contains(&keyword)
}

/// Keywords and values, without comments. Text keeps its quotes.
struct Header(Vec<(String, String)>);

impl Header {
    /// The next header, or none at the end of the file.
    fn read(input: &mut impl Read) -> Result<Option<Self>, ReadProblem> {
        let mut cards = Vec::new();
        loop {
            let mut block = [0; BLOCK];
            match input.read_exact(&mut block) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && cards.is_empty() => {
                    return Ok(None);
                }
                outcome => outcome?,
            }
            for card in block.chunks(CARD_BYTES) {
                let card: String = card
                    .iter()
                    .map(|&byte| if byte.is_ascii_graphic() { byte.into() } else { ' ' })
                    .collect();
                match (card[..8].trim(), &card[8..9]) {
                    ("END", _) => return Ok(Some(Self(cards))),
                    (keyword, "=") => {
                        cards.push((keyword.to_owned(), card_value(card[9..].trim())))
                    }
                    _ => {}
                }
            }
        }
    }

    fn text(&self, keyword: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == keyword).map(|(_, value)| value.trim_matches('\''))
    }

    fn number(&self, keyword: &str, default: f64) -> Result<f64, ReadProblem> {
        let Some(text) = self.text(keyword) else { return Ok(default) };
        text.replace('D', "E")
            .parse()
            .map_err(|_| ReadProblem::damaged(format!("its {keyword} is {text:?}, not a number")))
    }

    fn axes(&self) -> Result<Vec<u64>, ReadProblem> {
        let count = self.number("NAXIS", 0.0)?.min(999.0) as usize;
        (1..=count).map(|axis| Ok(self.number(&format!("NAXIS{axis}"), 0.0)? as u64)).collect()
    }

    fn data_bytes(&self) -> Result<u64, ReadProblem> {
        let values = self.axes()?.into_iter().reduce(u64::saturating_mul).unwrap_or(0);
        let sample_bytes = self.number("BITPIX", 8.0)?.abs() as u64 / 8;
        Ok(values.saturating_add(self.number("PCOUNT", 0.0)? as u64).saturating_mul(sample_bytes))
    }

    fn is_image(&self) -> Result<bool, ReadProblem> {
        Ok(matches!(self.text("XTENSION"), None | Some("IMAGE")) && self.data_bytes()? > 0)
    }
}

fn card_value(field: &str) -> String {
    let mut is_quoted = false;
    let comment = field.find(|c| {
        is_quoted ^= c == '\'';
        c == '/' && !is_quoted
    });
    let value = field[..comment.unwrap_or(field.len())].trim();
    value
        .strip_suffix('\'')
        .map_or_else(|| value.to_owned(), |text| format!("{}'", text.trim_end()))
}

fn skip(input: &mut impl Read, bytes: u64) -> io::Result<u64> {
    io::copy(&mut input.take(bytes), &mut io::sink())
}

fn padding(bytes: u64) -> u64 {
    (BLOCK as u64 - bytes % BLOCK as u64) % BLOCK as u64
}

/// Passes over tables and empty units. The cards of an empty first unit describe the whole file, so they are kept.
fn next_image(input: &mut impl Read) -> Result<Option<Header>, ReadProblem> {
    let mut inherited = Vec::new();
    while let Some(mut header) = Header::read(input)? {
        if header.text("ZIMAGE") == Some("T") {
            return Err(ReadProblem::unsupported("tile-compressed FITS (unpack it with funpack)"));
        }
        if header.is_image()? {
            inherited.retain(|(keyword, _): &(String, String)| {
                !is_structural(keyword) && header.text(keyword).is_none()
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
    let shape =
        Shape::checked(side(axes.first()), side(axes.get(1)), side(further.first()), options)?;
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
    let layout = Layout { shape, stored, interleave: Interleave::Band, order: ByteOrder::Big };
    let (scale, zero) = (header.number("BSCALE", 1.0)?, header.number("BZERO", 0.0)?);
    let mut raster = shape.cube(physical(layout.read(input, length)?, scale, zero));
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

pub fn write(raster: &Raster, out: &mut impl Write) -> io::Result<()> {
    // FITS has no unsigned types above 8 bits: it shifts them by BZERO.
    let (bits, zero, samples) = match &raster.samples {
        Samples::U16(all) => {
            (16, 1_u32 << 15, Samples::U16(all.iter().map(|value| value ^ 1 << 15).collect()))
        }
        Samples::U32(all) => {
            (32, 1 << 31, Samples::U32(all.iter().map(|value| value ^ 1 << 31).collect()))
        }
        same @ Samples::U8(_) => (8, 0, same.clone()),
        same @ Samples::I16(_) => (16, 0, same.clone()),
        same @ Samples::I32(_) => (32, 0, same.clone()),
        same @ Samples::F32(_) => (-32, 0, same.clone()),
        same @ Samples::F64(_) => (-64, 0, same.clone()),
    };
    let mut stored = Raster::new(raster.width, raster.height, raster.bands, samples);
    if raster.fact("fits roworder") != Some("'TOP-DOWN'") {
        turn_upright(&mut stored, BOTTOM_UP);
    }
    // Nor has it a no-data value for floats but NaN.
    let is_present = raster.presence();
    match &mut stored.samples {
        Samples::F32(all) => all
            .iter_mut()
            .filter(|v| v.is_finite() && !is_present(v.to_f64()))
            .for_each(|v| *v = f32::NAN),
        Samples::F64(all) => {
            all.iter_mut().filter(|v| v.is_finite() && !is_present(**v)).for_each(|v| *v = f64::NAN)
        }
        _ => {}
    }

    let axes = &[raster.width, raster.height, raster.bands.count()]
        [..if raster.bands.count() > 1 { 3 } else { 2 }];
    let mut header = card("SIMPLE", "T")
        + &card("BITPIX", &bits.to_string())
        + &card("NAXIS", &axes.len().to_string());
    header.extend(
        (1..).zip(axes).map(|(axis, side)| card(&format!("NAXIS{axis}"), &side.to_string())),
    );
    if zero > 0 {
        header.extend([card("BSCALE", "1"), card("BZERO", &zero.to_string())]);
    }
    if let Some(blank) = raster.no_data.filter(|blank| bits > 0 && blank.fract() == 0.0) {
        header += &card("BLANK", &((blank - f64::from(zero)) as i64).to_string());
    }
    header.extend(raster.metadata.iter().filter_map(|(name, value)| metadata_card(name, value)));
    header += "END";
    write!(out, "{header}{}", " ".repeat(padding(header.len() as u64) as usize))?;
    layout::write_pixels(&stored.samples, 1, ByteOrder::Big, out)?;
    out.write_all(&vec![
        0;
        padding(stored.samples.len() as u64 * u64::from(i32::unsigned_abs(bits) / 8))
            as usize
    ])
}

fn card(keyword: &str, value: &str) -> String {
    let aligned = if value.starts_with('\'') { value.to_owned() } else { format!("{value:>20}") };
    format!("{keyword:8}= {aligned:70}")
}

/// A card for an entry, if it makes a well-formed one that says nothing of how the samples are stored.
fn metadata_card(name: &str, value: &str) -> Option<String> {
    let (keyword, value) = match name {
        "time" => ("DATE-OBS".to_owned(), format!("'{value}'")),
        _ => (name.strip_prefix(CARD)?.to_ascii_uppercase(), value.to_owned()),
    };
    let is_keyword = (1..=8).contains(&keyword.len())
        && keyword.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let is_value = match value.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        Some(text) => text.replace("''", "").chars().all(|c| c != '\'' && (' '..='~').contains(&c)),
        None => value.chars().all(|c| c.is_ascii_alphanumeric() || "+-.(), ".contains(c)),
    };
    (is_keyword && is_value && value.len() <= 70 && !is_structural(&keyword))
        .then(|| card(&keyword, &value))
}
