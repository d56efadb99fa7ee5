//! What an ENVI header says of the samples.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::esri;
use super::names::is_tiff_type;
use crate::files::fields::{self, MetadataFields};
use crate::files::layout::{ByteOrder, Interleave, SampleLayout, Stored};
use crate::files::{Dimensions, ReadOptions, ReadProblem, whole};

pub struct EnviHeader {
    pub layout: SampleLayout,
    pub offset: u64,
    pub fields: MetadataFields,
    /// Those that the first release read.
    pub released_fields: MetadataFields,
    /// What to warn of, if the header leaves something open.
    pub doubt: Option<String>,
}

impl EnviHeader {
    /// The length of the data file that it describes.
    pub fn declared_bytes(&self) -> u64 {
        self.offset.saturating_add(self.layout.bytes())
    }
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

pub fn lines(text: &str) -> impl Iterator<Item = &str> {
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
pub fn value<'a>(fields: &'a MetadataFields, name: &str) -> Result<Option<&'a str>, ReadProblem> {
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

pub fn number(
    fields: &MetadataFields,
    name: &str,
    default: Option<u64>,
) -> Result<u64, ReadProblem> {
    let Some(text) = value(fields, name)? else {
        return default.ok_or_else(|| ReadProblem::damaged(format!("the header has no {name:?}")));
    };
    let whole = text.strip_suffix(".0").unwrap_or(text).parse();
    whole.map_err(|_| {
        ReadProblem::damaged(format!("the header's {name:?} is {text:?}, not a whole number"))
    })
}

pub fn interleave(name: &str) -> Result<Interleave, ReadProblem> {
    match name.to_lowercase().as_str() {
        "bsq" => Ok(Interleave::Band),
        "bil" => Ok(Interleave::Line),
        "bip" => Ok(Interleave::Pixel),
        _ => Err(ReadProblem::damaged(format!(
            "the header's interleave is {name:?}, not bsq, bil or bip"
        ))),
    }
}

/// The file that a header is to describe.
#[derive(Clone, Copy)]
pub struct DataFile<'a> {
    pub path: &'a Path,
    pub length: u64,
}

/// A header's text.
pub struct HeaderText(String);

impl HeaderText {
    pub fn read(path: &Path) -> io::Result<Self> {
        const LONGEST: u64 = 16 << 20;
        Ok(Self(decode(&whole(File::open(path)?.take(LONGEST))?)))
    }

    /// Its fields, unless it is ESRI's.
    pub fn envi_fields(&self) -> Result<MetadataFields, ReadProblem> {
        if is_envi(&self.0) {
            fields::parse(&self.0)
        } else {
            Err(ReadProblem::damaged("it is no ENVI header"))
        }
    }

    pub fn parse(
        &self,
        data: DataFile<'_>,
        options: &ReadOptions,
    ) -> Result<EnviHeader, ReadProblem> {
        if is_envi(&self.0) {
            envi(fields::parse(&self.0)?, options)
        } else if is_esri(&self.0) {
            esri::parse(&self.0, data, options)
        } else {
            Err(ReadProblem::damaged("its header does not begin with \"ENVI\""))
        }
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
    if value(&fields, fields::FILE_TYPE)?.is_some_and(is_tiff_type) {
        return Err(ReadProblem::damaged(
            "the header describes a TIFF file, and none is beside it",
        ));
    }
    let no_data = value(&fields, fields::NO_DATA)?;
    let doubt =
        no_data.filter(|text| !text.is_empty() && text.parse::<f64>().is_err()).map(|text| {
            format!("the header's {:?} is {text:?}, which is not one number", fields::NO_DATA)
        });
    let offset = number(&fields, "header offset", Some(0))?;
    Ok(EnviHeader {
        layout: SampleLayout { dimensions, stored, interleave, order },
        offset,
        released_fields: fields::as_released(&fields),
        fields,
        doubt,
    })
}
