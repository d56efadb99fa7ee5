//! FITS: the first image or cube in the file, in physical values, with its header's cards as metadata.

mod header;
mod read;
mod write;

pub use read::read;
pub use write::write;

/// What precedes a card's keyword in its metadata entry's name.
pub const CARD: &str = "fits ";
const BLOCK: usize = 2880;
const CARD_BYTES: usize = 80;
/// Cards that describe how the samples are stored, or that a lossy copy would make false. `NAXISn` is among them.
const STRUCTURAL: [&str; 16] = [
    "SIMPLE", "XTENSION", "BITPIX", "EXTEND", "PCOUNT", "GCOUNT", "GROUPS", "BSCALE", "BZERO",
    "BLANK", "CHECKSUM", "DATASUM", "END", "CONTINUE", "COMMENT", "HISTORY",
];

fn is_structural(keyword: &str) -> bool {
    keyword.starts_with("NAXIS") || STRUCTURAL.contains(&keyword)
}

fn padding(bytes: u64) -> u64 {
    (BLOCK as u64 - bytes % BLOCK as u64) % BLOCK as u64
}
