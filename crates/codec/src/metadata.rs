//! The record of named facts: each name and value as a length and UTF-8, all deflated.

use miniz_oxide::{deflate, inflate};

use crate::varint::{put_varint, take_length};
use crate::{EncodeError, Limits};

/// What each fact counts as against the limit, at least: empty ones take memory too.
const LEAST_FACT: usize = 64;

pub(crate) fn to_record(facts: &[(String, String)]) -> Result<Vec<u8>, EncodeError> {
    let mut bytes = Vec::new();
    for text in facts.iter().flat_map(|(name, value)| [name, value]) {
        put_varint(&mut bytes, text.len() as u64);
        bytes.extend_from_slice(text.as_bytes());
    }
    let size = bytes.len().max(facts.len().saturating_mul(LEAST_FACT));
    if size > Limits::MAX_METADATA {
        return Err(EncodeError::TooMuchMetadata { bytes: size, limit: Limits::MAX_METADATA });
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
    while !rest.is_empty() && facts.len() < Limits::MAX_METADATA / LEAST_FACT {
        facts.push((take_text(&mut rest)?, take_text(&mut rest)?));
    }
    Some(facts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_empty_facts_is_refused_and_never_unpacked() {
        let flood = vec![(String::new(), String::new()); 100_000];
        assert!(matches!(to_record(&flood), Err(EncodeError::TooMuchMetadata { .. })));
        let record = deflate::compress_to_vec(&vec![0; 200_000], 1);
        assert_eq!(from_record(&record).map(|facts| facts.len()), Some(65_536));
    }
}
