//! ESRI's header: lines of `NAME value`. What it leaves unsaid is guessed as GDAL does.

use super::header::{DataFile, EnviHeader, interleave, lines, number, value};
use crate::files::fields::{self, MetadataFields};
use crate::files::layout::{ByteOrder, SampleLayout, Stored};
use crate::files::{Dimensions, ReadOptions, ReadProblem};

pub fn parse(
    text: &str,
    data: DataFile<'_>,
    options: &ReadOptions,
) -> Result<EnviHeader, ReadProblem> {
    let (mut given, mut kept) = (MetadataFields::new(), MetadataFields::new());
    let mut lines = lines(text);
    while let Some(line) = lines.next() {
        let (name, value) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match name.to_lowercase().as_str() {
            // Camera makers add this block.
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
    let offset = number(&given, "skipbytes", Some(0))?;
    let sample_bytes = data.length.saturating_sub(offset) / dimensions.samples() as u64;
    let stored = sample_type(&given, real(&kept, fields::NO_DATA), data, sample_bytes)?;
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
    let interleave = interleave(value(&given, "layout")?.unwrap_or("bil"))?;
    let named_order = value(&given, "byteorder")?;
    let is_intel = named_order.is_some_and(|order| order.starts_with(['i', 'l']));
    let order = if is_intel { ByteOrder::Little } else { ByteOrder::Big };
    let doubt = (named_order.is_none() && stored.bytes() > 1).then(|| {
        "the header has no BYTEORDER, so its samples are read as big-endian, as GDAL does; \
         add BYTEORDER I if they are not"
            .to_owned()
    });

    let mut released_fields = kept.clone();
    kept.extend(map_info(&given, height));
    if ["ulxmap", "ulymap", "xdim", "ydim"].iter().all(|name| real(&given, name).is_some()) {
        released_fields.clone_from(&kept);
    }
    let layout = SampleLayout { dimensions, stored, interleave, order };
    Ok(EnviHeader { layout, offset, fields: kept, released_fields, doubt })
}

fn real(given: &MetadataFields, name: &str) -> Option<f64> {
    value(given, name).ok()??.parse().ok()
}

/// `sample_bytes` is what the data file has for each sample.
fn sample_type(
    given: &MetadataFields,
    no_data: Option<f64>,
    data: DataFile<'_>,
    sample_bytes: u64,
) -> Result<Stored, ReadProblem> {
    let is_sized = value(given, "nbits")?.is_some();
    let guessed_bits = if matches!(sample_bytes, 2 | 4) { 8 * sample_bytes } else { 8 };
    let bits = number(given, "nbits", Some(guessed_bits))?;
    let is_named_float = data.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("flt"));
    let kind = match value(given, "pixeltype")? {
        Some(kind) => kind,
        None if bits == 32 && (is_named_float || !is_sized) => "float",
        // Bytes are unsigned whatever the header, as many give -9999 for any type.
        None if bits > 8 && no_data.is_some_and(|value| value < 0.0) => "signedint",
        None => "unsignedint",
    };
    Ok(match (kind.chars().next(), bits) {
        (Some('u'), 8) => Stored::U8,
        (Some('u'), 16) => Stored::U16,
        (Some('u'), 32) => Stored::U32,
        (Some('s'), 8) => Stored::I8,
        (Some('s'), 16) => Stored::I16,
        (Some('s'), 32) => Stored::I32,
        (Some('f'), 32) => Stored::F32,
        _ => {
            return Err(ReadProblem::unsupported(format!(
                "the pixel type {kind:?} with {bits} bits"
            )));
        }
    })
}

/// The grid, from the centre of the top left pixel or from the bottom left.
fn map_info(given: &MetadataFields, height: u64) -> Option<(String, String)> {
    let real = |name| real(given, name);
    let across = real("xdim").or(real("cellsize")).unwrap_or(1.0);
    let down = real("ydim").or(real("cellsize")).unwrap_or(1.0);
    let from_corner = |name, size: f64| real(name).map(|edge| edge + size / 2.0);
    let x = real("ulxmap").or(real("xllcenter")).or(from_corner("xllcorner", across))?;
    let lowest = real("yllcenter").or(from_corner("yllcorner", down));
    let y = real("ulymap").or(lowest.map(|y| y + (height - 1) as f64 * down))?;
    Some(("map info".to_owned(), format!("{{Arbitrary, 1.5, 1.5, {x}, {y}, {across}, {down}}}")))
}
