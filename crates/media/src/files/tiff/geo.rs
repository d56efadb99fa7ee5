//! GeoTIFF tags as metadata.

use exif::{Context, Field, Value};
use tiff::tags::Tag;

use super::map_info;
use super::page::TiffDecoder;
use crate::Raster;
use crate::files::capture::{field, text_field};
use crate::files::fields::{self, MetadataFields};

/// What the names of these entries begin with.
pub const ENTRY: &str = "geotiff ";

/// A GeoTIFF tag's number, and the name of the metadata entry that holds its value.
#[derive(Clone, Copy)]
pub struct GeoTag {
    pub name: &'static str,
    code: u16,
}

pub const SCALE: GeoTag = GeoTag { name: "geotiff scale", code: 33550 };
pub const TIEPOINTS: GeoTag = GeoTag { name: "geotiff tiepoints", code: 33922 };
pub const TRANSFORM: GeoTag = GeoTag { name: "geotiff transform", code: 34264 };
pub const KEYS: GeoTag = GeoTag { name: "geotiff keys", code: 34735 };
const DOUBLES: GeoTag = GeoTag { name: "geotiff doubles", code: 34736 };
pub const TEXT: GeoTag = GeoTag { name: "geotiff text", code: 34737 };
/// The rational polynomial coefficients that place a picture which is not yet a map.
pub const RPC: GeoTag = GeoTag { name: "geotiff rpc", code: 50844 };

/// Whether a raster has any of these tags among its metadata.
pub fn is_georeferenced(raster: &Raster) -> bool {
    raster.metadata.iter().any(|(name, _)| name.starts_with(ENTRY))
}

fn read_doubles(
    decoder: &mut TiffDecoder,
    GeoTag { name, code }: GeoTag,
) -> Option<(String, String)> {
    let values = decoder.get_tag_f64_vec(Tag::from_u16_exhaustive(code)).ok()?;
    Some((name.to_owned(), fields::list(values.into_iter().map(fields::number))))
}

/// The RPC tag of the page that the decoder is at, if it has one.
pub fn rational_polynomials(decoder: &mut TiffDecoder) -> MetadataFields {
    read_doubles(decoder, RPC).into_iter().collect()
}

/// The GeoTIFF tags of the page that the decoder is at.
pub fn facts(decoder: &mut TiffDecoder) -> MetadataFields {
    let doubles = [SCALE, TIEPOINTS, TRANSFORM, DOUBLES].into_iter();
    let mut facts: MetadataFields = doubles.filter_map(|tag| read_doubles(decoder, tag)).collect();
    facts.extend(
        decoder
            .get_tag_u16_vec(Tag::from_u16_exhaustive(KEYS.code))
            .map(|keys| (KEYS.name.to_owned(), fields::list(keys))),
    );
    let text = decoder.get_tag_ascii_string(Tag::from_u16_exhaustive(TEXT.code));
    facts.extend(text.map(|text| (TEXT.name.to_owned(), format!("{{{text}}}"))));
    facts
}

pub fn numbers<T: std::str::FromStr>(raster: &Raster, name: &str) -> Option<Vec<T>> {
    let numbers: Vec<T> =
        fields::items(raster.fact(name)?).map(|item| item.parse().ok()).collect::<Option<_>>()?;
    (!numbers.is_empty()).then_some(numbers)
}

pub fn tag(GeoTag { code, .. }: GeoTag) -> exif::Tag {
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
        tags = map_info::to_tags(raster);
    }
    tags.extend(doubles(RPC));
    tags
}
