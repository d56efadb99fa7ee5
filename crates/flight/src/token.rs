//! Where a receiver's copy of a picture ends.

use core::str::FromStr;

use cliffless_wire::continuation::parse_token;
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
        let (id, offset, check) = parse_token(text.trim_ascii()).map_err(|_| Error::Token)?;
        Ok(Self { id, offset, check })
    }
}
