//! The key under which an object's state is kept.
//!
//! Users' state folders hold these keys, so the text that is hashed never changes for settings that
//! a release has had.

use std::io::{self, Write};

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
    Ok(hasher.finalize().to_hex()[..HEX_DIGITS].into())
}
