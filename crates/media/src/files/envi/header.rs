//! What an ENVI header, or its ESRI cousin, says of the samples.

use crate::files::fields::{self, MetadataFields};
use crate::files::layout::{ByteOrder, Interleave, SampleLayout, Stored};
use crate::files::{Dimensions, ReadOptions, ReadProblem};

#[derive(Debug, PartialEq)]
pub struct EnviHeader {
    pub layout: SampleLayout,
    pub offset: u64,
    pub fields: MetadataFields,
}

/// Text in UTF-8, in UTF-16 with a byte order mark, or else in Latin-1.
fn decode(bytes: &[u8]) -> String {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&rest.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => String::from_utf8_lossy(rest).into_owned(),
        _ => str::from_utf8(bytes)
            .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned),
    }
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r'])
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with([';', '#']))
}

fn first_word(line: &str) -> &str {
    line.split(|c: char| c.is_whitespace() || c == ';').next().unwrap_or_default()
}

fn is_envi(text: &str) -> bool {
    lines(text).next().is_some_and(|line| first_word(line).eq_ignore_ascii_case("ENVI"))
}

fn is_esri(text: &str) -> bool {
    ["nrows", "ncols"]
        .iter()
        .all(|name| lines(text).any(|line| first_word(line).eq_ignore_ascii_case(name)))
}

pub fn is_header(start: &[u8]) -> bool {
    let text = decode(start);
    is_envi(&text) || is_esri(&text)
}

/// A field's one value. A header that gives two different ones is refused.
fn value<'a>(fields: &'a MetadataFields, name: &str) -> Result<Option<&'a str>, ReadProblem> {
    let mut values = fields
        .iter()
        .filter(|(key, _)| *key == name)
        .map(|(_, value)| value.trim_matches(['{', '}', '"', '\'']));
    let first = values.next();
    match (first, values.find(|other| !other.eq_ignore_ascii_case(first.unwrap_or_default()))) {
        (Some(first), Some(other)) => Err(ReadProblem::damaged(format!(
            "the header gives {name:?} as both {first:?} and {other:?}"
        ))),
        _ => Ok(first),
    }
}

fn number(fields: &MetadataFields, name: &str, default: Option<u64>) -> Result<u64, ReadProblem> {
    let Some(text) = value(fields, name)? else {
        return default.ok_or_else(|| ReadProblem::damaged(format!("the header has no {name:?}")));
    };
    let whole = text.strip_suffix(".0").unwrap_or(text).parse();
    whole.map_err(|_| {
        ReadProblem::damaged(format!("the header's {name:?} is {text:?}, not a whole number"))
    })
}

fn interleave(name: &str) -> Result<Interleave, ReadProblem> {
    match name.to_lowercase().as_str() {
        "bsq" => Ok(Interleave::Band),
        "bil" => Ok(Interleave::Line),
        "bip" => Ok(Interleave::Pixel),
        _ => Err(ReadProblem::damaged(format!(
            "the header's interleave is {name:?}, not bsq, bil or bip"
        ))),
    }
}

pub fn parse(bytes: &[u8], options: &ReadOptions) -> Result<EnviHeader, ReadProblem> {
    let text = decode(bytes);
    if is_envi(&text) {
        envi(fields::parse(&text)?, options)
    } else if is_esri(&text) {
        esri(&text, options)
    } else {
        Err(ReadProblem::damaged("its header does not begin with \"ENVI\""))
    }
}

fn envi(fields: MetadataFields, options: &ReadOptions) -> Result<EnviHeader, ReadProblem> {
    let required = |name| number(&fields, name, None);
    let dimensions =
        Dimensions::checked(required("samples")?, required("lines")?, required("bands")?, options)?;
    let stored = match required("data type")? {
        1 => Stored::U8,
        2 => Stored::I16,
        3 => Stored::I32,
        4 => Stored::F32,
        5 => Stored::F64,
        12 => Stored::U16,
        13 => Stored::U32,
        14 => Stored::I64,
        15 => Stored::U64,
        6 | 9 => return Err(ReadProblem::unsupported("a complex data type")),
        other => return Err(ReadProblem::unsupported(format!("ENVI data type {other}"))),
    };
    let interleave = match value(&fields, "interleave")? {
        Some(name) => interleave(name)?,
        None if dimensions.bands == 1 => Interleave::Band,
        None => {
            return Err(ReadProblem::damaged(
                "the header has no \"interleave\"; add bsq, bil or bip",
            ));
        }
    };
    let order = match number(&fields, "byte order", Some(0))? {
        0 => ByteOrder::Little,
        1 => ByteOrder::Big,
        other => {
            return Err(ReadProblem::damaged(format!(
                "the header's \"byte order\" is {other}, not 0 or 1"
            )));
        }
    };
    for name in ["file compression", "major frame offsets", "minor frame offsets"] {
        if value(&fields, name)?.is_some_and(|list| fields::items(list).any(|item| item != "0")) {
            return Err(ReadProblem::unsupported(format!("a cube with {name:?}")));
        }
    }
    if value(&fields, "file type")?.is_some_and(|kind| kind.eq_ignore_ascii_case("tiff")) {
        return Err(ReadProblem::damaged(
            "the header describes a TIFF file; give that file instead",
        ));
    }
    if let Some(text) = value(&fields, fields::NO_DATA)?
        .filter(|text| !text.is_empty() && text.parse::<f64>().is_err())
    {
        tracing::warn!("the header's {:?} is {text:?}, which is not one number", fields::NO_DATA);
    }
    let offset = number(&fields, "header offset", Some(0))?;
    Ok(EnviHeader {
        layout: SampleLayout { dimensions, stored, interleave, order },
        offset,
        fields,
    })
}

/// ESRI's `NAME value` lines, with the block of wavelengths that camera makers add.
fn esri(text: &str, options: &ReadOptions) -> Result<EnviHeader, ReadProblem> {
    let (mut given, mut kept) = (MetadataFields::new(), MetadataFields::new());
    let mut lines = lines(text);
    while let Some(line) = lines.next() {
        let (name, value) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match name.to_lowercase().as_str() {
            "wavelengths" => {
                let listed = lines.by_ref().take_while(|line| line.parse::<f64>().is_ok());
                kept.push(("wavelength".to_owned(), fields::list(listed)));
            }
            "nodata" | "nodata_value" => {
                kept.push((fields::NO_DATA.to_owned(), value.trim().to_owned()))
            }
            name => given.push((name.to_owned(), value.trim().to_lowercase())),
        }
    }
    let (width, height) = (number(&given, "ncols", None)?, number(&given, "nrows", None)?);
    let dimensions =
        Dimensions::checked(width, height, number(&given, "nbands", Some(1))?, options)?;
    let stored = match (
        value(&given, "pixeltype")?.unwrap_or("unsignedint"),
        number(&given, "nbits", Some(8))?,
    ) {
        ("unsignedint", 8) => Stored::U8,
        ("unsignedint", 16) => Stored::U16,
        ("unsignedint", 32) => Stored::U32,
        ("signedint", 8) => Stored::I8,
        ("signedint", 16) => Stored::I16,
        ("signedint", 32) => Stored::I32,
        ("float", 32) => Stored::F32,
        (kind, bits) => {
            return Err(ReadProblem::unsupported(format!(
                "the pixel type {kind:?} with {bits} bits"
            )));
        }
    };
    let interleave = interleave(value(&given, "layout")?.unwrap_or("bil"))?;
    let is_motorola = value(&given, "byteorder")?.is_some_and(|order| order.starts_with('m'));
    let order = if is_motorola { ByteOrder::Big } else { ByteOrder::Little };
    let row = width * stored.bytes();
    for (name, unpadded) in [
        ("bandrowbytes", row),
        ("totalrowbytes", row * dimensions.bands as u64),
        ("bandgapbytes", 0),
    ] {
        if number(&given, name, Some(unpadded))? > unpadded {
            return Err(ReadProblem::unsupported(format!("a cube padded by {name:?}")));
        }
    }
    let real = |name| value(&given, name).ok().flatten().and_then(|text| text.parse::<f64>().ok());
    if let [Some(x), Some(y), Some(across), Some(down)] =
        ["ulxmap", "ulymap", "xdim", "ydim"].map(real)
    {
        kept.push((
            "map info".to_owned(),
            format!("{{Arbitrary, 1.5, 1.5, {x}, {y}, {across}, {down}}}"),
        ));
    }
    let offset = number(&given, "skipbytes", Some(0))?;
    Ok(EnviHeader {
        layout: SampleLayout { dimensions, stored, interleave, order },
        offset,
        fields: kept,
    })
}
