//! Reads a delivery record as the first release stored it: a line of JSON with no checksum, and then
//! the bytes of each piece. It is stored in the present form when its object next improves.

use cliffless_protocol::Check;
use serde::Deserialize;

use super::record::{DeliveryRecord, SourcePiece};
use crate::receive::SavedFile;

#[derive(Deserialize)]
struct ReleasedDelivery {
    name: Option<String>,
    is_picture: bool,
    files: Vec<SavedFile>,
    #[serde(default)]
    is_behind: bool,
    start: ReleasedPiece,
    waiting: Vec<ReleasedPiece>,
}

#[derive(Deserialize)]
struct ReleasedPiece {
    offset: usize,
    after: Option<u32>,
    complete: bool,
    check: Option<Check>,
}

pub(super) fn read(stored: &[u8]) -> Option<DeliveryRecord> {
    let (line, mut rest) = stored.split_at(stored.iter().position(|&byte| byte == b'\n')? + 1);
    let (released, lengths): (ReleasedDelivery, Vec<usize>) = serde_json::from_slice(line).ok()?;
    let ReleasedDelivery { name, is_picture, files, is_behind, start, waiting } = released;
    let mut lengths = lengths.into_iter();
    let mut with_bytes = |ReleasedPiece { offset, after, complete, check }| {
        let bytes = rest.split_off(..lengths.next()?)?.to_vec();
        Some(SourcePiece { offset, after, complete, check, bytes })
    };
    let start = with_bytes(start)?;
    let waiting = waiting.into_iter().map(with_bytes).collect::<Option<_>>()?;
    Some(DeliveryRecord {
        name,
        is_picture,
        files,
        is_behind,
        start,
        waiting,
        ..Default::default()
    })
}
