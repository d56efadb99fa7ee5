//! What a continuation's source begins with, before the bytes that it adds.
//!
//! ```text
//! id(4) crc32c(4) offset(varint)
//! ```

use crate::envelope::Id;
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
