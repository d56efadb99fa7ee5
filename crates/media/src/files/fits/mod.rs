//! FITS: the first image or cube in the file, in physical values, with its header's cards as metadata.

mod cards;
mod header;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::read;
pub use write::write;

use crate::Raster;

/// What precedes a card's keyword in its metadata entry's name.
pub const CARD: &str = "fits ";
/// The entry that lists the length of each axis, where the raster's size does not imply them.
const AXES: &str = "fits naxis";
/// What precedes a keyword that is longer than 8 letters, or has spaces.
const HIERARCH: &str = "HIERARCH ";
const BLOCK: usize = 2880;
const CARD_BYTES: usize = 80;
/// Cards that describe how the samples are stored, or that a lossy copy would make false. `NAXISn` is among them.
const STRUCTURAL: [&str; 14] = [
    "SIMPLE", "XTENSION", "BITPIX", "EXTEND", "PCOUNT", "GCOUNT", "GROUPS", "BSCALE", "BZERO",
    "BLANK", "CHECKSUM", "DATASUM", "END", "CONTINUE",
];

/// Cards of plain text, even if that begins with an equals sign.
const COMMENTARY: [&str; 3] = ["COMMENT", "HISTORY", ""];

fn is_structural(keyword: &str) -> bool {
    // Readers take `HIERARCH BZERO` for `BZERO`.
    let keyword = keyword.to_ascii_uppercase();
    let keyword = keyword.trim_start_matches(HIERARCH).trim();
    keyword.starts_with("NAXIS") || STRUCTURAL.contains(&keyword)
}

fn padding(bytes: u64) -> u64 {
    (BLOCK as u64 - bytes % BLOCK as u64) % BLOCK as u64
}

/// The lengths of a raster's axes, unless its metadata gives others.
fn implied_axes(raster: &Raster) -> Vec<u64> {
    let mut axes = vec![raster.width as u64, raster.height as u64];
    axes.extend(Some(raster.bands.count() as u64).filter(|&bands| bands > 1));
    axes
}
