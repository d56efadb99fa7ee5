//! The promise that stored packets are not lost.
//!
//! At each step, whatever leaves the spool must be whole or have a warning. At the end, the folder
//! must hold at least what a receiver with no troubles makes of all the packets that were stored.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::successors;
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{
    Inbox, ReceiveEvent, ReceiveSettings, Receiver, Recovered, RecoveredBytes,
};
use cliffless_core::storage::MemoryStorage;
use cliffless_protocol::group::DESCRIPTOR_BYTES;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, ObjectKey};

use super::{Breach, Judge, Promise, Tally, Verdict, require};
use crate::disk::Disk;
use crate::scenario::Scenario;
use crate::troubles::Trouble::*;

/// More bytes than any picture or payload has.
const LONGEST_PREFIX: usize = 5000;

/// More bytes than any preamble and manifest take here.
const LONGEST_MANIFEST: usize = 32;

#[derive(Default)]
pub(super) struct Stored {
    /// The transmissions that the receiver has had all of.
    pub whole: BTreeSet<Id>,
    /// Those that were damaged on the disk, or dropped with a warning.
    pub excused: BTreeSet<Id>,
    /// Those that a warning says can no longer be refined.
    pub forgotten: BTreeSet<Id>,
    /// Objects with the compact header, and those that they became part of.
    pub merged: BTreeMap<Id, Id>,
    /// Those with that header that owe only the levels with a spare shard.
    pub joined: BTreeSet<Id>,
    /// Pictures of which some prefix was too short to show.
    pub too_short: BTreeSet<Id>,
    /// The most that the present receiver has recovered of each object.
    recovered: BTreeMap<Id, u64>,
    /// Those whose records have left the storage. A crash can come before the warning.
    records_removed: Vec<Id>,
    journalled: Vec<Vec<u8>>,
    heard: Vec<Vec<u8>>,
    most_bytes: BTreeMap<Id, u64>,
    /// The versions in the folder that had an event. A crash can come between the two.
    announced: BTreeSet<usize>,
}

impl Stored {
    pub fn note_recovery(&mut self, recovered: &Recovered) {
        if recovered.prefix().is_none_or(|prefix| prefix.content != Content::Continuation) {
            let most = self.recovered.entry(recovered.key.id).or_default();
            *most = (recovered.length() as u64).max(*most);
        }
    }

    pub fn note_delivery(&mut self, id: Id, bytes: u64, version: usize) {
        let most = self.most_bytes.entry(id).or_default();
        *most = bytes.max(*most);
        self.announced.insert(version);
    }
}

impl Judge {
    pub fn saw_arrive_intact(&mut self, packet: Vec<u8>) {
        self.stored.heard.push(packet);
    }

    /// For a bit that was flipped under this name in the receiver's storage.
    pub fn saw_damage(&mut self, name: &str) {
        // These only describe objects, so damage to them excuses the loss of none.
        if ["catalogue", "receipts", "accounts", "replays"]
            .iter()
            .any(|list| name.starts_with(list))
        {
            return;
        }
        let id = name.trim_start_matches("delivered/")[..8].parse();
        self.stored.excused.insert(id.unwrap());
    }

    pub fn saw_crash(&mut self) {
        self.tally.receiver_crashes += 1;
        self.stored.recovered.clear();
        self.stored.forgotten.extend(self.stored.records_removed.drain(..));
    }

    /// A receiver that ends well has delivered all that it recovered, spool or no spool.
    pub(super) fn check_recoveries(&mut self, has_ended_well: bool) -> Verdict {
        for (id, bytes) in std::mem::take(&mut self.stored.recovered) {
            let got = self.stored.most_bytes.get(&id);
            let is_unfit =
                got.is_none() && self.stored.too_short.contains(&id) || self.is_of_twins(id);
            require(
                !has_ended_well || is_unfit || self.is_kept(id, bytes),
                Promise::StoredIsKept,
                || format!("{bytes} bytes of {id} were recovered, and the folder has {got:?}"),
            )?;
        }
        Ok(())
    }

    pub fn check_spool(&mut self, disk: &Disk) -> Verdict {
        let state = &mut *disk.state();
        self.stored.journalled.append(&mut state.stored_packets);
        let removed = std::mem::take(&mut state.removed);
        let record = |name: &String| name.strip_prefix("delivered/")?.parse::<Id>().ok();
        self.stored.records_removed.extend(removed.iter().filter_map(record));
        for ObjectKey { id, .. } in removed.iter().filter_map(|name| name.parse().ok()) {
            // The warning of a receiver that has just died is not seen.
            if state.is_dead && !self.stored.whole.contains(&id) && !self.folder.has_file(id) {
                self.stored.excused.insert(id);
            }
            let is_explained = !state.is_durable
                || self.stored.whole.contains(&id)
                || self.stored.excused.contains(&id)
                || self.stored.merged.contains_key(&id)
                || self.folder.has_file(id);
            require(is_explained, Promise::StoredIsKept, || {
                format!("{id} left the spool unfinished")
            })?;
        }
        Ok(())
    }

    pub fn conclude(self, scenario: &Scenario) -> Result<Tally, Breach> {
        let mut journal_settings = ReceiveSettings::default();
        journal_settings.packet_size = 0;
        self.check_against(journal_settings, &self.stored.journalled, false)?;
        // A receiver that was never short of anything owes all that it heard.
        let was_short = scenario.troubles.has_any(&[ReceiverCrash, Eviction, FullDisk, SmallSpool]);
        if !was_short && !scenario.has_short_ids() {
            self.check_against(scenario.ample_receive_settings(), &self.stored.heard, true)?;
        }
        Ok(self.tally)
    }

    fn check_against(&self, settings: ReceiveSettings, input: &[Vec<u8>], framed: bool) -> Verdict {
        let (storage, inbox) = (Arc::new(MemoryStorage::new()), Arc::new(<Inbox>::new()));
        let mut untroubled = Receiver::new(settings, 0, storage, inbox).unwrap();
        input.iter().for_each(|bytes| untroubled.handle_input(Duration::ZERO, 0, bytes, framed));
        untroubled.finish(Duration::ZERO);
        let mut checked_bytes = BTreeMap::new();
        while let Some(event) = untroubled.poll_event() {
            match event {
                ReceiveEvent::Work(job) => untroubled.handle_result(job.run()),
                ReceiveEvent::Recovered(recovered) => {
                    checked_bytes.insert(recovered.key.id, bytes_with_a_spare(&recovered));
                }
                ReceiveEvent::Delivered(owed) => {
                    let (id, bytes) = (owed.id, owed.bytes);
                    let got = self.stored.most_bytes.get(&id);
                    let mut wholes = successors(Some(id), |id| self.stored.merged.get(id).copied());
                    let is_kept = wholes.any(|whole| match self.stored.joined.contains(&whole) {
                        true => {
                            checked_bytes[&id] == 0
                                || self.is_kept(whole, bytes.min(checked_bytes[&id]))
                        }
                        false => self.is_kept(whole, bytes),
                    });
                    let evidence = || {
                        format!(
                            "the packets of {id} give {bytes} bytes, and the folder has {got:?}"
                        )
                    };
                    require(is_kept, Promise::StoredIsKept, evidence)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether the folder has so many bytes of an object, or a warning has said why not.
    fn is_kept(&self, id: Id, bytes: u64) -> bool {
        let got = self.stored.most_bytes.get(&id);
        got >= Some(&bytes)
            || got.is_some() && self.is_among(&self.stored.forgotten, id)
            || self.is_among(&self.stored.excused, id)
            || self.is_unannounced(id, bytes)
    }

    /// Whether the object, or a continuation of it, is among these.
    fn is_among(&self, ids: &BTreeSet<Id>, id: Id) -> bool {
        let continues_it = |other: &Id| {
            let continues =
                self.transmissions.get(other).and_then(|sent| sent.consignment.continues);
            continues.is_some_and(|from| from.id == id)
        };
        ids.iter().any(|other| *other == id || continues_it(other))
    }

    /// Whether the folder has a version of at least so many bytes, which no event told of.
    fn is_unannounced(&self, id: Id, bytes: u64) -> bool {
        let mut versions = self.folder.versions_of(id).into_iter();
        versions.any(|version| {
            let is_of_length = |length| {
                self.candidates(id)
                    .any(|(_, cargo)| cargo.begins_with(&version.arrival, length, false))
            };
            !self.stored.announced.contains(&version.number)
                && (bytes as usize..=LONGEST_PREFIX.max(bytes as usize)).any(is_of_length)
        })
    }
}

/// The source in the levels that have more shards than they need, for an object of one group.
fn bytes_with_a_spare(recovered: &Recovered) -> u64 {
    let RecoveredBytes::Prefix { map, .. } = &recovered.coded else { return 0 };
    let shards = map.heard.get(&0).map_or(0, Vec::len);
    let checked = map.levels.iter().take_while(|level| level.k < shards);
    let stream: usize =
        checked.map(|level| level.capacity(1).saturating_sub(DESCRIPTOR_BYTES)).sum();
    stream.saturating_sub(LONGEST_MANIFEST) as u64
}
