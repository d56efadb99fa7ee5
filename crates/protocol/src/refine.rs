//! Refinement: a later object continues an earlier one from the byte where it stopped.
//!
//! A continuation's source is `id(4) crc32c(4) offset(varint)` and then the rest of the bytes. The
//! checksum covers the bytes before `offset`, so two different codings are never joined.

use std::fmt;
use std::str::FromStr;

use cliffless_fec::crc::crc32c;
use cliffless_wire::continuation::{heading, parse_token};
use cliffless_wire::varint;

use crate::wire::Id;

/// Where a receiver's copy of an object ends. It is written `ID:BYTE` or `ID:BYTE:CHECK`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bookmark {
    /// The object that the copy came from.
    pub id: Id,
    /// How many bytes the copy has.
    pub offset: usize,
    /// The CRC-32C of those bytes, unless the user left it out.
    pub check: Option<u32>,
}

impl Bookmark {
    /// The end of `prefix`, which came from the object `id`.
    #[doc(hidden)]
    pub fn after(id: Id, prefix: &[u8]) -> Self {
        Self { id, offset: prefix.len(), check: Some(crc32c(prefix)) }
    }

    /// Whether `source` reaches the bookmark, with the same bytes as the receiver's copy.
    #[doc(hidden)]
    pub fn fits(&self, source: &[u8]) -> bool {
        let prefix = source.get(..self.offset);
        prefix.is_some_and(|prefix| self.check.is_none_or(|check| check == crc32c(prefix)))
    }

    /// The bytes of an object that continues `source` from here, if it fits.
    #[doc(hidden)]
    pub fn continuation(&self, source: &[u8]) -> Option<Vec<u8>> {
        let (sent, rest) = source.split_at_checked(self.offset).filter(|_| self.fits(source))?;
        Some([&heading(self.id, crc32c(sent), self.offset), rest].concat())
    }

    /// How many bytes a continuation from here has before the source's own.
    #[doc(hidden)]
    pub fn heading_length(&self) -> usize {
        heading(self.id, 0, self.offset).len()
    }

    /// Splits a prefix of a continuation into where it belongs and what it adds.
    #[doc(hidden)]
    pub fn split(continuation: &[u8]) -> Option<(Self, &[u8])> {
        let (&id, rest) = continuation.split_first_chunk()?;
        let (&check, mut rest) = rest.split_first_chunk()?;
        let bookmark = Self {
            id: Id(u32::from_be_bytes(id)),
            offset: varint::take_usize(&mut rest)?,
            check: Some(u32::from_be_bytes(check)),
        };
        Some((bookmark, rest))
    }
}

impl fmt::Display for Bookmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.id, self.offset)?;
        self.check.map_or(Ok(()), |check| write!(f, ":{check:08x}"))
    }
}

impl FromStr for Bookmark {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (id, offset, check) = parse_token(text).map_err(|fault| fault.to_string())?;
        Ok(Self { id, offset, check })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_bytes;

    #[test]
    fn a_continuation_has_the_rest_and_only_joins_its_own_start() {
        let source = random_bytes(1, 900);
        let bookmark = Bookmark::after(Id(7), &source[..300]);
        assert_eq!(bookmark.to_string().parse(), Ok(bookmark));
        let bytes = bookmark.continuation(&source).unwrap();
        assert_eq!(Bookmark::split(&bytes), Some((bookmark, &source[300..])));
        assert!(!bookmark.fits(&random_bytes(2, 900)) && !bookmark.fits(&source[..299]));
    }
}
