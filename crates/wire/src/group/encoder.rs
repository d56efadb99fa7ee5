//! An object's packets one at a time, for a sender with no room to keep them.

use super::{Body, Geometry, Level, LevelLayout, MAX_LEVEL_ROWS, ShardHeader, base_point};
use crate::SendError;
use crate::envelope::{Framing, Id};
use crate::object::{Object, ObjectStream};
use crate::rs::{MAX_SHARDS, RsEncoder};

/// Makes any Reed-Solomon packet of an object on demand, from bytes and levels that it borrows.
///
/// A parity packet costs one pass over the bytes of its group. No packet is kept, and making one
/// takes two work areas of 256 bytes on the stack.
#[derive(Clone, Debug)]
pub struct ShardEncoder<'a> {
    id: Id,
    framing: Framing,
    layout: LevelLayout<&'a [Level]>,
    stream: ObjectStream<'a>,
}

impl<'a> ShardEncoder<'a> {
    /// Takes as much of `object` as `levels` hold. `geometry` must have been made for `framing`.
    pub fn new(
        id: Id,
        framing: Framing,
        geometry: Geometry,
        levels: &'a [Level],
        object: &Object<'a>,
    ) -> Result<Self, SendError> {
        let layout = LevelLayout::new(geometry, levels)?;
        let stream = ObjectStream::new(object, layout.capacity())?;
        Ok(Self { id, framing, layout, stream })
    }

    /// How many of the object's bytes are sent.
    pub fn source_bytes(&self) -> usize {
        self.stream.source_bytes()
    }

    /// Makes the packet at this place in the order of sending, at the start of `buffer`.
    ///
    /// Places past the budget give further parity. After 255 shards of each group they repeat.
    ///
    /// # Panics
    /// If `buffer` is shorter than the packet size that the geometry was made for.
    pub fn write_packet<'b>(&self, position: u64, buffer: &'b mut [u8]) -> &'b [u8] {
        let geometry = self.layout.geometry();
        let several_groups = geometry.groups() > 1;
        let header = self.layout.header_at(position, MAX_SHARDS);
        let kind = Body::Shard(header).kind(several_groups);
        let fields = Body::Shard(header).to_bytes(several_groups);
        let body_length = fields.len() + geometry.payload_bytes();
        self.framing.seal_with(kind, self.id, body_length, buffer, |body| {
            let (for_fields, payload) = body.split_at_mut(fields.len());
            for_fields.copy_from_slice(&fields);
            self.write_payload(header, payload);
        })
    }

    fn write_payload(&self, header: ShardHeader, payload: &mut [u8]) {
        let mut code = RsEncoder::new(0);
        let mut piece = [0; MAX_LEVEL_ROWS];
        for placed in self.layout.placed_levels() {
            let Level { k, rows } = placed.level;
            let (first_piece, point) = if placed.is_base {
                (0, base_point(header.group, header.shard))
            } else {
                (header.group * k, header.shard)
            };
            let offset_of = |index: u8| (first_piece + usize::from(index)) * rows;
            let out = &mut payload[placed.first_row..][..rows];
            if usize::from(point) < k {
                placed.read(&self.stream, offset_of(point), out);
                continue;
            }
            code.set_k(k as u8);
            out.fill(0);
            for index in 0..k as u8 {
                placed.read(&self.stream, offset_of(index), &mut piece[..rows]);
                code.accumulate(index, &piece[..rows], point, out);
            }
        }
    }
}
