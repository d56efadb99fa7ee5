//! Where a receiver's copy of a picture ends.

use core::str::FromStr;

use cliffless_wire::envelope::Id;

use crate::Error;

/// The `continue` value that a receiver reports: `ID:BYTE:CHECK`, or `ID:BYTE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    /// The transmission that the copy came from.
    pub id: Id,
    /// How many bytes the copy has.
    pub offset: usize,
    /// The CRC-32C of those bytes. Without it, only the receiver can tell a wrong picture.
    pub check: Option<u32>,
}

impl FromStr for Token {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut parts = text.trim_ascii().splitn(3, ':');
        let id = parts.next().and_then(|id| id.parse().ok()).ok_or(Error::Token)?;
        let offset = parts.next().and_then(|offset| offset.parse().ok()).ok_or(Error::Token)?;
        let check = parts.next().map(|check| u32::from_str_radix(check, 16)).transpose();
        Ok(Self { id, offset, check: check.map_err(|_| Error::Token)? })
    }
}
