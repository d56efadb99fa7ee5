//! Joins what a transmission gave to what is known of its object, decodes that and saves it.

use std::io;
use std::sync::Arc;

use cliffless_codec::{DecodeError, Limits, trees};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Prefix, payload_check};

use super::history::History;
use super::recent::Recent;
use super::record::{DeliveryRecord, SourcePiece};
use crate::receive::{
    Delivered, Destination, ReceiveError, ReceiveSettings, ReceiveWarning, Recovered,
    RecoveredBytes, Saved, Status,
};
use crate::storage::{MemoryStorage, Storage};

const HISTORY_IN_MEMORY: u64 = 64 << 20;
/// A delivery is a scrap if its object already has this many times its bytes.
const SCRAP: usize = 8;

pub(super) struct PrefixSaver {
    destination: Arc<dyn Destination>,
    history: History,
    recent: Recent,
    max_samples: Option<u64>,
    /// The most bytes of one object, however many passes add to it.
    memory: u64,
    warnings: Vec<ReceiveWarning>,
}

/// What saving an object's record came to.
struct Written {
    saved: Saved,
    status: Status,
    bytes: usize,
    bookmark: Option<Bookmark>,
}

impl PrefixSaver {
    pub fn new(
        settings: &ReceiveSettings,
        storage: &Arc<dyn Storage>,
        destination: Arc<dyn Destination>,
    ) -> io::Result<Self> {
        let history = if storage.is_durable() {
            History::open(storage.clone(), settings.history_size())?
        } else {
            History::open(Arc::new(MemoryStorage::new()), HISTORY_IN_MEMORY)?
        };
        Ok(Self {
            destination,
            history,
            recent: Recent::new(settings.keep),
            max_samples: settings.max_samples,
            memory: settings.memory as u64,
            warnings: Vec::new(),
        })
    }

    pub fn take_warnings(&mut self) -> Vec<ReceiveWarning> {
        std::mem::take(&mut self.warnings)
    }

    /// Saves the best there is of the object, unless too little has come to show anything.
    ///
    /// If it `is_followed` by another delivery for the same object, that may be left to do so.
    pub fn save(
        &mut self,
        recovered: &Recovered,
        is_followed: bool,
    ) -> Result<Option<Delivered>, ReceiveError> {
        let (id, record, written) = match &recovered.coded {
            RecoveredBytes::Independent { bodies, .. } => {
                let id = recovered.key.id;
                let known = self.recall(id).filter(|known| known.start.bytes.is_empty());
                let mut record = known.unwrap_or_default();
                let written = self.write_independent(recovered, bodies, &mut record);
                (id, record, written.map(Some))
            }
            RecoveredBytes::Prefix { prefix, .. } => {
                let Some((id, mut record)) = self.merge(recovered.key.id, prefix) else {
                    return Ok(None);
                };
                // Decoding a large picture for each of many scraps would cost far more than they did.
                record.is_behind =
                    is_followed && prefix.bytes.len() < record.start.bytes.len() / SCRAP;
                let written = if record.is_behind {
                    Ok(None)
                } else {
                    self.write(id, &mut record, recovered.bytes_heard())
                };
                (id, record, written)
            }
        };
        self.remember(id, &record);
        let Some(Written { saved, status, bytes, bookmark }) = written? else { return Ok(None) };
        for (oldest, files) in self.recent.note(id, (!saved.is_copy).then_some(&saved.files)) {
            self.warnings
                .extend(self.destination.remove(oldest, &files).err().map(ReceiveWarning::Disk));
        }
        Ok(Some(Delivered {
            id,
            name: record.name,
            path: saved.path,
            status,
            reason: recovered.reason,
            is_picture: record.is_picture,
            bytes: bytes as u64,
            packets: recovered.packets,
            bookmark,
            hash: None,
        }))
    }

    fn recall(&mut self, id: Id) -> Option<DeliveryRecord> {
        self.history.get(id).unwrap_or_else(|warning| {
            self.warnings.push(warning);
            None
        })
    }

    fn remember(&mut self, id: Id, record: &DeliveryRecord) {
        self.warnings.extend(self.history.put(id, record).err().map(ReceiveWarning::Disk));
    }

    /// The object that a transmission's prefix adds to, with it added, unless there is nothing new
    /// to show.
    fn merge(&mut self, id: Id, prefix: &Prefix) -> Option<(Id, DeliveryRecord)> {
        let piece = |offset, after, bytes: &[u8]| SourcePiece {
            offset,
            after,
            complete: prefix.is_complete(),
            check: prefix.manifest.as_ref().and_then(|manifest| manifest.check),
            bytes: bytes.into(),
        };
        let name = prefix.name().map(str::to_owned);
        match prefix.content {
            Content::Continuation => {
                let (from, bytes) = Bookmark::split(&prefix.bytes)?;
                let mut record = self.recall(from.id).unwrap_or_default();
                record.name = record.name.or(name);
                let piece = piece(from.offset, from.check, bytes);
                if self.continue_with(from, &mut record, piece) || record.is_behind {
                    return Some((from.id, record));
                }
                self.remember(from.id, &record);
                None
            }
            Content::Picture | Content::Payload => {
                if prefix.is_of_later_version {
                    self.warnings.push(ReceiveWarning::LaterVersion(id));
                }
                let known = self.recall(id).filter(|known| known.agrees_with(&prefix.bytes));
                let mut record = known.unwrap_or_default();
                record.is_picture = prefix.content == Content::Picture;
                record.name = record.name.or(name);
                record.join(id, piece(0, None, &prefix.bytes));
                Some((id, record))
            }
            _ => None,
        }
    }

    /// Joins a continuation to its object, or warns why it cannot.
    fn continue_with(
        &mut self,
        from: Bookmark,
        record: &mut DeliveryRecord,
        piece: SourcePiece,
    ) -> bool {
        if (piece.offset as u64).saturating_add(piece.bytes.len() as u64) > self.memory {
            self.warnings.push(ReceiveWarning::ContinuationTooLarge(from));
            return false;
        }
        let has_joined = record.join(from.id, piece);
        record.shed(self.memory);
        if !has_joined {
            let held = Bookmark::after(from.id, &record.start.bytes);
            self.warnings.push(ReceiveWarning::ContinuationWaits { from, held });
        }
        has_joined
    }

    fn write(
        &mut self,
        id: Id,
        record: &mut DeliveryRecord,
        heard: u64,
    ) -> Result<Option<Written>, ReceiveError> {
        let SourcePiece { bytes, complete, check, .. } = &record.start;
        let name = record.name.as_deref().unwrap_or_default();
        let status = |digest: &dyn Fn() -> [u8; 16]| match check {
            _ if !complete => Status::Partial,
            Some(check) if *check == digest() => Status::Exact,
            _ => Status::Complete,
        };
        let (status, saved) = if record.is_picture {
            let limits = Limits::for_claim(self.max_samples, heard.max(bytes.len() as u64));
            let picture = match cliffless_codec::decode(bytes, &limits) {
                Err(DecodeError::TooShort) => {
                    self.warnings.push(ReceiveWarning::TooFewPackets(id));
                    return Ok(None);
                }
                decoded => decoded.map_err(ReceiveError::decoding)?,
            };
            let status = status(&|| picture.digest());
            (status, self.destination.save_picture(id, name, picture, &record.files))
        } else {
            let status = status(&|| payload_check(bytes));
            (status, self.destination.save_payload(id, name, bytes, &record.files))
        };
        let saved = saved.map_err(ReceiveError::destination)?;
        record.files.clone_from(&saved.files);
        let bookmark = (status != Status::Exact).then(|| Bookmark::after(id, bytes));
        Ok(Some(Written { saved, status, bytes: bytes.len(), bookmark }))
    }

    fn write_independent(
        &self,
        recovered: &Recovered,
        bodies: &[Vec<u8>],
        record: &mut DeliveryRecord,
    ) -> Result<Written, ReceiveError> {
        let limits = Limits::for_claim(self.max_samples, recovered.bytes_heard());
        let decoded = trees::decode(bodies.iter().map(Vec::as_slice), &limits);
        let trees::DecodedPicture { raster, label, .. } =
            decoded.map_err(ReceiveError::decoding)?;
        record.is_picture = true;
        if record.name.is_none() && !label.is_empty() {
            record.name = Some(String::from_utf8_lossy(&label).into_owned());
        }
        let name = record.name.as_deref().unwrap_or_default();
        let saved = self.destination.save_picture(recovered.key.id, name, raster, &record.files);
        let saved = saved.map_err(ReceiveError::destination)?;
        record.files.clone_from(&saved.files);
        let status = if recovered.is_complete() { Status::Complete } else { Status::Partial };
        Ok(Written { saved, status, bytes: recovered.length(), bookmark: None })
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use cliffless_protocol::{Map, ObjectKey, ObjectShape};

    use super::*;
    use crate::receive::{Inbox, Reason};

    const SOURCE: [u8; 3000] = [7; 3000];

    /// Saves parts of [`SOURCE`], each with whether another follows, and gives the lengths written.
    fn written(parts: &[(Range<usize>, bool)]) -> Vec<Option<u64>> {
        let settings = ReceiveSettings { memory: 2000, ..ReceiveSettings::default() };
        let storage: Arc<dyn Storage> = Arc::new(MemoryStorage::new());
        let mut saver = PrefixSaver::new(&settings, &storage, Arc::new(<Inbox>::new())).unwrap();
        let save = |(part, is_followed): &(Range<usize>, bool)| {
            let from = Bookmark::after(Id(0), &SOURCE[..part.start]);
            let (content, bytes) = match part.start {
                0 => (Content::Payload, SOURCE[..part.end].to_vec()),
                _ => (Content::Continuation, from.continuation(&SOURCE[..part.end]).unwrap()),
            };
            let shape = ObjectShape::Embedded { rows: 8, several_groups: false };
            let prefix = Prefix { content, is_of_later_version: false, bytes, manifest: None };
            let recovered = Recovered {
                key: ObjectKey { id: Id(part.start as u32), shape },
                coded: RecoveredBytes::Prefix { prefix, map: Map::default() },
                reason: Reason::End,
                packets: 1,
                due: None,
            };
            saver.save(&recovered, *is_followed).unwrap().map(|delivered| delivered.bytes)
        };
        parts.iter().map(save).collect()
    }

    #[test]
    fn scraps_in_a_row_are_written_once_even_if_the_last_does_not_fit() {
        let parts = [(0..1000, true), (1000..1001, true), (1001..1002, true), (1500..1501, false)];
        assert_eq!(written(&parts), [Some(1000), None, None, Some(1002)]);
    }

    #[test]
    fn continuations_cannot_outgrow_the_memory() {
        let parts = [(0..1000, false), (1000..2000, false), (2000..3000, false)];
        assert_eq!(written(&parts), [Some(1000), Some(2000), None]);
    }
}
