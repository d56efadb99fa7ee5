//! All that is known of one object's source: its longest prefix, and pieces that may yet join it.

use cliffless_protocol::Check;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::receive::SavedFile;
use crate::storage::record;

/// Bytes of an object's source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::receive) struct SourcePiece {
    pub offset: usize,
    /// The checksum of the bytes before `offset`.
    pub after: Option<u32>,
    /// Whether it is all that its transmission sent.
    pub complete: bool,
    /// The hash of the original, if the piece reaches its end.
    pub check: Option<Check>,
    #[serde(with = "serde_bytes")]
    pub bytes: Vec<u8>,
}

impl SourcePiece {
    /// Where it begins.
    pub fn place(&self, id: Id) -> Bookmark {
        Bookmark { id, offset: self.offset, check: self.after }
    }
}

/// A continuation that waits for the bytes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::receive) struct LaterPass {
    /// The id of its transmission, under which its record is kept.
    pub record: u32,
    pub offset: usize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::receive) struct DeliveryRecord {
    pub name: Option<String>,
    pub is_picture: bool,
    pub files: Vec<SavedFile>,
    /// Whether the files were left for a later delivery to bring up to date.
    pub is_behind: bool,
    /// The longest prefix.
    pub start: SourcePiece,
    /// Pieces that it does not reach yet. A continuation's own record has its one, and the first
    /// release kept them all here.
    pub waiting: Vec<SourcePiece>,
    /// The continuations that wait in records of their own.
    pub later: Vec<LaterPass>,
    /// For a picture in independent packets, the bodies of all that have come.
    pub bodies: Vec<ByteBuf>,
}

impl record::Record for DeliveryRecord {
    const VERSION: u8 = 2;
}

impl DeliveryRecord {
    /// Whether it is a continuation's own, which has its piece and nothing else.
    pub fn is_only_a_piece(&self) -> bool {
        let has_more = self.name.is_some() || !self.later.is_empty() || !self.bodies.is_empty();
        !self.waiting.is_empty() && self.start.bytes.is_empty() && !has_more
    }

    /// Whether a prefix could be of the same object, and not another with the same id.
    pub fn agrees_with(&self, prefix: &[u8]) -> bool {
        self.start.bytes.starts_with(prefix) || prefix.starts_with(&self.start.bytes)
    }

    /// Adds a piece, and joins all that the prefix then reaches. It gives the places of those that
    /// it reaches with other bytes, which can never join and are dropped.
    pub fn join(&mut self, id: Id, piece: SourcePiece) -> Vec<Bookmark> {
        let same = self.waiting.iter().position(|old| old.place(id) == piece.place(id));
        let rivals = same.map(|at| self.waiting.remove(at)).into_iter().chain([piece]);
        self.waiting.extend(rivals.max_by_key(|piece| (piece.bytes.len(), piece.complete)));
        let (start, mut strangers) = (&mut self.start, Vec::new());
        while let Some(at) = self.waiting.iter().position(|it| it.offset <= start.bytes.len()) {
            let piece = self.waiting.remove(at);
            let held = &start.bytes[piece.offset..];
            // What has been delivered can only grow, and an exact copy not even that.
            let agrees = held.starts_with(&piece.bytes)
                || start.check.is_none() && piece.bytes.starts_with(held);
            if !agrees || !piece.place(id).fits(&start.bytes) {
                strangers.push(piece.place(id));
            } else if (piece.bytes.len(), piece.complete) > (held.len(), start.complete) {
                start.bytes.splice(piece.offset.., piece.bytes);
                start.complete = piece.complete;
                start.check = piece.check.filter(|_| piece.complete);
            }
        }
        strangers
    }
}
