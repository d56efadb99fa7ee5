//! Joins what a transmission gave to what is known of its object, decodes that and saves it.

mod amending;
mod joining;

use std::io;
use std::sync::Arc;

use cliffless_codec::{DecodeError, Limits, trees};
use cliffless_media::Loss;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Prefix, payload_check};

pub(in crate::receive) use joining::MOST_WAITING;

use super::history::History;
use super::independent::{self, MergedBodies};
use super::recent::Recent;
use super::record::{DeliveryRecord, SourcePiece};
use super::records::Records;
use crate::receive::{
    Delivered, Destination, Reason, ReceiveError, ReceiveSettings, ReceiveWarning, Recovered,
    RecoveredBytes, Saved, Status,
};
use crate::storage::Storage;
use crate::storage::record::RecordError;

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
    psnr: Option<f64>,
    bookmark: Option<Bookmark>,
}

impl PrefixSaver {
    pub fn new(
        settings: &ReceiveSettings,
        storage: &Arc<dyn Storage>,
        destination: Arc<dyn Destination>,
    ) -> io::Result<Self> {
        Ok(Self {
            destination,
            history: History::open(storage.clone(), settings)?,
            recent: Recent::new(settings.keep),
            max_samples: settings.max_samples,
            memory: settings.memory as u64,
            warnings: Vec::new(),
        })
    }

    pub fn records(&self) -> Records {
        self.history.records.clone()
    }

    /// Stores the records of what has been saved. Until it has, their packets are still needed.
    pub fn store_records(&mut self) -> io::Result<()> {
        self.history.store(&mut self.warnings)
    }

    pub fn take_warnings(&mut self) -> Vec<ReceiveWarning> {
        std::mem::take(&mut self.warnings)
    }

    /// Saves the best there is of the object, unless too little has come to show anything.
    ///
    /// If it `is_followed` by another delivery for the same object, that may be left to do so. The
    /// `listed_name` is the catalogue's, for an object whose own has not arrived.
    pub fn save(
        &mut self,
        recovered: &Recovered,
        is_followed: bool,
        listed_name: Option<&str>,
    ) -> Result<Option<Delivered>, ReceiveError> {
        let listed_name = listed_name.map(str::to_owned);
        let (id, record, written) = match &recovered.coded {
            RecoveredBytes::Independent { bodies, .. } => {
                let id = recovered.key.id;
                let MergedBodies { mut record, is_whole, is_cut } =
                    independent::merge(self.recall(id), recovered, bodies, self.memory);
                self.warnings.extend(is_cut.then_some(ReceiveWarning::TooLarge(id)));
                record.name = record.name.or(listed_name);
                let is_complete = is_whole && !recovered.is_doubtful;
                let written = self.write_independent(id, &mut record, is_complete);
                (id, record, written.map(Some))
            }
            RecoveredBytes::Prefix { prefix, .. } if prefix.content == Content::Frame => {
                return Err(ReceiveError::Undecodable("it is a frame of no video".into()));
            }
            RecoveredBytes::Prefix { prefix, .. } => {
                let Some((id, mut record)) = self.merge(recovered, prefix) else {
                    return Ok(None);
                };
                record.name = record.name.or(listed_name);
                // Decoding a large picture for each of many scraps would cost far more than they did.
                record.is_behind =
                    is_followed && prefix.bytes.len() < record.start.bytes.len() / SCRAP;
                let written = if record.is_behind {
                    Ok(None)
                } else {
                    self.write(id, &mut record, recovered.bytes_heard())
                };
                if let Err(ReceiveError::Mismatch) = written {
                    return self.save_after_mismatch(recovered, prefix, &record);
                }
                (id, record, written)
            }
        };
        self.history.put(id, &record);
        let Some(written) = written? else { return Ok(None) };
        Ok(Some(self.note_delivery(id, record, written, recovered.reason, recovered.packets)))
    }

    /// Makes room for an object that has been written, and describes it.
    fn note_delivery(
        &mut self,
        id: Id,
        record: DeliveryRecord,
        written: Written,
        reason: Reason,
        packets: u64,
    ) -> Delivered {
        let Written { saved, status, bytes, psnr, bookmark } = written;
        self.history.note_delivery(id, status, packets);
        if status == Status::Exact {
            self.history.mark_expendable(id);
        }
        for (oldest, files) in self.recent.note(id, (!saved.is_copy).then_some(&saved.files)) {
            self.history.note_removal(oldest);
            self.warnings
                .extend(self.destination.remove(oldest, &files).err().map(ReceiveWarning::Disk));
        }
        Delivered {
            id,
            name: record.name,
            path: saved.path,
            status,
            reason,
            is_picture: record.is_picture,
            bytes: bytes as u64,
            psnr,
            packets,
            bookmark,
            hash: None,
        }
    }

    /// Nothing of a `record` that fails its hash is kept, and no file has been touched.
    fn save_after_mismatch(
        &mut self,
        recovered: &Recovered,
        prefix: &Prefix,
        record: &DeliveryRecord,
    ) -> Result<Option<Delivered>, ReceiveError> {
        // The earlier passes may be right, so they stay as they were.
        if prefix.content == Content::Continuation {
            return Err(ReceiveError::Mismatch);
        }
        let id = recovered.key.id;
        self.history.remove(id);
        if record.start.bytes.len() == prefix.bytes.len() {
            return Err(ReceiveError::Mismatch);
        }
        // The fault may be in what was kept, as the first release kept it with no checksum.
        self.warnings.push(ReceiveWarning::BadRecord { id, error: RecordError::Damaged });
        self.save(recovered, false, record.name.as_deref())
    }

    fn recall(&mut self, id: Id) -> Option<DeliveryRecord> {
        self.history.get(id).unwrap_or_else(|warning| {
            self.warnings.push(warning);
            None
        })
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
            _ if !complete => Ok(Status::Partial),
            None => Ok(Status::Complete),
            Some(check) if *check == digest() => Ok(Status::Exact),
            Some(_) => Err(ReceiveError::Mismatch),
        };
        let (status, psnr, saved) = if record.is_picture {
            let limits = Limits::for_claim(self.max_samples, heard.max(bytes.len() as u64));
            let picture = match cliffless_codec::decode_marked(bytes, &limits) {
                Err(DecodeError::TooShort) => {
                    self.warnings.push(ReceiveWarning::TooFewPackets(id));
                    return Ok(None);
                }
                decoded => decoded.map_err(ReceiveError::decoding)?,
            };
            let info = cliffless_codec::describe(bytes).map_err(ReceiveError::decoding)?;
            let mut status = status(&|| picture.digest())?;
            if let Some(what) = info.lacks(false).filter(|_| status != Status::Partial) {
                self.warnings.push(ReceiveWarning::LacksMetadata { id, what });
                status = Status::Partial;
            }
            (status, info.psnr, self.destination.save_picture(id, name, picture, &record.files))
        } else {
            let status = status(&|| payload_check(bytes))?;
            (status, None, self.destination.save_payload(id, name, bytes, &record.files))
        };
        let saved = saved.map_err(ReceiveError::destination)?;
        record.files.clone_from(&saved.files);
        let bookmark = (status != Status::Exact).then(|| Bookmark::after(id, bytes));
        Ok(Some(Written { saved, status, bytes: bytes.len(), psnr, bookmark }))
    }

    fn write_independent(
        &self,
        id: Id,
        record: &mut DeliveryRecord,
        is_complete: bool,
    ) -> Result<Written, ReceiveError> {
        let bytes = record.bodies.iter().map(|body| body.len()).sum();
        let limits = Limits::for_claim(self.max_samples, bytes as u64);
        let decoded = trees::decode(record.bodies.iter().map(|body| &body[..]), &limits);
        let trees::DecodedPicture { mut raster, label, .. } =
            decoded.map_err(ReceiveError::decoding)?;
        raster.mark_as_lossy(Loss::default());
        record.is_picture = true;
        if record.name.is_none() && !label.is_empty() {
            record.name = Some(String::from_utf8_lossy(&label).into_owned());
        }
        let name = record.name.as_deref().unwrap_or_default();
        let saved = self.destination.save_picture(id, name, raster, &record.files);
        let saved = saved.map_err(ReceiveError::destination)?;
        record.files.clone_from(&saved.files);
        let status = if is_complete { Status::Complete } else { Status::Partial };
        Ok(Written { saved, status, bytes, psnr: None, bookmark: None })
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use cliffless_protocol::{Map, ObjectKey, ObjectShape};

    use super::*;
    use crate::receive::Inbox;
    use crate::storage::MemoryStorage;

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
                is_doubtful: false,
                opening: 0,
            };
            saver.save(&recovered, *is_followed, None).unwrap().map(|delivered| delivered.bytes)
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
