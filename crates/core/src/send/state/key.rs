//! The key under which an object's state is kept.
//!
//! Users' state folders hold these keys, so the text that is hashed never changes for settings that
//! a release has had.

use std::io::{self, Write};

use cliffless_protocol::file::Attributes;
use cliffless_protocol::wire::{Header, Id};
use serde_json::json;

use crate::send::item::Item;
use crate::send::settings::{Scheme, SendSettings};
use crate::source::PictureBudget;

const HEX_DIGITS: usize = 32;

/// A hash of an item's name, its version, and the settings that shape its packets.
pub fn of(item: &Item, settings: &SendSettings) -> io::Result<String> {
    let budget = match settings.budget {
        None => json!([null, null, null, false]),
        Some(PictureBudget::Packets(packets)) => json!([packets, null, null, false]),
        Some(PictureBudget::Bpp(bpp)) => json!([null, bpp, null, false]),
        Some(PictureBudget::Psnr(psnr)) => json!([null, null, psnr, false]),
        Some(PictureBudget::Lossless) => json!([null, null, null, true]),
    };
    let scheme = match settings.scheme {
        Scheme::Ulp => 0,
        Scheme::Equal => 1,
        Scheme::None => 2,
        Scheme::Independent => 3,
    };
    let reading = item.contents.reading();
    let shape = json!([
        [settings.packet_size, settings.header.to_string(), settings.key.is_some()],
        budget,
        [item.is_exact, item.curve.is_some(), reading.strip_metadata, reading.bands_first],
        settings.inner.map(|choice| choice.to_string()),
        [scheme, settings.effort.map(|effort| effort.name()), settings.band_by_band],
        item.bookmark.map(|bookmark| bookmark.to_string()),
    ]);
    let mut hasher = blake3::Hasher::new();
    write!(hasher, "{shape}\n{}\n{}", item.name, item.contents.version()?)?;
    if let Some(pattern) = reading.bayer {
        write!(hasher, "bayer {pattern}")?;
    }
    if let Some(bound) = settings.max_error {
        write!(hasher, "max error {bound}")?;
    }
    for region in &item.regions {
        write!(hasher, "region {region}")?;
    }
    if let Some(psnr) = item.wanted_psnr() {
        write!(hasher, "psnr {psnr}")?;
    }
    if settings.time.is_some() && settings.header == Header::Compact {
        write!(hasher, "long ids")?;
    }
    if settings.expect.ends_early() {
        write!(hasher, "cutoff")?;
    }
    if settings.encrypt {
        write!(hasher, "encrypted")?;
    }
    if settings.preserve {
        write!(hasher, "attributes {:?}", item.contents.attributes()?.map(Attributes::to_bytes))?;
    }
    Ok(hasher.finalize().to_hex()[..HEX_DIGITS].into())
}

/// The key of a picture's passes, which leaves out all that may differ from one pass to the next.
pub fn of_passes(item: &Item, settings: &SendSettings) -> io::Result<String> {
    let item = Item { bookmark: None, regions: Vec::new(), request: None, ..item.clone() };
    let max_error = settings.error_bound();
    of(&item, &SendSettings { budget: None, effort: None, max_error, ..settings.clone() })
}

/// The key of one of those passes' objects.
pub fn of_instalment(passes: &str, id: Id) -> String {
    format!("{passes}-{id}")
}
