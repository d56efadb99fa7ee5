//! GDAL's metadata tag: items of XML, each for the whole raster or for one band.
//!
//! Items that every band has become the lists that ENVI has for them. Each of the others is an
//! entry named `gdal item`, whose value is the item less its markup: `name="UNITS" sample="0">K`.

use std::collections::HashSet;
use std::fmt::Write;

use tiff::tags::Tag;

use super::DESCRIPTION_MARK;
use super::page::TiffDecoder;
use crate::Raster;
use crate::files::fields::{self, MetadataFields};
use crate::raster::GDAL_ITEM;

pub const TAG: u16 = 42112;

/// A metadata entry that lists a value for each band, and the items that it stands for.
struct BandList {
    entry: &'static str,
    item: &'static str,
    role: Option<&'static str>,
}

const LISTS: [BandList; 5] = [
    BandList { entry: "wavelength", item: "wavelength", role: None },
    BandList { entry: "fwhm", item: "fwhm", role: None },
    BandList { entry: "band names", item: "DESCRIPTION", role: Some("description") },
    BandList { entry: "data gain values", item: "SCALE", role: Some("scale") },
    BandList { entry: "data offset values", item: "OFFSET", role: Some("offset") },
];
/// The metadata entry for the unit of the wavelengths, and GDAL's item for the same.
const UNITS_ENTRY: &str = "wavelength units";
const UNITS_ITEM: &str = "wavelength_units";
/// The tags of plain text, by the names of the items as which GDAL shows them.
const TEXT_TAGS: [(&str, u16); 6] = [
    ("TIFFTAG_DOCUMENTNAME", 269),
    ("TIFFTAG_IMAGEDESCRIPTION", 270),
    ("TIFFTAG_SOFTWARE", 305),
    ("TIFFTAG_ARTIST", 315),
    ("TIFFTAG_HOSTCOMPUTER", 316),
    ("TIFFTAG_COPYRIGHT", 33432),
];
/// Items of this domain say how the samples are stored, which is not so of a copy.
const STORAGE_DOMAIN: &str = "IMAGE_STRUCTURE";
const ESCAPES: [(&str, &str); 4] = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];

fn escaped(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() && !c.is_ascii_whitespace(), " ");
    ESCAPES.iter().fold(printable, |text, (plain, escaped)| text.replace(plain, escaped))
}

fn unescaped(text: &str) -> String {
    ESCAPES.iter().rfold(text.to_owned(), |text, (plain, escaped)| text.replace(escaped, plain))
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Item {
    name: String,
    band: Option<usize>,
    role: Option<String>,
    domain: Option<String>,
    text: String,
}

impl Item {
    /// An item from its attributes, a `>`, and its text with no escapes.
    fn parse(item: &str) -> Option<Self> {
        let (attributes, text) = item.split_once('>')?;
        let attributes = format!(" {attributes}");
        let attribute =
            |name: &str| attributes.split_once(name)?.1.split('"').nth(1).map(unescaped);
        Some(Self {
            name: attribute(" name=")?,
            band: attribute(" sample=").and_then(|band| band.parse().ok()),
            role: attribute(" role="),
            domain: attribute(" domain="),
            text: text.to_owned(),
        })
    }

    fn of_band(name: &str, band: usize, role: Option<&str>, text: &str) -> Self {
        let role = role.map(str::to_owned);
        Self { name: name.into(), band: Some(band), role, domain: None, text: text.into() }
    }

    fn attributes(&self) -> String {
        let band = self.band.map(|band| band.to_string());
        let optional = [("sample", &band), ("role", &self.role), ("domain", &self.domain)];
        let given = optional.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?)));
        let all = [("name", &self.name)].into_iter().chain(given);
        all.map(|(name, value)| format!("{name}=\"{}\"", escaped(value)))
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn into_entry(self) -> (String, String) {
        (GDAL_ITEM.to_owned(), format!("{}>{}", self.attributes(), self.text))
    }
}

fn items_in_xml(xml: &str) -> impl Iterator<Item = Item> {
    xml.split("<Item").skip(1).filter_map(|item| {
        let item = Item::parse(item.split('<').next()?)?;
        // GDAL escapes its text twice.
        Some(Item { text: unescaped(&unescaped(&item.text)), ..item })
    })
}

fn items_in_entries(entries: &[(String, String)]) -> impl Iterator<Item = Item> {
    entries.iter().filter(|(name, _)| name == GDAL_ITEM).filter_map(|(_, item)| Item::parse(item))
}

/// The items that a raster's lists stand for.
fn items_in_lists(raster: &Raster) -> Vec<Item> {
    let units = raster.fact(UNITS_ENTRY).filter(|units| units.len() < 32);
    let mut items = Vec::new();
    for list in LISTS {
        let values = fields::items(raster.fact(list.entry).unwrap_or_default());
        for (band, value) in values.take(raster.bands.count()).enumerate() {
            items.push(Item::of_band(list.item, band, list.role, value));
            if let ("wavelength", Some(units)) = (list.entry, units) {
                items.push(Item::of_band(UNITS_ITEM, band, None, units));
            }
        }
    }
    items
}

/// The text of the tag on the page that the decoder is at.
pub fn xml_of_page(decoder: &mut TiffDecoder) -> String {
    decoder.get_tag_ascii_string(Tag::from_u16_exhaustive(TAG)).unwrap_or_default()
}

/// The lists for which every band has an item, and the wavelengths' unit.
pub fn lists(xml: &str, bands: usize) -> MetadataFields {
    let named = |name: &'static str| {
        items_in_xml(xml).filter(move |item| item.name.eq_ignore_ascii_case(name))
    };
    let mut facts = MetadataFields::new();
    for list in LISTS {
        let mut items: Vec<_> = named(list.item).filter(|item| item.band.is_some()).collect();
        items.sort_by_key(|item| item.band);
        if items.iter().map(|item| item.band).eq((0..bands).map(Some)) {
            let values = items.iter().map(|item| item.text.replace(',', " "));
            facts.push((list.entry.to_owned(), fields::list(values)));
        }
    }
    facts.extend(named(UNITS_ITEM).next().map(|item| (UNITS_ENTRY.to_owned(), item.text)));
    facts
}

/// The entries for the items that the raster's lists do not give back as they are.
pub fn further_items(xml: &str, raster: &Raster, keeps_values: bool) -> MetadataFields {
    let listed: HashSet<Item> = items_in_lists(raster).into_iter().collect();
    let kept = items_in_xml(xml).filter(|item| item.domain.as_deref() != Some(STORAGE_DOMAIN));
    let kept = kept.filter(|item| keeps_values || !item.name.starts_with("STATISTICS_"));
    kept.filter(|item| !listed.contains(item)).map(Item::into_entry).collect()
}

/// The entries for the page's tags of plain text, but for those that are `known` as items.
pub fn items_of_text_tags(decoder: &mut TiffDecoder, known: &[(String, String)]) -> MetadataFields {
    let item = |(name, code): (&str, u16)| {
        let text = decoder.get_tag_ascii_string(Tag::from_u16_exhaustive(code)).ok()?;
        let is_new = items_in_entries(known).all(|item| item.name != name);
        (is_new && !text.starts_with(DESCRIPTION_MARK))
            .then(|| Item { name: name.into(), text, ..Item::default() }.into_entry())
    };
    TEXT_TAGS.into_iter().filter_map(item).collect()
}

/// The entries that say which colour these bands of a cube are, but for those that are `known`.
pub fn items_of_colours(colours: &[(usize, &str)], known: &[(String, String)]) -> MetadataFields {
    const ROLE: &str = "colorinterp";
    let named = items_in_entries(known).filter(|item| item.role.as_deref() == Some(ROLE));
    let named: HashSet<usize> = named.filter_map(|item| item.band).collect();
    let item =
        |&(band, colour)| Item::of_band("COLORINTERP", band, Some(ROLE), colour).into_entry();
    colours.iter().filter(|(band, _)| !named.contains(band)).map(item).collect()
}

/// The text of the tag for a raster, if it has any items.
pub fn xml(raster: &Raster) -> Option<String> {
    let is_kept = |item: &Item| item.domain.as_deref() != Some(STORAGE_DOMAIN);
    let further: Vec<Item> = items_in_entries(&raster.metadata).filter(is_kept).collect();
    let replaced: HashSet<_> = further.iter().map(|item| (&item.name, item.band)).collect();
    let listed = items_in_lists(raster);
    let listed = listed.iter().filter(|item| !replaced.contains(&(&item.name, item.band)));
    let mut items = String::new();
    for item in listed.chain(&further) {
        writeln!(items, "<Item {}>{}</Item>", item.attributes(), escaped(&escaped(&item.text)))
            .expect("a string takes any text");
    }
    (!items.is_empty()).then(|| format!("<GDALMetadata>\n{items}</GDALMetadata>"))
}
