//! GeoTIFF tags as metadata, and their translation to and from ENVI's `map info`.

use exif::{Context, Field, Value};
use tiff::tags::Tag;

use super::page::TiffDecoder;
use crate::Raster;
use crate::files::capture::{field, text_field};
use crate::files::fields::{self, MetadataFields};

/// A GeoTIFF tag's number, and the name of the metadata entry that holds its value.
#[derive(Clone, Copy)]
struct GeoTag {
    name: &'static str,
    code: u16,
}

const SCALE: GeoTag = GeoTag { name: "geotiff scale", code: 33550 };
const TIEPOINTS: GeoTag = GeoTag { name: "geotiff tiepoints", code: 33922 };
const TRANSFORM: GeoTag = GeoTag { name: "geotiff transform", code: 34264 };
const KEYS: GeoTag = GeoTag { name: "geotiff keys", code: 34735 };
const DOUBLES: GeoTag = GeoTag { name: "geotiff doubles", code: 34736 };
const TEXT: GeoTag = GeoTag { name: "geotiff text", code: 34737 };

const MODEL_KEY: u16 = 1024;
const RASTER_KEY: u16 = 1025;
const GEOGRAPHIC_KEY: u16 = 2048;
const PROJECTED_KEY: u16 = 3072;
const PIXEL_IS_POINT: u16 = 2;
/// EPSG's codes for WGS 84, and for its UTM zones less the zone's number.
const WGS_84: u16 = 4326;
const UTM_NORTH: u16 = 32600;
const UTM_SOUTH: u16 = 32700;

/// The GeoTIFF tags of the page that the decoder is at.
pub fn facts(decoder: &mut TiffDecoder) -> MetadataFields {
    let mut facts = MetadataFields::new();
    for GeoTag { name, code } in [SCALE, TIEPOINTS, TRANSFORM, DOUBLES] {
        let values = decoder.get_tag_f64_vec(Tag::from_u16_exhaustive(code));
        facts.extend(
            values.map(|values| {
                (name.to_owned(), fields::list(values.into_iter().map(fields::number)))
            }),
        );
    }
    facts.extend(
        decoder
            .get_tag_u16_vec(Tag::from_u16_exhaustive(KEYS.code))
            .map(|keys| (KEYS.name.to_owned(), fields::list(keys))),
    );
    let text = decoder.get_tag_ascii_string(Tag::from_u16_exhaustive(TEXT.code));
    facts.extend(text.map(|text| (TEXT.name.to_owned(), format!("{{{text}}}"))));
    facts
}

fn numbers<T: std::str::FromStr>(raster: &Raster, name: &str) -> Option<Vec<T>> {
    let numbers: Vec<T> =
        fields::items(raster.fact(name)?).map(|item| item.parse().ok()).collect::<Option<_>>()?;
    (!numbers.is_empty()).then_some(numbers)
}

fn tag(GeoTag { code, .. }: GeoTag) -> exif::Tag {
    exif::Tag(Context::Tiff, code)
}

/// The GeoTIFF tags that the raster came with, or else those that its `map info` amounts to.
pub fn tags(raster: &Raster) -> Vec<Field> {
    let doubles =
        |entry: GeoTag| Some(field(tag(entry), Value::Double(numbers(raster, entry.name)?)));
    let mut tags: Vec<Field> =
        [SCALE, TIEPOINTS, TRANSFORM, DOUBLES].into_iter().filter_map(doubles).collect();
    tags.extend(numbers(raster, KEYS.name).map(|keys| field(tag(KEYS), Value::Short(keys))));
    tags.extend(
        raster.fact(TEXT.name).map(|text| text_field(tag(TEXT), text.trim_matches(['{', '}']))),
    );
    if tags.is_empty() {
        raster.fact("map info").and_then(from_map_info).unwrap_or_default()
    } else {
        tags
    }
}

/// An unrotated grid, with its coordinate system if that is WGS 84 or one of its UTM zones.
fn from_map_info(map_info: &str) -> Option<Vec<Field>> {
    let map_info = map_info.to_lowercase();
    let items: Vec<&str> = fields::items(&map_info).collect();
    let rotation = items
        .iter()
        .find_map(|item| item.strip_prefix("rotation"))
        .map(|angle| angle.trim_matches([' ', '=']));
    if rotation.is_some_and(|angle| angle.parse() != Ok(0.0)) {
        return None;
    }
    let grid: Vec<f64> =
        items.get(1..7)?.iter().map(|item| item.parse().ok()).collect::<Option<_>>()?;
    let [column, row, x, y, across, down] = grid[..] else { return None };
    let mut tags = vec![
        field(tag(SCALE), Value::Double(vec![across, down, 0.0])),
        field(tag(TIEPOINTS), Value::Double(vec![column - 1.0, row - 1.0, 0.0, x, y, 0.0])),
    ];
    let zone = items
        .get(7)
        .and_then(|zone| zone.parse::<u16>().ok())
        .filter(|zone| (1..=60).contains(zone));
    let system = match (items[0], zone, items.get(8).copied()) {
        _ if !items.contains(&"wgs-84") => None,
        ("geographic lat/lon", ..) => Some((2, GEOGRAPHIC_KEY, WGS_84)),
        ("utm", Some(zone), Some("north")) => Some((1, PROJECTED_KEY, UTM_NORTH + zone)),
        ("utm", Some(zone), Some("south")) => Some((1, PROJECTED_KEY, UTM_SOUTH + zone)),
        _ => None,
    };
    if let Some((model, key, code)) = system {
        let keys =
            [[1, 1, 0, 3], [MODEL_KEY, 0, 1, model], [RASTER_KEY, 0, 1, 1], [key, 0, 1, code]];
        tags.push(field(tag(KEYS), Value::Short(keys.concat())));
    }
    Some(tags)
}

/// ENVI's `map info` for a raster that has GeoTIFF's grid.
pub fn map_info(raster: &Raster) -> Option<String> {
    let (scale, tiepoint) =
        (numbers::<f64>(raster, SCALE.name)?, numbers::<f64>(raster, TIEPOINTS.name)?);
    let (&[across, down, ..], &[column, row, _, x, y, _]) = (scale.as_slice(), tiepoint.as_slice())
    else {
        return None;
    };
    let keys = numbers::<u16>(raster, KEYS.name).unwrap_or_default();
    let key =
        |wanted| keys.chunks_exact(4).skip(1).find(|key| key[..2] == [wanted, 0]).map(|key| key[3]);
    let origin = if key(RASTER_KEY) == Some(PIXEL_IS_POINT) { 1.5 } else { 1.0 };
    let grid = [column + origin, row + origin, x, y, across, down].map(fields::number).join(", ");
    Some(match (key(PROJECTED_KEY), key(GEOGRAPHIC_KEY)) {
        (Some(code @ 32601..=32660), _) => {
            format!("{{UTM, {grid}, {}, North, WGS-84}}", code - UTM_NORTH)
        }
        (Some(code @ 32701..=32760), _) => {
            format!("{{UTM, {grid}, {}, South, WGS-84}}", code - UTM_SOUTH)
        }
        (None, Some(WGS_84)) => format!("{{Geographic Lat/Lon, {grid}, WGS-84}}"),
        _ => format!("{{Arbitrary, {grid}}}"),
    })
}
