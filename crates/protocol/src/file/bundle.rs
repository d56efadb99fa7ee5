//! Many small files that travel as one, and so share their repair.
//!
//! A bundle's bytes are its files, each followed by its own [`Trailer`]. Their ids count up from the
//! bundle's own.

use super::{Attributes, MAX_NAME, Trailer};
use crate::wire::Id;

/// The most files in a bundle.
pub const MOST_FILES: usize = 4096;
/// The most bytes of a bundle, all of which a receiver reads into memory.
pub const MOST_BYTES: usize = 16 << 20;

/// One of a bundle's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BundledFile<'a> {
    /// By which the catalogue and the events know it.
    pub id: Id,
    /// Its name, its hash and any attributes.
    pub trailer: Trailer,
    /// Its content.
    pub bytes: &'a [u8],
}

/// The id of a bundle's file, by its place from 0.
pub fn id_of(bundle: Id, place: usize) -> Id {
    Id(bundle.0.wrapping_add(place as u32))
}

/// Adds a file to a bundle. Its name must fit a manifest.
pub fn push(bundle: &mut Vec<u8>, name: &str, bytes: &[u8], attributes: Option<Attributes>) {
    let plain = Trailer::new(name, bytes.len() as u64, blake3::hash(bytes).into());
    bundle.extend_from_slice(bytes);
    Trailer { attributes, ..plain }.write(bundle);
}

/// The files of the bundle with this id, unless any is malformed or fails its hash.
pub fn read(id: Id, mut bundle: &[u8]) -> Option<Vec<BundledFile<'_>>> {
    let mut files = Vec::new();
    while !bundle.is_empty() && files.len() < MOST_FILES {
        let mut trailer = Trailer::take_plain(&mut bundle)?;
        trailer.take_flags(&mut bundle)?;
        let start = bundle.len().checked_sub(trailer.size.try_into().ok()?)?;
        let bytes = bundle.split_off(start..)?;
        if trailer.name.len() > MAX_NAME || blake3::hash(bytes) != trailer.hash {
            return None;
        }
        files.push((trailer, bytes));
    }
    let numbered = |(place, (trailer, bytes))| BundledFile { id: id_of(id, place), trailer, bytes };
    let is_whole = bundle.is_empty() && !files.is_empty();
    is_whole.then(|| files.into_iter().rev().enumerate().map(numbered).collect())
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn files_come_out_as_they_went_in_and_a_changed_one_spoils_the_bundle() {
        let attributes = Some(Attributes::new(SystemTime::UNIX_EPOCH, 0o640));
        let sent: [(_, &[u8], _); 3] =
            [("a", b"one", None), ("empty/", b"", attributes), ("b/c", b"three", attributes)];
        let mut bundle = Vec::new();
        sent.iter().for_each(|&(name, bytes, with)| push(&mut bundle, name, bytes, with));
        let files = read(Id(u32::MAX), &bundle).unwrap();
        assert!(
            files.iter().map(|it| (&*it.trailer.name, it.bytes, it.trailer.attributes)).eq(sent)
        );
        assert!(files.iter().map(|file| file.id.0).eq([u32::MAX, 0, 1]));
        assert_eq!(read(Id(0), &bundle[1..]), None);
        bundle[0] ^= 1;
        assert_eq!(read(Id(0), &bundle), None);
    }
}
