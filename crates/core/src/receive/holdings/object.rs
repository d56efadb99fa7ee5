//! Works out one object's line from all that concerns it.

use std::sync::Arc;

use cliffless_protocol::ObjectKey;
use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;

use super::joining::Joined;
use super::transmission::Transmission;
use super::{Arriving, HeldKind, HeldStatus, Holding, Receipt};
use crate::receive::ReceiveWarning;
use crate::receive::delivery::{DeliveryRecord, Records};
use crate::source::independent::locate;

/// All that concerns one object. Its line holds for as long as this stays the same.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Evidence {
    /// That of its delivery record, if it has one.
    pub version: Option<i64>,
    /// When that was written, on the storage's clock.
    pub recorded_at: Option<i64>,
    pub transmissions: Vec<Arc<Transmission>>,
    /// The catalogue's entries for those, the oldest first.
    pub entries: Vec<Arc<Entry>>,
    /// A delivered file's, after its place among them.
    pub receipt: Option<(usize, Arc<Receipt>)>,
}

/// What reading an object came to.
#[derive(Default)]
pub(super) struct Reading {
    /// None for a record that is only a part of another object.
    pub holding: Option<Holding>,
    pub bytes_read: u64,
    pub warnings: Vec<ReceiveWarning>,
}

impl Evidence {
    /// Roughly puts objects in order, the oldest first.
    pub fn age(&self) -> impl Ord + use<> {
        let heard = self.transmissions.iter().map(|it| it.stamp.time()).max();
        let receipt = self.receipt.as_ref().map(|&(turn, _)| turn);
        let is_undelivered = heard.is_some() && self.version.is_none();
        (is_undelivered, self.version, heard, receipt)
    }

    /// `read` gives the bytes of a transmission.
    pub fn read(
        &self,
        id: Id,
        records: &Records,
        read: impl Fn(ObjectKey) -> Option<Arriving>,
    ) -> Reading {
        let mut held = self.outline(id);
        if let Some((_, receipt)) = &self.receipt {
            held.name = receipt.name.clone().or(held.name);
            held.kind = Some(HeldKind::File);
            held.status = HeldStatus::Exact;
            held.bytes = receipt.bytes;
            return Reading { holding: Some(held), ..Reading::default() };
        }
        let mut warnings = Vec::new();
        let record = match records.read_stored(id) {
            Ok(Some(stored)) if stored.is_of_continuation => {
                let bytes = stored.record.waiting.iter().map(|piece| piece.bytes.len() as u64);
                return Reading { bytes_read: bytes.sum(), ..Reading::default() };
            }
            Ok(stored) => stored.map(|stored| stored.record).unwrap_or_default(),
            Err(warning) => {
                warnings.push(warning);
                held.status = HeldStatus::Damaged;
                DeliveryRecord::default()
            }
        };
        let undelivered =
            self.transmissions.iter().filter(|it| it.is_undelivered(self.recorded_at));
        let spans = undelivered.filter_map(|it| Some((it.key, it.place.clone()?.1)));
        let joined = Joined::new(records, id, record, spans, read);
        warnings.extend(joined.warnings);
        held.waiting = joined.waiting;
        if !held.waiting.is_empty() {
            held.status = HeldStatus::Waiting;
        }
        held.take_record(&joined.record);
        self.count_missing(&mut held);
        let bytes_read = held.bytes.max(joined.record.start.bytes.len() as u64);
        Reading { holding: Some(held), bytes_read, warnings }
    }

    /// What is known without the object's bytes.
    fn outline(&self, id: Id) -> Holding {
        let mut held = Holding::new(id);
        let listed_name = self.entries.iter().map(|it| &it.name).find(|name| !name.is_empty());
        let own_name = self.transmissions.iter().find_map(|it| it.name.as_ref());
        held.name = own_name.or(listed_name).cloned();
        let listed_kind = self.entries.first().map(|entry| match entry.kind {
            EntryKind::Picture => HeldKind::Picture,
            EntryKind::Payload => HeldKind::Payload,
            EntryKind::File => HeldKind::File,
        });
        held.kind = self.transmissions.iter().find_map(|it| it.kind).or(listed_kind);
        if !self.transmissions.is_empty() {
            held.status = HeldStatus::Incomplete;
        }
        held
    }

    fn count_missing(&self, held: &mut Holding) {
        if held.status == HeldStatus::Exact {
            return;
        }
        let end_sent = self.transmissions.iter().filter_map(|it| it.end_sent).max();
        held.bytes_sent = end_sent.map(|end| end as u64).filter(|&end| end > held.bytes);
        let has_gap = !held.waiting.is_empty();
        if held.status == HeldStatus::Complete && (has_gap || held.bytes_sent.is_some()) {
            held.status = HeldStatus::Partial;
        }
        let counts = |it: &&Arc<Transmission>| has_gap || !held.shows() || !self.is_late_repair(it);
        let transmissions = self.transmissions.iter().filter(counts);
        let Some(latest) = transmissions.max_by_key(|it| it.stamp.time()) else {
            held.packets_sent = self.entries.last().filter(|_| !held.shows()).map(|it| it.packets);
            held.packets = held.packets_sent.map(|_| 0);
            return;
        };
        held.packets_missing = latest.packets_missing;
        // A whole transmission leaves the spool, so an unfinished one that stays may be an old one.
        let is_overtaken = held.status == HeldStatus::Complete
            && latest.place.as_ref().is_some_and(|(_, span)| (span.start as u64) < held.bytes);
        if !latest.is_whole() && !is_overtaken && held.packets_missing.is_none() {
            let entry = self.entries.iter().rfind(|entry| entry.id == latest.key.id);
            held.packets = Some(latest.packets);
            held.packets_sent = entry.map(|entry| entry.packets);
        }
    }

    /// A sender with no uplink adds parity to earlier passes. If one of those had arrived whole and
    /// left the spool, that parity looks like a transmission of which too little has come.
    fn is_late_repair(&self, transmission: &Transmission) -> bool {
        let mut earlier = self.entries.iter().rev().skip(1);
        transmission.place.is_none() && earlier.any(|entry| entry.id == transmission.key.id)
    }
}

impl Holding {
    fn take_record(&mut self, record: &DeliveryRecord) {
        self.name = record.name.clone().or(self.name.take());
        if record.is_picture {
            self.kind = Some(HeldKind::Picture);
        }
        if !record.bodies.is_empty() {
            self.bytes = record.bodies.iter().map(|body| body.len() as u64).sum();
            let is_whole = has_every_part(record);
            self.status = if is_whole { HeldStatus::Complete } else { HeldStatus::Partial };
            return;
        }
        let bytes = &record.start.bytes;
        if bytes.is_empty() {
            // The first release kept only the file of a picture in independent packets.
            if !record.files.is_empty() {
                self.status = HeldStatus::Partial;
            }
            return;
        }
        self.bytes = bytes.len() as u64;
        if *self.kind.get_or_insert(HeldKind::Payload) == HeldKind::Picture {
            let info =
                cliffless_codec::describe(bytes).ok().filter(|it| it.shortest <= bytes.len());
            let Some(info) = info else {
                self.status = self.status.max(HeldStatus::Incomplete);
                return;
            };
            self.size = Some([info.width, info.height]);
            self.lacks = info.lacks(false);
            self.psnr = info.psnr;
            self.focus = info.focus;
        }
        // A record that fails its hash is never stored.
        self.status = match (record.start.complete && self.lacks.is_none(), record.start.check) {
            (false, _) => HeldStatus::Partial,
            (true, None) => HeldStatus::Complete,
            (true, Some(_)) => HeldStatus::Exact,
        };
        self.psnr = self.psnr.filter(|_| self.status != HeldStatus::Exact);
        self.bookmark = (self.status != HeldStatus::Exact).then(|| Bookmark::after(self.id, bytes));
    }
}

/// For a picture in independent packets, of which no two hold the same part.
fn has_every_part(record: &DeliveryRecord) -> bool {
    let places: Vec<_> = record.bodies.iter().filter_map(|body| locate(body)).collect();
    let held: usize = places.iter().map(|(parts, _)| parts.len()).sum();
    places.first().is_some_and(|&(_, all)| held == all)
}
