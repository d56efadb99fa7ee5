//! All that is known of one object's source: its longest prefix, and pieces that may yet join it.

use std::io::{self, Write};

use cliffless_protocol::Check;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::folder::Owned;

const MAX_WAITING: usize = 16;

/// Bytes of an object's source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Piece {
    pub offset: usize,
    /// The checksum of the bytes before `offset`.
    pub after: Option<u32>,
    /// Whether it is all that its transmission sent.
    pub complete: bool,
    pub check: Option<Check>,
    #[serde(skip)]
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub name: Option<String>,
    pub is_picture: bool,
    pub files: Vec<Owned>,
    /// Whether the files were left for a later delivery to bring up to date.
    #[serde(default)]
    pub is_behind: bool,
    /// The longest prefix.
    pub start: Piece,
    /// Continuations that it does not reach yet.
    waiting: Vec<Piece>,
}

impl Record {
    /// Whether a prefix could be of the same object, and not another with the same id.
    pub fn agrees_with(&self, prefix: &[u8]) -> bool {
        self.start.bytes.starts_with(prefix) || prefix.starts_with(&self.start.bytes)
    }

    /// Adds a piece, and joins all that then fit. False if this one does not, and must wait.
    pub fn join(&mut self, id: Id, piece: Piece) -> bool {
        let place = (piece.offset, piece.after);
        let same = self.waiting.iter().position(|old| (old.offset, old.after) == place);
        let rivals = same.map(|at| self.waiting.remove(at)).into_iter().chain([piece]);
        self.waiting.extend(rivals.max_by_key(|piece| piece.bytes.len()));
        let fits = |piece: &Piece, start: &Piece| {
            // What has been delivered can only grow, and an exact copy not even that.
            let agrees = |held: &[u8]| {
                held.starts_with(&piece.bytes)
                    || start.check.is_none() && piece.bytes.starts_with(held)
            };
            Bookmark { id, offset: piece.offset, check: piece.after }.fits(&start.bytes)
                && agrees(&start.bytes[piece.offset..])
        };
        while let Some(at) = self.waiting.iter().position(|piece| fits(piece, &self.start)) {
            let Piece { offset, bytes, complete, check, .. } = self.waiting.remove(at);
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

    fn pieces(&self) -> impl Iterator<Item = &Piece> {
        std::iter::once(&self.start).chain(&self.waiting)
    }

    /// A line of JSON, and then the bytes of each piece.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let lengths: Vec<_> = self.pieces().map(|piece| piece.bytes.len()).collect();
        serde_json::to_writer(&mut *out, &(self, lengths))?;
        out.write_all(b"\n")?;
        self.pieces().try_for_each(|piece| out.write_all(&piece.bytes))
    }

    pub fn read(file: &[u8]) -> Option<Self> {
        let (line, mut rest) = file.split_at(file.iter().position(|&byte| byte == b'\n')? + 1);
        let (mut record, lengths): (Self, Vec<usize>) = serde_json::from_slice(line).ok()?;
        for (piece, length) in
            std::iter::once(&mut record.start).chain(&mut record.waiting).zip(lengths)
        {
            piece.bytes = rest.split_off(..length)?.into();
        }
        Some(record)
    }
}
