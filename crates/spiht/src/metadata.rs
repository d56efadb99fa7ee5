//! The record of named facts: each name and value as a length and UTF-8, all deflated.

use miniz_oxide::{deflate, inflate};

use crate::bits::{put_varint, take_length};
use crate::{EncodeError, Limits};

pub(crate) fn to_record(facts: &[(String, String)]) -> Result<Vec<u8>, EncodeError> {
    let mut bytes = Vec::new();
    for text in facts.iter().flat_map(|(name, value)| [name, value]) {
        put_varint(&mut bytes, text.len() as u64);
        bytes.extend_from_slice(text.as_bytes());
    }
    if bytes.len() > Limits::MAX_METADATA {
        return Err(EncodeError::TooMuchMetadata {
            bytes: bytes.len(),
            limit: Limits::MAX_METADATA,
        });
    }
    Ok(deflate::compress_to_vec(&bytes, 9))
}

pub(crate) fn from_record(record: &[u8]) -> Option<Vec<(String, String)>> {
    let bytes = inflate::decompress_to_vec_with_limit(record, Limits::MAX_METADATA).ok()?;
    let take_text = |rest: &mut &[u8]| {
        let length = take_length(rest)?;
        String::from_utf8(rest.split_off(..length)?.to_vec()).ok()
    };
    let (mut rest, mut facts) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        facts.push((take_text(&mut rest)?, take_text(&mut rest)?));
    }
    Some(facts)
}
