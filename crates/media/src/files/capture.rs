//! Exif: the orientation, and when and where a picture was taken.
//!
//! The entry `time` is ISO 8601, with a fraction and an offset where known. The entry `gps` is latitude and longitude
//! in degrees, then the altitude in metres where known, joined by commas.

use std::io::Cursor;

use exif::experimental::Writer;
use exif::{DateTime, Exif, Field, In, Rational, Tag, Value};

use crate::Raster;
use crate::orientation::turn_upright;

/// Turns the picture upright and notes its time and position. Damaged entries are passed over.
pub fn apply(raster: &mut Raster, block: Vec<u8>) {
    if let Some(exif) = parse(block) {
        let orientation =
            exif.get_field(Tag::Orientation, In::PRIMARY).and_then(|field| field.value.get_uint(0));
        turn_upright(raster, orientation.unwrap_or(1));
        note(raster, &exif);
    }
}

pub fn parse(mut block: Vec<u8>) -> Option<Exif> {
    if block.starts_with(b"Exif\0\0") {
        block.drain(..6);
    }
    let outcome = exif::Reader::new().continue_on_error(true).read_raw(block);
    outcome.or_else(|error| error.distill_partial_result(drop)).ok()
}

pub fn note(raster: &mut Raster, exif: &Exif) {
    for (name, value) in [("time", time(exif)), ("gps", position(exif))] {
        if let (Some(value), None) = (value, raster.fact(name)) {
            raster.metadata.push((name.to_owned(), value));
        }
    }
}

fn text(exif: &Exif, tag: Tag) -> Option<&str> {
    let Value::Ascii(texts) = &exif.get_field(tag, In::PRIMARY)?.value else { return None };
    str::from_utf8(texts.first()?).ok().map(str::trim)
}

fn numbers(exif: &Exif, tag: Tag) -> Option<Vec<f64>> {
    let Value::Rational(parts) = &exif.get_field(tag, In::PRIMARY)?.value else { return None };
    Some(parts.iter().map(Rational::to_f64).collect())
}

fn time(exif: &Exif) -> Option<String> {
    let read = |(whole, fraction, offset)| {
        let stamp = DateTime::from_ascii(text(exif, whole)?.as_bytes())
            .ok()
            .filter(|stamp| stamp.month > 0)?;
        let fraction = text(exif, fraction)
            .filter(|digits| matches_pattern(digits, &"0".repeat(digits.len().clamp(1, 9))));
        let offset = text(exif, offset).filter(|offset| is_offset(offset)).unwrap_or_default();
        let fraction = fraction.map(|digits| format!(".{digits}")).unwrap_or_default();
        Some(format!("{}{fraction}{offset}", stamp.to_string().replace(' ', "T")))
    };
    let taken = (Tag::DateTimeOriginal, Tag::SubSecTimeOriginal, Tag::OffsetTimeOriginal);
    read(taken).or_else(|| read((Tag::DateTime, Tag::SubSecTime, Tag::OffsetTime)))
}

fn position(exif: &Exif) -> Option<String> {
    let angle = |tag, side, negative: &str| {
        let degrees: f64 = numbers(exif, tag)?
            .iter()
            .zip([1.0, 60.0, 3600.0])
            .map(|(part, unit)| part / unit)
            .sum();
        let sign = if text(exif, side).is_some_and(|side| side.eq_ignore_ascii_case(negative)) {
            -1.0
        } else {
            1.0
        };
        (degrees <= 180.0).then_some(sign * (degrees * 1e8).round() / 1e8)
    };
    let latitude = angle(Tag::GPSLatitude, Tag::GPSLatitudeRef, "S")?;
    let longitude = angle(Tag::GPSLongitude, Tag::GPSLongitudeRef, "W")?;
    let reference =
        exif.get_field(Tag::GPSAltitudeRef, In::PRIMARY).and_then(|field| field.value.get_uint(0));
    let sign = if reference == Some(1) { -1.0 } else { 1.0 };
    Some(match numbers(exif, Tag::GPSAltitude).as_deref() {
        Some([metres, ..]) if metres.is_finite() => {
            format!("{latitude},{longitude},{}", sign * (metres * 1e3).round() / 1e3)
        }
        _ => format!("{latitude},{longitude}"),
    })
}

/// Whether the text is the pattern, with any digit in place of each 0.
fn matches_pattern(text: &str, pattern: &str) -> bool {
    let matches =
        |(got, want): (u8, u8)| if want == b'0' { got.is_ascii_digit() } else { got == want };
    text.len() == pattern.len() && text.bytes().zip(pattern.bytes()).all(matches)
}

fn is_offset(text: &str) -> bool {
    matches_pattern(text, "+00:00") || matches_pattern(text, "-00:00")
}

pub fn field(tag: Tag, value: Value) -> Field {
    Field { tag, ifd_num: In::PRIMARY, value }
}

pub fn text_field(tag: Tag, text: &str) -> Field {
    field(tag, Value::Ascii(vec![text.replace('\0', " ").into_bytes()]))
}

/// The Exif fields for a raster's time and position. An entry that is not well formed gives none.
pub fn fields(raster: &Raster) -> Vec<Field> {
    let (time, position) =
        (raster.fact("time").and_then(time_fields), raster.fact("gps").and_then(position_fields));
    time.into_iter().chain(position).flatten().collect()
}

fn time_fields(time: &str) -> Option<Vec<Field>> {
    let (whole, rest) = time
        .split_at_checked(19)
        .filter(|(whole, _)| matches_pattern(whole, "0000-00-00T00:00:00"))?;
    let (fraction, offset) = rest.split_at(rest.find(['+', '-', 'Z']).unwrap_or(rest.len()));
    let mut fields =
        vec![text_field(Tag::DateTimeOriginal, &whole.replace('-', ":").replace('T', " "))];
    if let Some(digits) =
        fraction.strip_prefix('.').filter(|d| matches_pattern(d, &"0".repeat(d.len().clamp(1, 9))))
    {
        fields.push(text_field(Tag::SubSecTimeOriginal, digits));
    }
    let offset = if offset == "Z" { "+00:00" } else { offset };
    fields.extend(is_offset(offset).then(|| text_field(Tag::OffsetTimeOriginal, offset)));
    Some(fields)
}

fn position_fields(position: &str) -> Option<Vec<Field>> {
    let parts: Vec<f64> =
        position.split(',').take(3).map(|part| part.trim().parse().ok()).collect::<Option<_>>()?;
    let (&[latitude, longitude], altitude) = parts.split_first_chunk()?;
    if !(latitude.abs() <= 90.0 && longitude.abs() <= 180.0) {
        return None;
    }
    let angle = |degrees: f64| {
        let microseconds = (degrees.abs() * 3.6e9).round() as u64;
        let parts = [
            (microseconds / 3_600_000_000, 1),
            (microseconds / 60_000_000 % 60, 1),
            (microseconds % 60_000_000, 1_000_000),
        ];
        Value::Rational(parts.map(|(num, denom)| Rational { num: num as u32, denom }).to_vec())
    };
    let mut fields = vec![
        field(Tag::GPSVersionID, Value::Byte(vec![2, 3, 0, 0])),
        text_field(Tag::GPSLatitudeRef, if latitude < 0.0 { "S" } else { "N" }),
        field(Tag::GPSLatitude, angle(latitude)),
        text_field(Tag::GPSLongitudeRef, if longitude < 0.0 { "W" } else { "E" }),
        field(Tag::GPSLongitude, angle(longitude)),
    ];
    if let Some(metres) = altitude.first().filter(|metres| metres.abs() < 4e9) {
        let denom = if metres.abs() < 4e6 { 1000 } else { 1 };
        let num = (metres.abs() * f64::from(denom)).round() as u32;
        fields.push(field(Tag::GPSAltitudeRef, Value::Byte(vec![u8::from(*metres < 0.0)])));
        fields.push(field(Tag::GPSAltitude, Value::Rational(vec![Rational { num, denom }])));
    }
    Some(fields)
}

/// An Exif block with the raster's time and position, if it has either.
pub fn block(raster: &Raster) -> Option<Vec<u8>> {
    let mut fields = Some(fields(raster)).filter(|fields| !fields.is_empty())?;
    fields.insert(0, field(Tag::Orientation, Value::Short(vec![1])));
    let mut writer = Writer::new();
    fields.iter().for_each(|field| writer.push_field(field));
    let mut block = Cursor::new(Vec::new());
    writer.write(&mut block, true).ok()?;
    Some(block.into_inner())
}
