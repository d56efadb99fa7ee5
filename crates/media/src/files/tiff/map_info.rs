//! ENVI's `map info` to and from GeoTIFF's tags, as GDAL understands both.

use std::ops::RangeInclusive;

use exif::{Field, Value};

use super::geo::{KEYS, RPC, SCALE, TEXT, TIEPOINTS, TRANSFORM, numbers, tag};
use crate::Raster;
use crate::files::capture::{field, text_field};
use crate::files::fields;

const MODEL_KEY: u16 = 1024;
const RASTER_KEY: u16 = 1025;
const GEOGRAPHIC_KEY: u16 = 2048;
const PROJECTED_KEY: u16 = 3072;
const CITATION_KEY: u16 = 3073;
const PROJECTION_KEY: u16 = 3074;
const UNIT_KEY: u16 = 3076;
const PROJECTED_MODEL: u16 = 1;
const GEOGRAPHIC_MODEL: u16 = 2;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;

/// ENVI's names for datums and units, and EPSG's codes.
const DATUMS: [(&str, u16); 4] = [
    ("WGS-84", WGS_84),
    ("North America 1983", NAD_83),
    ("North America 1927", NAD_27),
    ("European 1950", ED_50),
];
const UNITS: [(&str, u16); 6] = [
    ("Meters", METRE),
    ("Feet", 9002),
    ("Km", 9036),
    ("Yards", 9096),
    ("Miles", 9093),
    ("Nautical Miles", 9030),
];
const WGS_84: u16 = 4326;
const NAD_83: u16 = 4269;
const NAD_27: u16 = 4267;
const ED_50: u16 = 4230;
const METRE: u16 = 9001;

/// EPSG numbers the UTM zones in a row, from a code that depends on the hemisphere.
struct Hemisphere {
    name: &'static str,
    /// The code of the projection, and of the whole system on WGS 84, less the zone's number.
    projections: u16,
    systems: u16,
}

const HEMISPHERES: [Hemisphere; 2] = [
    Hemisphere { name: "North", projections: 16000, systems: 32600 },
    Hemisphere { name: "South", projections: 16100, systems: 32700 },
];
const ZONES: RangeInclusive<u16> = 1..=60;
/// The other datums, each with the codes of its northern zones, which end in the zone's number.
const NORTHERN_SYSTEMS: [(u16, RangeInclusive<u16>); 3] =
    [(NAD_83, 26901..=26923), (NAD_27, 26701..=26722), (ED_50, 23028..=23038)];

fn code_of(table: &[(&str, u16)], name: &str) -> Option<u16> {
    table.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, code)| code)
}

fn name_of<'a>(table: &[(&'a str, u16)], code: u16) -> Option<&'a str> {
    table.iter().find(|&&(_, known)| known == code).map(|&(name, _)| name)
}

/// The value of an item such as `units=Feet`.
fn option<'a>(items: &[&'a str], name: &str) -> Option<&'a str> {
    let mut options = items.iter().filter_map(|item| item.split_once('='));
    options
        .find(|(given, _)| given.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim())
}

/// The tags that a raster's `map info` amounts to. It warns of what they cannot say.
pub fn to_tags(raster: &Raster) -> Vec<Field> {
    let Some(map_info) = raster.fact("map info") else { return Vec::new() };
    let items: Vec<&str> = fields::items(map_info).collect();
    let Some(mut tags) = grid_tags(&items) else {
        tracing::warn!("the map info is not a grid that GeoTIFF holds; .hdr keeps it");
        return Vec::new();
    };
    if let Some(keys) = system_keys(&items) {
        tags.push(key_directory(keys.into_iter().map(|(key, code)| [key, 0, 1, code]).collect()));
    } else if let Some(system) = raster.fact("coordinate system string") {
        tags.extend(cited_system(system.trim_matches(['{', '}'])).into_iter().flatten());
    } else if !items[0].eq_ignore_ascii_case("arbitrary") {
        tracing::warn!(
            "the map info's coordinate system is not put in GeoTIFF's terms; .hdr keeps it"
        );
    }
    tags
}

fn grid_tags(items: &[&str]) -> Option<Vec<Field>> {
    let grid: Vec<f64> =
        items.get(1..7)?.iter().map(|item| item.parse().ok()).collect::<Option<_>>()?;
    let [column, row, x, y, across, down] = grid[..] else { return None };
    let degrees: f64 = option(items, "rotation").unwrap_or("0").parse().ok()?;
    if degrees == 0.0 {
        return Some(vec![
            field(tag(SCALE), Value::Double(vec![across, down, 0.0])),
            field(tag(TIEPOINTS), Value::Double(vec![column - 1.0, row - 1.0, 0.0, x, y, 0.0])),
        ]);
    }
    let (sine, cosine) = degrees.to_radians().sin_cos();
    // GDAL writes 180 degrees for a grid whose rows run north, and its columns east as ever.
    let eastwards = if degrees.abs() == 180.0 { across } else { cosine * across };
    let matrix = [
        [eastwards, sine * across, 0.0, x - (column - 1.0) * across],
        [sine * down, -cosine * down, 0.0, y + (row - 1.0) * down],
        [0.0; 4],
        [0.0, 0.0, 0.0, 1.0],
    ];
    Some(vec![field(tag(TRANSFORM), Value::Double(matrix.concat()))])
}

/// The keys and codes of latitude and longitude or of a UTM zone, on a datum that is known.
fn system_keys(items: &[&str]) -> Option<Vec<(u16, u16)>> {
    let datum = items.iter().find_map(|item| code_of(&DATUMS, item))?;
    let units = option(items, "units");
    if items[0].eq_ignore_ascii_case("geographic lat/lon") {
        let in_degrees = units.is_none_or(|units| units.eq_ignore_ascii_case("degrees"));
        return in_degrees.then(|| vec![(MODEL_KEY, GEOGRAPHIC_MODEL), (GEOGRAPHIC_KEY, datum)]);
    }
    let zone = items.get(7).filter(|_| items[0].eq_ignore_ascii_case("utm"))?;
    let zone = zone.parse().ok().filter(|zone| ZONES.contains(zone))?;
    let side = items.get(8)?;
    let hemisphere = HEMISPHERES.iter().find(|known| known.name.eq_ignore_ascii_case(side))?;
    Some(match (datum, units.map_or(Some(METRE), |units| code_of(&UNITS, units))?) {
        (WGS_84, METRE) => {
            vec![(MODEL_KEY, PROJECTED_MODEL), (PROJECTED_KEY, hemisphere.systems + zone)]
        }
        (datum, unit) => vec![
            (MODEL_KEY, PROJECTED_MODEL),
            (GEOGRAPHIC_KEY, datum),
            (PROJECTED_KEY, USER_DEFINED),
            (PROJECTION_KEY, hemisphere.projections + zone),
            (UNIT_KEY, unit),
        ],
    })
}

/// Any system, as the well-known text that ArcGIS puts in a citation and GDAL reads from there.
fn cited_system(system: &str) -> Option<[Field; 2]> {
    let citation = format!("ESRI PE String = {}|", system.replace('|', " "));
    let cited = [CITATION_KEY, tag(TEXT).number(), u16::try_from(citation.len()).ok()?, 0];
    Some([
        key_directory(vec![[MODEL_KEY, 0, 1, USER_DEFINED], cited]),
        text_field(tag(TEXT), &citation),
    ])
}

/// Each key is its number, the tag that holds its value or else 0, a count, and the value or its place.
fn key_directory(mut keys: Vec<[u16; 4]>) -> Field {
    keys.push([RASTER_KEY, 0, 1, PIXEL_IS_AREA]);
    keys.sort_unstable();
    keys.insert(0, [1, 1, 0, keys.len() as u16]);
    field(tag(KEYS), Value::Short(keys.concat()))
}

/// ENVI's `map info` for a raster that has GeoTIFF's grid. It warns of what that cannot say.
pub fn to_map_info(raster: &Raster) -> Option<String> {
    let keys = numbers::<u16>(raster, KEYS.name).unwrap_or_default();
    let key =
        |wanted| keys.chunks_exact(4).skip(1).find(|key| key[..2] == [wanted, 0]).map(|key| key[3]);
    let origin = if key(RASTER_KEY) == Some(PIXEL_IS_POINT) { 1.5 } else { 1.0 };
    let grid = grid_items(raster, origin);
    let placed = grid.as_ref().and_then(|grid| with_system(grid, key));
    let is_placed = !keys.is_empty() || raster.fact(TRANSFORM.name).is_some();
    if is_placed && placed.is_none() || raster.fact(RPC.name).is_some() {
        tracing::warn!(
            "other programs will not find all of its place on Earth in ENVI; .tif keeps it"
        );
    }
    placed.or_else(|| Some(format!("{{Arbitrary, {}}}", grid?)))
}

/// The pixel that is tied to a place, that place, and the size of a pixel.
fn grid_items(raster: &Raster, origin: f64) -> Option<String> {
    let scale = numbers::<f64>(raster, SCALE.name)?;
    let tiepoint = numbers::<f64>(raster, TIEPOINTS.name)?;
    let (&[across, down, ..], &[column, row, _, x, y, _]) = (&scale[..], &tiepoint[..]) else {
        return None;
    };
    Some([column + origin, row + origin, x, y, across, down].map(fields::number).join(", "))
}

fn with_system(grid: &str, key: impl Fn(u16) -> Option<u16>) -> Option<String> {
    let datum = key(GEOGRAPHIC_KEY).and_then(|code| name_of(&DATUMS, code));
    let Some(system) = key(PROJECTED_KEY) else {
        return Some(format!("{{Geographic Lat/Lon, {grid}, {}}}", datum?));
    };
    let units = match key(UNIT_KEY).unwrap_or(METRE) {
        METRE => String::new(),
        other => format!(", units={}", name_of(&UNITS, other)?),
    };
    let northern = NORTHERN_SYSTEMS.iter().find(|(_, codes)| codes.contains(&system));
    if let Some(&(datum, _)) = northern {
        let (zone, datum) = (system % 100, name_of(&DATUMS, datum)?);
        return Some(format!("{{UTM, {grid}, {zone}, North, {datum}{units}}}"));
    }
    HEMISPHERES.iter().find_map(|hemisphere| {
        let (zone, datum) = match system {
            USER_DEFINED => (key(PROJECTION_KEY)?.checked_sub(hemisphere.projections)?, datum?),
            code => (code.checked_sub(hemisphere.systems)?, name_of(&DATUMS, WGS_84)?),
        };
        let side = hemisphere.name;
        ZONES.contains(&zone).then(|| format!("{{UTM, {grid}, {zone}, {side}, {datum}{units}}}"))
    })
}
