//! A value in storage, with a checksum so that damage is noticed.
//!
//! ```text
//! "CLFR"(4)  version(1)  the value, in postcard's encoding  crc32c(4)
//! ```
//!
//! The encoding has no field names. So a stored type never changes: a new layout is a new type with
//! the next version, and the old type stays to read what users have.

use cliffless_fec::crc::crc32c;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) const MAGIC: &[u8; 4] = b"CLFR";

/// A type that is kept in storage.
pub trait Record: Serialize + DeserializeOwned {
    /// Tells its layout from the earlier and later ones that are stored under the same name.
    const VERSION: u8;
}

/// Why stored bytes are not the record that was expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RecordError {
    /// Its checksum or its layout is wrong.
    #[error("it is damaged")]
    Damaged,
    /// It is intact, and of this other version.
    #[error("it is of version {0}, which this release cannot read")]
    OtherVersion(u8),
}

/// The bytes to store for a value.
pub fn seal<R: Record>(value: &R) -> Vec<u8> {
    let heading = [&MAGIC[..], &[R::VERSION]].concat();
    let mut bytes = postcard::to_extend(value, heading).expect("a record's lengths are known");
    bytes.extend(crc32c(&bytes).to_be_bytes());
    bytes
}

/// Checks and reads what [`seal`] made.
pub fn open<R: Record>(bytes: &[u8]) -> Result<R, RecordError> {
    let (covered, check) = bytes.split_last_chunk().ok_or(RecordError::Damaged)?;
    if crc32c(covered) != u32::from_be_bytes(*check) {
        return Err(RecordError::Damaged);
    }
    match covered.strip_prefix(MAGIC).and_then(<[u8]>::split_first) {
        Some((&version, value)) if version == R::VERSION => {
            postcard::from_bytes(value).map_err(|_| RecordError::Damaged)
        }
        Some((&version, _)) => Err(RecordError::OtherVersion(version)),
        None => Err(RecordError::Damaged),
    }
}

/// What could be read of records of one size that were appended to each other.
pub(crate) struct Row<R> {
    pub values: Vec<R>,
    pub damaged_bytes: usize,
}

/// Reads a row of records of a type whose every value takes as many bytes as its default.
pub(crate) fn open_row<R: Record + Default>(mut bytes: &[u8]) -> Row<R> {
    let length = seal(&R::default()).len();
    let mut row = Row { values: Vec::new(), damaged_bytes: 0 };
    while !bytes.is_empty() {
        // A failed append may leave a part of a record, so the next can begin at any byte.
        if let Some(Ok(value)) = bytes.get(..length).map(open) {
            row.values.push(value);
            bytes = &bytes[length..];
        } else {
            row.damaged_bytes += 1;
            bytes = &bytes[1..];
        }
    }
    row
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Note<const VERSION: u8> {
        text: String,
        count: u64,
    }

    impl<const VERSION: u8> Record for Note<VERSION> {
        const VERSION: u8 = VERSION;
    }

    #[test]
    fn a_record_opens_unless_it_is_damaged_cut_or_of_another_version() {
        let note = Note::<1> { text: "pass".into(), count: 300 };
        let stored = seal(&note);
        assert_eq!(stored[..12], *b"CLFR\x01\x04pass\xac\x02");
        assert_eq!(open(&stored), Ok(note));
        assert_eq!(open::<Note<2>>(&stored), Err(RecordError::OtherVersion(1)));
        for bit in 0..8 * stored.len() {
            let mut damaged = stored.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(open::<Note<1>>(&damaged), Err(RecordError::Damaged));
            assert_eq!(open::<Note<1>>(&stored[..bit / 8]), Err(RecordError::Damaged));
        }
    }
}
