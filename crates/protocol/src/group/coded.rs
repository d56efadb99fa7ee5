//! Pours an object's stream into the levels of a plan, and adds each level's parity.

use std::borrow::Cow;

use cliffless_fec::rs::interpolate;
use cliffless_wire::object::ObjectStream;

use super::{Geometry, LevelLayout, PlacedLevel, Plan, ShardHeader, base_point};
use crate::{Object, SendError};

/// The base level's polynomial is sampled at every element of GF(256).
const BASE_POINTS: usize = 256;

/// The payloads of an object's shards, with no headers or envelopes yet.
pub(crate) struct CodedObject {
    pub layout: LevelLayout<Plan>,
    /// For each group, the payloads of its first [`Geometry::group_size`] shards, back to back.
    pub groups: Vec<Vec<u8>>,
    /// How many of the object's bytes they hold.
    pub source_bytes: usize,
    /// Those bytes with the preamble and the manifest.
    pub stream_bytes: usize,
}

impl CodedObject {
    /// Codes as much of `object` as `plan` holds.
    pub fn new(geometry: Geometry, plan: Plan, object: &Object<'_>) -> Result<Self, SendError> {
        let layout = LevelLayout::new(geometry, plan)?;
        let stream = ObjectStream::new(object, layout.capacity())?;
        let payload_bytes = geometry.payload_bytes();
        let mut groups = vec![vec![0; geometry.group_size() * payload_bytes]; geometry.groups()];
        for placed in layout.placed_levels() {
            let mut bytes = vec![0; placed.length];
            placed.read(&stream, 0, &mut bytes);
            if placed.is_base {
                encode_base_level(&placed, &bytes, &mut groups, payload_bytes);
            } else {
                encode_level(&placed, &bytes, &mut groups, payload_bytes);
            }
        }
        Ok(Self {
            layout,
            groups,
            source_bytes: stream.source_bytes(),
            stream_bytes: stream.length(),
        })
    }

    /// The payload of any shard. One past the budget is worked out when it is asked for.
    pub fn payload(&self, header: ShardHeader) -> Cow<'_, [u8]> {
        let payload_bytes = self.layout.geometry().payload_bytes();
        let coded = self.groups[header.group].chunks(payload_bytes);
        if let Some(payload) = coded.clone().nth(header.shard.into()) {
            return payload.into();
        }
        let known: Vec<_> = (0..u8::MAX).zip(coded).take(self.layout.source_shards()).collect();
        let mut payload = vec![0; payload_bytes];
        interpolate(&known, &mut [(header.shard, &mut payload)]);
        payload.into()
    }
}

/// Fills a level's rows with one codeword for each group.
fn encode_level(placed: &PlacedLevel, bytes: &[u8], groups: &mut [Vec<u8>], payload_bytes: usize) {
    let rows = placed.level.rows;
    for (group, pieces) in groups.iter_mut().zip(bytes.chunks(placed.level.capacity(1))) {
        let payloads = group.chunks_mut(payload_bytes);
        encode_codeword(pieces, rows, payloads.map(|to| &mut to[placed.first_row..][..rows]));
    }
}

/// Fills the base level's rows in every group from its one codeword.
fn encode_base_level(
    placed: &PlacedLevel,
    bytes: &[u8],
    groups: &mut [Vec<u8>],
    payload_bytes: usize,
) {
    let rows = placed.level.rows;
    let mut codeword = vec![0; BASE_POINTS * rows];
    encode_codeword(bytes, rows, codeword.chunks_mut(rows));
    for (group, payloads) in groups.iter_mut().enumerate() {
        for (shard, payload) in payloads.chunks_mut(payload_bytes).enumerate() {
            let point = usize::from(base_point(group, shard as u8));
            payload[..rows].copy_from_slice(&codeword[point * rows..][..rows]);
        }
    }
}

/// Fills shards 0, 1, ... with `pieces` of `rows` bytes, and the rest with their parity.
fn encode_codeword<'a>(pieces: &[u8], rows: usize, shards: impl Iterator<Item = &'a mut [u8]>) {
    let known: Vec<_> = (0..=u8::MAX).zip(pieces.chunks(rows)).collect();
    let mut shards: Vec<_> = (0..=u8::MAX).zip(shards).collect();
    let (data, parity) = shards.split_at_mut(known.len());
    for ((_, shard), (_, piece)) in data.iter_mut().zip(&known) {
        shard.copy_from_slice(piece);
    }
    interpolate(&known, parity);
}
