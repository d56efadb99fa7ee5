//! The per-band items of GDAL's metadata tag, as the lists that ENVI has for them.

use std::fmt::Write;

use crate::Raster;
use crate::files::fields::{self, MetadataFields};

pub const TAG: u16 = 42112;

/// Our entry's name, GDAL's item name, and the item's role.
const LISTS: [(&str, &str, Option<&str>); 5] = [
    ("wavelength", "wavelength", None),
    ("fwhm", "fwhm", None),
    ("band names", "DESCRIPTION", Some("description")),
    ("data gain values", "SCALE", Some("scale")),
    ("data offset values", "OFFSET", Some("offset")),
];
/// The metadata entry for the unit of the wavelengths, and GDAL's item for the same.
const UNITS_ENTRY: &str = "wavelength units";
const UNITS_ITEM: &str = "wavelength_units";
const ESCAPES: [(&str, &str); 4] = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];

/// GDAL escapes its text twice.
fn unescaped(text: &str) -> String {
    let undo = |text: String, (plain, escaped): &(&str, &str)| text.replace(escaped, plain);
    ESCAPES.iter().chain(&ESCAPES).rfold(text.to_owned(), undo)
}

pub fn parse(xml: &str, bands: usize) -> MetadataFields {
    let items = |wanted: &'static str| {
        xml.split("<Item").filter_map(move |item| {
            let (attributes, content) = item.split_once('>')?;
            let attribute = |name: &str| attributes.split_once(name)?.1.split('"').nth(1);
            let band = attribute(" sample=").and_then(|band| band.parse::<usize>().ok());
            let text = content.split('<').next()?;
            attribute(" name=")?.eq_ignore_ascii_case(wanted).then(|| (band, unescaped(text)))
        })
    };
    let mut facts = MetadataFields::new();
    for (ours, theirs, _) in LISTS {
        let mut values: Vec<_> = items(theirs).filter(|(band, _)| band.is_some()).collect();
        values.sort();
        if values.iter().map(|(band, _)| *band).eq((0..bands).map(Some)) {
            facts.push((
                ours.to_owned(),
                fields::list(values.iter().map(|(_, value)| value.replace(',', " "))),
            ));
        }
    }
    facts.extend(items(UNITS_ITEM).next().map(|(_, units)| (UNITS_ENTRY.to_owned(), units)));
    facts
}

pub fn xml(raster: &Raster) -> Option<String> {
    let mut items = String::new();
    let mut put = |name: &str, band: usize, role: Option<&str>, value: &str| {
        let role = role.map(|role| format!(" role=\"{role}\"")).unwrap_or_default();
        let value =
            ESCAPES.iter().fold(value.replace(char::is_control, " "), |text, (plain, escaped)| {
                text.replace(plain, escaped)
            });
        writeln!(items, "<Item name=\"{name}\" sample=\"{band}\"{role}>{value}</Item>")
            .expect("a string takes any text");
    };
    let units = raster.fact(UNITS_ENTRY).filter(|units| units.len() < 32);
    for (ours, theirs, role) in LISTS {
        let values = fields::items(raster.fact(ours).unwrap_or_default());
        for (band, value) in values.take(raster.bands.count()).enumerate() {
            put(theirs, band, role, value);
            if let ("wavelength", Some(units)) = (ours, units) {
                put(UNITS_ITEM, band, None, units);
            }
        }
    }
    (!items.is_empty()).then(|| format!("<GDALMetadata>\n{items}</GDALMetadata>"))
}
