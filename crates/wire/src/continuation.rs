//! The token that asks for a continuation, and what its source begins with:
//!
//! ```text
//! id(4) crc32c(4) offset(varint)
//! ```

use crate::envelope::{Id, ParseIdError};
use crate::{InlineBytes, varint};

const MAX_HEADING_BYTES: usize = 2 * size_of::<u32>() + varint::MAX_BYTES;

/// The heading for the bytes of object `id` from `offset` on. `check` is the CRC-32C of those before.
pub fn heading(id: Id, check: u32, offset: usize) -> InlineBytes<MAX_HEADING_BYTES> {
    let mut bytes = InlineBytes::EMPTY;
    bytes.push(&id.0.to_be_bytes());
    bytes.push(&check.to_be_bytes());
    bytes.push(&varint::encode(offset as u64));
    bytes
}

/// Why a text is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TokenFault<'a> {
    /// It begins with this, which is no id.
    #[error("{ParseIdError}, not {0:?}")]
    Id(&'a str),
    /// What follows the id is missing, or is no number.
    #[error("expected ID:BYTE or ID:BYTE:CHECK, as the receiver reports it")]
    Numbers,
}

/// The id, the offset and any check of a token, which is `ID:BYTE` or `ID:BYTE:CHECK`.
pub fn parse_token(text: &str) -> Result<(Id, usize, Option<u32>), TokenFault<'_>> {
    let mut parts = text.splitn(3, ':');
    let id = parts.next().unwrap_or_default();
    let id = id.parse().map_err(|_| TokenFault::Id(id))?;
    let offset = parts.next().and_then(|offset| offset.parse().ok()).ok_or(TokenFault::Numbers)?;
    let check = parts.next().map(|check| u32::from_str_radix(check, 16)).transpose();
    Ok((id, offset, check.map_err(|_| TokenFault::Numbers)?))
}
