//! Joins a transmission's prefix to the earlier and later passes of its object.

use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Prefix};

use super::PrefixSaver;
use crate::receive::delivery::record::{DeliveryRecord, LaterPass, SourcePiece};
use crate::receive::{ReceiveWarning, Recovered};
use crate::storage::record::RecordError;

/// The most continuations of one object that wait for the bytes before them.
pub(in crate::receive) const MOST_WAITING: usize = 1024;

impl PrefixSaver {
    /// The object that a transmission's prefix adds to, with it added, unless there is nothing new
    /// to show.
    pub(super) fn merge(
        &mut self,
        recovered: &Recovered,
        prefix: &Prefix,
    ) -> Option<(Id, DeliveryRecord)> {
        let id = recovered.key.id;
        let piece = |offset, after, bytes: &[u8]| SourcePiece {
            offset,
            after,
            complete: recovered.is_complete(),
            check: prefix.manifest.as_ref().and_then(|manifest| manifest.check),
            bytes: bytes.into(),
        };
        let name = prefix.name().map(str::to_owned);
        match prefix.content {
            Content::Continuation => {
                let Some((from, bytes)) = Bookmark::split(&prefix.bytes) else {
                    self.warnings.push(ReceiveWarning::TooFewPackets(id));
                    return None;
                };
                let mut record = self.recall(from.id).unwrap_or_default();
                // A file that goes by its id is renamed, even if these bytes have to wait.
                record.is_behind |=
                    record.name.is_none() && name.is_some() && !record.start.bytes.is_empty();
                record.name = record.name.or(name);
                let piece = piece(from.offset, from.check, bytes);
                if self.continue_with(id, from, &mut record, piece) || record.is_behind {
                    return Some((from.id, record));
                }
                self.history.put(from.id, &record);
                None
            }
            Content::Picture | Content::Payload => {
                if prefix.is_of_later_version {
                    self.warnings.push(ReceiveWarning::LaterVersion(id));
                }
                let mut record = self.recall(id).unwrap_or_default();
                if !record.agrees_with(&prefix.bytes) {
                    self.warnings
                        .push(ReceiveWarning::BadRecord { id, error: RecordError::Damaged });
                    record = DeliveryRecord::default();
                }
                record.is_picture = prefix.content == Content::Picture;
                record.name = record.name.or(name);
                self.join(id, &mut record, piece(0, None, &prefix.bytes));
                Some((id, record))
            }
            Content::Frame => None,
        }
    }

    /// Joins a piece, and the passes that were waiting for it. It says whether the piece fits.
    fn join(&mut self, id: Id, record: &mut DeliveryRecord, piece: SourcePiece) -> bool {
        let place = piece.place(id);
        let mut strangers = record.join(id, piece);
        let fits = !strangers.contains(&place);
        while let Some(at) =
            record.later.iter().position(|it| it.offset <= record.start.bytes.len())
        {
            let pass = Id(record.later.swap_remove(at).record);
            for piece in self.recall(pass).unwrap_or_default().waiting {
                strangers.extend(record.join(id, piece));
            }
            // It stays for now, as the record that has its bytes is not yet stored.
            self.history.mark_expendable(pass);
        }
        self.warnings.extend(strangers.into_iter().map(ReceiveWarning::ContinuationDiffers));
        fits
    }

    /// Joins the continuation that came in `pass` to its object, or warns why it cannot.
    fn continue_with(
        &mut self,
        pass: Id,
        from: Bookmark,
        record: &mut DeliveryRecord,
        piece: SourcePiece,
    ) -> bool {
        if (piece.offset as u64).saturating_add(piece.bytes.len() as u64) > self.memory {
            self.warnings.push(ReceiveWarning::ContinuationTooLarge(from));
            return false;
        }
        if piece.offset <= record.start.bytes.len() {
            return self.join(from.id, record, piece);
        }
        let held = Bookmark::after(from.id, &record.start.bytes);
        self.warnings.push(ReceiveWarning::ContinuationWaits { from, held });
        // In the object's record, it would be written again with every other that comes.
        let mut own = self.recall(pass).unwrap_or_default();
        own.waiting.retain(|earlier| earlier.place(from.id) == from);
        own.join(from.id, piece);
        self.history.put(pass, &own);
        let later = LaterPass { record: pass.0, offset: from.offset };
        if !record.later.contains(&later) {
            record.later.push(later);
        }
        if record.later.len() > MOST_WAITING {
            record.later.sort_by_key(|later| later.offset);
            for LaterPass { record, offset } in record.later.drain(MOST_WAITING..) {
                self.history.remove(Id(record));
                let place = Bookmark { id: from.id, offset, check: None };
                self.warnings.push(ReceiveWarning::ContinuationDropped(place));
            }
        }
        false
    }
}
