//! The one Exif field that changes what a picture looks like.

const ORIENTATION_TAG: u32 = 0x0112;
const ENTRY_BYTES: usize = 12;
/// Where in an entry a short value lies.
const VALUE_AT: usize = 8;

/// The orientation, from 1 to 8, if this is an Exif segment that has one.
pub fn orientation(segment: &[u8]) -> Option<u8> {
    let tiff = segment.strip_prefix(b"Exif\0\0")?;
    let is_little_endian = tiff.starts_with(b"II");
    let number = |bytes: &[u8], at: usize, width: usize| {
        let bytes = bytes.get(at..)?.get(..width)?.iter();
        let append = |number: u32, &byte: &u8| number << 8 | u32::from(byte);
        Some(if is_little_endian { bytes.rev().fold(0, append) } else { bytes.fold(0, append) })
    };
    let directory = tiff.get(usize::try_from(number(tiff, 4, 4)?).ok()?..)?;
    let count = number(directory, 0, 2)? as usize;
    let mut entries = directory[2..].chunks(ENTRY_BYTES).take(count);
    let entry = entries.find(|entry| number(entry, 0, 2) == Some(ORIENTATION_TAG))?;
    number(entry, VALUE_AT, 2).filter(|value| (1..=8).contains(value)).map(|value| value as u8)
}
