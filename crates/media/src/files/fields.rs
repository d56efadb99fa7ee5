//! Metadata as `name = value` lines: the body of an ENVI header, and our text entry in PNG and TIFF files.

use std::fmt::Write;

use super::ReadProblem;
use crate::Raster;
pub(crate) use crate::loss::number;

pub type MetadataFields = Vec<(String, String)>;

pub const NO_DATA: &str = "data ignore value";
pub const FILE_TYPE: &str = "file type";
const MAX_VALUE: &str = "max value";
const TIME: &str = "acquisition time";

/// The fields that say how to find the samples. They are never metadata, so none from a link can displace them.
const STRUCTURAL: [&str; 12] = [
    "samples",
    "lines",
    "bands",
    "header offset",
    "data type",
    "interleave",
    "byte order",
    "data file",
    "file compression",
    "major frame offsets",
    "minor frame offsets",
    "read procedures",
];

fn single_spaced(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The text with a space for each line end, tab or other control.
fn on_one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ")
        .trim()
        .to_owned()
}

/// A name in lower case with single spaces. Some tools write `byte_order` for `byte order`.
pub fn canonical(name: &str) -> String {
    let name = single_spaced(name).to_lowercase();
    let spaced = single_spaced(&name.replace('_', " "));
    if STRUCTURAL.contains(&spaced.as_str())
        || [NO_DATA, FILE_TYPE, "wavelength units"].contains(&spaced.as_str())
    {
        spaced
    } else {
        name
    }
}

/// The items of a list in braces.
pub fn items(list: &str) -> impl Iterator<Item = &str> {
    list.trim_matches(['{', '}']).split(',').map(str::trim).filter(|item| !item.is_empty())
}

pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!("{{{}}}", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(","))
}

fn is_numeric(list: &str) -> bool {
    items(list).all(|item| item.parse::<f64>().is_ok())
}

/// The line up to a comment, which begins with a semicolon or a spaced `#` outside quotes.
fn uncommented(line: &str) -> &str {
    before_comment(line, |c, follows_space| c == ';' || c == '#' && follows_space)
}

/// A field's value, less its comment. Free text may have semicolons of its own, as in `VNIR;SWIR`.
fn plain_value<'a>(name: &str, line: &'a str) -> &'a str {
    let bare = uncommented(line).trim();
    if STRUCTURAL.contains(&name) || bare.parse::<f64>().is_ok() {
        return bare;
    }
    before_comment(line, |c, follows_space| matches!(c, ';' | '#') && follows_space).trim()
}

fn before_comment(line: &str, begins_one: impl Fn(char, bool) -> bool) -> &str {
    let (mut is_quoted, mut previous) = (false, ' ');
    let end = line.find(|c: char| {
        is_quoted ^= matches!(c, '\'' | '"');
        let follows_space = std::mem::replace(&mut previous, c).is_whitespace();
        !is_quoted && begins_one(c, follows_space)
    });
    &line[..end.unwrap_or(line.len())]
}

/// Parses the lines, with any line ends, letter case, spacing and comments. Lists keep their braces.
pub fn parse(text: &str) -> Result<MetadataFields, ReadProblem> {
    let mut lines = text
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|l| !l.is_empty() && !l.starts_with(';'))
        .peekable();
    let mut fields = MetadataFields::new();
    while let Some(line) = lines.next() {
        let Some((name, value)) = line.split_once('=').filter(|_| !line.starts_with('#')) else {
            continue;
        };
        let (name, mut value) = (canonical(name), value.trim());
        if value.is_empty() {
            value = lines.next_if(|next| next.starts_with('{')).unwrap_or_default();
        }
        let Some(mut rest) = value.strip_prefix('{') else {
            let value = on_one_line(plain_value(&name, value));
            fields.push((name, value));
            continue;
        };
        let (mut inside, mut bare) = (String::new(), String::new());
        loop {
            let part = rest.split('}').next().unwrap_or_default();
            inside.extend([part, " "]);
            bare.extend([uncommented(part), " "]);
            if part.len() < rest.len() {
                break;
            }
            let unclosed =
                || ReadProblem::damaged(format!("the header's {name:?} has no closing brace"));
            let opens_list = |line: &str| {
                line.split_once('=').is_some_and(|(_, value)| value.trim_start().starts_with('{'))
            };
            rest = lines.next().filter(|line| !opens_list(line)).ok_or_else(unclosed)?;
        }
        let is_numbers = items(&bare).next().is_some() && is_numeric(&bare);
        fields.push((
            name,
            if is_numbers { list(items(&bare)) } else { format!("{{{}}}", on_one_line(&inside)) },
        ));
    }
    Ok(fields)
}

/// A header's fields as the first release read them: with single spaces, and no file type.
pub fn as_released(fields: &MetadataFields) -> MetadataFields {
    let released = |value: &str| {
        single_spaced(if value.starts_with('{') { value } else { uncommented(value) })
    };
    let kept = fields.iter().filter(|(name, _)| name != FILE_TYPE);
    kept.map(|(name, value)| (name.clone(), released(value))).collect()
}

/// Gives a raster the no-data value, the white and the metadata among these fields.
pub fn absorb(raster: &mut Raster, fields: MetadataFields) {
    for (name, value) in fields {
        match name.as_str() {
            NO_DATA => raster.no_data = items(&value).next().and_then(|number| number.parse().ok()),
            // An editor may have changed the samples and kept our text.
            MAX_VALUE => {
                raster.max_value =
                    value.parse().ok().filter(|&white| raster.samples.allow_white(white))
            }
            TIME => raster.metadata.push(("time".to_owned(), value)),
            _ if STRUCTURAL.contains(&name.as_str()) || name.is_empty() || value.is_empty() => {}
            _ => raster.metadata.push((name, value)),
        }
    }
}

/// The lines for a raster's white, no-data value and metadata.
///
/// Metadata may have come from a link, so no name or value can end its field or begin another.
pub fn describe(
    max_value: Option<u32>,
    no_data: Option<f64>,
    metadata: &[(String, String)],
) -> String {
    let mut text = String::new();
    let mut put = |name: &str, value: &str| {
        writeln!(text, "{name} = {value}").expect("a string takes any text")
    };
    if let Some(white) = max_value {
        put(MAX_VALUE, &white.to_string());
    }
    if let Some(missing) = no_data {
        put(NO_DATA, &number(missing));
    }
    for (name, value) in metadata {
        let name = canonical(name);
        let is_plain =
            name.starts_with(char::is_alphanumeric) && !name.contains(['=', '{', '}', ';']);
        if is_plain
            && !STRUCTURAL.contains(&name.as_str())
            && ![NO_DATA, MAX_VALUE].contains(&name.as_str())
        {
            put(if name == "time" { TIME } else { &name }, &contained(value));
        }
    }
    text
}

fn contained(value: &str) -> String {
    let value = on_one_line(value);
    let without_braces = |text: &str| text.replace('{', "(").replace('}', ")");
    match value.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
        // GDAL stops reading at a line of 10,000 characters.
        Some(inside) if is_numeric(inside) => {
            let lines: Vec<_> =
                items(inside).collect::<Vec<_>>().chunks(10).map(|line| line.join(", ")).collect();
            format!("{{{}}}", lines.join(",\n "))
        }
        Some(inside) => format!("{{{}}}", without_braces(inside)),
        None => without_braces(&value),
    }
}
