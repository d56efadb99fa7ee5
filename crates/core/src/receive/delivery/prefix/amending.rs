//! Writes an object again from its record: under its name, or as one file in place of two.

use cliffless_protocol::wire::Id;

use super::PrefixSaver;
use crate::receive::delivery::history::LastDelivery;
use crate::receive::delivery::independent;
use crate::receive::delivery::record::DeliveryRecord;
use crate::receive::{Delivered, Reason, ReceiveError, Status};

type Amended = Result<Option<Delivered>, ReceiveError>;

impl PrefixSaver {
    /// Whether anything is kept of what was delivered under this id.
    pub fn has_record(&self, id: Id) -> bool {
        self.history.contains(id)
    }

    /// Renames an object that went by its id.
    pub fn give_name(&mut self, id: Id, name: String) -> Amended {
        match self.recall_shown(id) {
            Some(record) if record.name.is_none() => {
                self.write_again(id, DeliveryRecord { name: Some(name), ..record }, Reason::Named)
            }
            _ => Ok(None),
        }
    }

    /// Leaves one file, with the best of what `part` and `whole` have had.
    pub fn absorb(&mut self, part: Id, whole: Id) -> Amended {
        let Some(absorbed) = self.recall_shown(part) else { return Ok(None) };
        let record = match self.recall(whole) {
            Some(record) => self.combine(whole, record, absorbed),
            None => Some(absorbed),
        };
        // Spare shards speak only for their own levels. Two that differ further on keep their files.
        let Some(record) = record else { return Ok(None) };
        let delivered = self.write_again(whole, record, Reason::Merged)?;
        if delivered.is_some() {
            self.history.remove(part);
            self.recent.note(part, None);
        }
        Ok(delivered)
    }

    /// An object's record, unless it has nothing to show, or its file has made room for newer ones.
    fn recall_shown(&mut self, id: Id) -> Option<DeliveryRecord> {
        if self.history.last_delivery(id).is_some_and(|last| last.is_removed) {
            return None;
        }
        self.recall(id).filter(|record| !record.start.bytes.is_empty() || !record.bodies.is_empty())
    }

    /// One record for two, unless their bytes disagree.
    fn combine(
        &self,
        id: Id,
        mut whole: DeliveryRecord,
        part: DeliveryRecord,
    ) -> Option<DeliveryRecord> {
        if !part.bodies.is_empty() {
            whole = independent::combine(whole, &part.bodies, self.memory)?;
        } else if !whole.agrees_with(&part.start.bytes) || !whole.join(id, part.start).is_empty() {
            return None;
        }
        whole.is_picture |= part.is_picture;
        whole.name = whole.name.or(part.name);
        whole.files.extend(part.files);
        whole.later.extend(part.later);
        Some(whole)
    }

    /// The record is kept only if it is written, so that a failure can be tried again.
    fn write_again(&mut self, id: Id, mut record: DeliveryRecord, reason: Reason) -> Amended {
        let last = self.history.last_delivery(id);
        let written = if record.bodies.is_empty() {
            // A picture that has been shown was paid for by the packets that it had then.
            let heard = if record.files.is_empty() && last.is_none() { 0 } else { u64::MAX };
            self.write(id, &mut record, heard)
        } else {
            let is_complete = last.is_some_and(|last| last.status != Status::Partial);
            self.write_independent(id, &mut record, is_complete).map(Some)
        };
        match written {
            Ok(Some(written)) => {
                record.is_behind = false;
                self.history.put(id, &record);
                let packets = last.map_or(0, |LastDelivery { packets, .. }| packets);
                Ok(Some(self.note_delivery(id, record, written, reason, packets)))
            }
            Err(error) if error.is_worth_retrying() => Err(error),
            // Any other failure was reported when its packets came.
            Ok(None) | Err(_) => Ok(None),
        }
    }
}
