//! The record of named facts: each name and value as a length and UTF-8, all deflated.
//!
//! Secondary facts, such as the comments in a FITS header, can be longer than all else. They have a
//! record of their own, so that they delay neither the picture nor the facts that place it.

use cliffless_media::is_secondary;
use miniz_oxide::{deflate, inflate};

use crate::varint::{put_varint, take_length};
use crate::{EncodeError, Limits};

/// What each fact counts as against the limit, at least: empty ones take memory too.
const LEAST_FACT: usize = 64;

type Facts = Vec<(String, String)>;

/// The record of all facts but the secondary ones.
pub(crate) fn main_record(facts: &[(String, String)]) -> Result<Vec<u8>, EncodeError> {
    to_record(&facts.iter().filter(|(name, _)| !is_secondary(name)).cloned().collect::<Facts>())
}

/// The record of the secondary facts, if there are any and it holds them. An empty entry keeps the
/// place of each other fact.
pub(crate) fn secondary_record(facts: &[(String, String)]) -> Option<Vec<u8>> {
    let last = facts.iter().rposition(|(name, _)| is_secondary(name))?;
    let kept = |fact: &(String, String)| {
        if is_secondary(&fact.0) { fact.clone() } else { Default::default() }
    };
    to_record(&facts[..=last].iter().map(kept).collect::<Facts>()).ok()
}

/// The facts in those two records, in their first order.
pub(crate) fn from_records(main: Option<&[u8]>, secondary: Option<&[u8]>) -> Facts {
    let mut main = main.and_then(from_record).unwrap_or_default().into_iter();
    let secondary = secondary.and_then(from_record).unwrap_or_default().into_iter();
    let mut facts: Facts = secondary
        .filter_map(|(name, value)| if name.is_empty() { main.next() } else { Some((name, value)) })
        .collect();
    facts.extend(main);
    facts
}

fn to_record(facts: &[(String, String)]) -> Result<Vec<u8>, EncodeError> {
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

fn from_record(record: &[u8]) -> Option<Facts> {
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
