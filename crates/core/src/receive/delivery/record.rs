//! All that is known of one object's source: its longest prefix, and pieces that may yet join it.

use cliffless_protocol::Check;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use crate::receive::SavedFile;
use crate::storage::record;

/// The most continuations that wait for the bytes before them.
const MAX_WAITING: usize = 16;

/// Bytes of an object's source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct SourcePiece {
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

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct DeliveryRecord {
    pub name: Option<String>,
    pub is_picture: bool,
    pub files: Vec<SavedFile>,
    /// Whether the files were left for a later delivery to bring up to date.
    pub is_behind: bool,
    /// The longest prefix.
    pub start: SourcePiece,
    /// Continuations that it does not reach yet.
    pub waiting: Vec<SourcePiece>,
}

impl record::Record for DeliveryRecord {
    const VERSION: u8 = 1;
}

impl DeliveryRecord {
    /// Whether a prefix could be of the same object, and not another with the same id.
    pub fn agrees_with(&self, prefix: &[u8]) -> bool {
        self.start.bytes.starts_with(prefix) || prefix.starts_with(&self.start.bytes)
    }

    /// Adds a piece, and joins all that then fit. False if this one does not, and must wait.
    pub fn join(&mut self, id: Id, piece: SourcePiece) -> bool {
        let place = (piece.offset, piece.after);
        let same = self.waiting.iter().position(|old| (old.offset, old.after) == place);
        let rivals = same.map(|at| self.waiting.remove(at)).into_iter().chain([piece]);
        self.waiting.extend(rivals.max_by_key(|piece| piece.bytes.len()));
        let fits = |piece: &SourcePiece, start: &SourcePiece| {
            // What has been delivered can only grow, and an exact copy not even that.
            let agrees = |held: &[u8]| {
                held.starts_with(&piece.bytes)
                    || start.check.is_none() && piece.bytes.starts_with(held)
            };
            Bookmark { id, offset: piece.offset, check: piece.after }.fits(&start.bytes)
                && agrees(&start.bytes[piece.offset..])
        };
        while let Some(at) = self.waiting.iter().position(|piece| fits(piece, &self.start)) {
            let SourcePiece { offset, bytes, complete, check, .. } = self.waiting.remove(at);
            if (offset + bytes.len(), complete) > (self.start.bytes.len(), self.start.complete) {
                self.start.bytes.splice(offset.., bytes);
                (self.start.complete, self.start.check) = (complete, check.filter(|_| complete));
            }
        }
        self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING));
        !self.waiting.iter().any(|piece| (piece.offset, piece.after) == place)
    }

    /// The bytes of all its pieces.
    pub fn size(&self) -> u64 {
        self.pieces().map(|piece| piece.bytes.len() as u64).sum()
    }

    /// Drops the oldest pieces that wait, until all fit in `most` bytes.
    pub fn shed(&mut self, most: u64) {
        while self.size() > most && !self.waiting.is_empty() {
            self.waiting.remove(0);
        }
    }

    fn pieces(&self) -> impl Iterator<Item = &SourcePiece> {
        std::iter::once(&self.start).chain(&self.waiting)
    }
}
