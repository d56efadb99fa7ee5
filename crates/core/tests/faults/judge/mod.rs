//! Watches everything that happens, and says when a promise is broken.

mod stored;
mod tally;
mod twins;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;
use std::sync::Arc;

use cliffless_core::receive::{
    Delivered, ReceiveCounts, ReceiveError, ReceiveEvent, ReceiveWarning, Status,
};
use cliffless_core::send::{PictureBudget, SendKind, Sending};
use cliffless_fec::rs::MAX_SHARDS;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use stored::Stored;
pub use tally::Tally;
use twins::Twins;

use crate::cargo::Cargo;
use crate::folder::Folder;
use crate::scenario::Scenario;
use crate::stream::Camera;
use crate::troubles::Trouble;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promise {
    /// What is delivered is what was sent, and all of it if it is called exact or complete.
    WhatWasSent,
    /// A delivered file never gets worse.
    NeverWorse,
    /// Packets that were stored are not lost, unless a warning says so.
    StoredIsKept,
    /// An object that is noted as sent was really sent.
    NotedWasSent,
    /// Memory stays within its limit.
    WithinMemory,
    /// No packet is counted as lost or damaged on a link that lost or damaged none.
    TrueCounts,
    /// What was sent through a diode is delivered or reported, and no more is reported than that.
    AllAccountedFor,
    /// Encryption hides names, repeats no nonce, and lets nothing be delivered twice.
    Secrecy,
}

#[derive(Debug)]
pub struct Breach {
    pub promise: Promise,
    evidence: String,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is broken: {}", self.promise, self.evidence)
    }
}

pub type Verdict = Result<(), Breach>;

pub fn require(holds: bool, promise: Promise, evidence: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(Breach { promise, evidence: evidence() }) }
}

/// What an item is of.
#[derive(Clone, Copy, Debug)]
pub struct Consignment {
    pub cargo: usize,
    pub continues: Option<Bookmark>,
}

/// What the senders have done under one id.
struct Transmission {
    consignment: Consignment,
    planned_packets: u64,
    /// Those that have left. A crash makes a sender repeat some.
    sent_packets: HashSet<Vec<u8>>,
}

pub struct Judge {
    pub cargo: Vec<Cargo>,
    pub camera: Option<Camera>,
    pub tally: Tally,
    pub twins: Twins,
    folder: Arc<Folder>,
    /// If not, the receiver's ids are its own, and a delivery may be of any cargo.
    ids_are_shared: bool,
    memory_limit: usize,
    independent_packets: u64,
    transmissions: BTreeMap<Id, Transmission>,
    /// Each cargo, with each length at which one of its transmissions ends.
    ends: BTreeSet<(usize, u64)>,
    /// The bytes behind each file in the folder, as last announced.
    file_bytes: BTreeMap<usize, u64>,
    stored: Stored,
}

impl Judge {
    pub fn new(scenario: &Scenario, folder: Arc<Folder>, camera: Option<Camera>) -> Self {
        Self {
            cargo: Vec::new(),
            camera,
            tally: Tally::default(),
            twins: Twins::default(),
            folder,
            ids_are_shared: !scenario.has_short_ids(),
            memory_limit: scenario.memory,
            independent_packets: match scenario.budget {
                PictureBudget::Packets(packets) => packets as u64,
                _ => 0,
            },
            transmissions: BTreeMap::new(),
            ends: BTreeSet::new(),
            file_bytes: BTreeMap::new(),
            stored: Stored::default(),
        }
    }

    pub fn saw_sending(&mut self, consignment: Consignment, sending: &Sending) {
        // Repair repeats independent packets, and the compact header's shards.
        let distinct = match sending.kind {
            SendKind::Independent => self.independent_packets,
            _ if !self.ids_are_shared => MAX_SHARDS as u64,
            _ => u64::MAX,
        };
        let planned_packets = sending.packets.min(distinct);
        let fresh = Transmission { consignment, planned_packets, sent_packets: HashSet::new() };
        let known = self.transmissions.entry(sending.id).or_insert(fresh);
        // After a crash, a pass may give an instalment a smaller share than the last one did.
        if sending.details.curve.is_some() {
            known.planned_packets = planned_packets;
            self.tally.in_passes += 1;
        }
        let end = match consignment.continues {
            Some(from) => {
                let heading = Bookmark { check: None, ..from }.continuation(&vec![0; from.offset]);
                from.offset as u64 + sending.bytes - heading.unwrap().len() as u64
            }
            None => sending.bytes,
        };
        self.ends.insert((consignment.cargo, end));
        self.tally.resumed += u64::from(sending.resumed);
        self.tally.independent += u64::from(sending.kind == SendKind::Independent);
    }

    pub fn saw_leave(&mut self, id: Id, packet: &[u8]) {
        self.transmissions.entry(id).and_modify(|sent| _ = sent.sent_packets.insert(packet.into()));
    }

    /// The cargo that the receiver knows by this id.
    pub fn cargo_of(&self, id: Id) -> Option<usize> {
        let transmission = self.transmissions.get(&id).filter(|_| self.ids_are_shared)?;
        Some(transmission.consignment.cargo)
    }

    /// The cargo that something under this id may be of.
    fn candidates(&self, id: Id) -> impl Iterator<Item = (usize, &Cargo)> {
        let is_possible = move |&(number, _): &(usize, _)| {
            !self.ids_are_shared || self.cargo_of(id) == Some(number)
        };
        self.cargo.iter().enumerate().filter(is_possible)
    }

    pub fn check_event(&mut self, event: &ReceiveEvent) -> Verdict {
        match event {
            ReceiveEvent::Delivered(delivered) => return self.check_delivery(delivered),
            ReceiveEvent::Stream(output) => {
                self.tally.stream_outputs += 1;
                let is_real =
                    self.camera.as_ref().is_some_and(|camera| camera.has_made(output.bytes()));
                let evidence = || {
                    format!("the player gets {} bytes that were never sent", output.bytes().len())
                };
                return require(is_real, Promise::WhatWasSent, evidence);
            }
            ReceiveEvent::Recovered(recovered) => {
                self.tally.count_reason(recovered.reason);
                self.stored.note_recovery(recovered);
                if recovered.is_complete() {
                    self.stored.whole.insert(recovered.key.id);
                }
            }
            ReceiveEvent::Warning(ReceiveWarning::SpoolFull(id)) => {
                self.tally.dropped_from_spool += 1;
                self.stored.excused.insert(*id);
            }
            ReceiveEvent::Warning(ReceiveWarning::Mixed(id)) => {
                self.tally.mixes_found += 1;
                self.stored.excused.insert(*id);
            }
            ReceiveEvent::Warning(ReceiveWarning::Forgotten(id)) => {
                self.stored.forgotten.insert(*id);
            }
            ReceiveEvent::Warning(ReceiveWarning::TooFewPackets(id)) => {
                self.stored.too_short.insert(*id);
            }
            ReceiveEvent::Finished(outcome) => return self.check_recoveries(outcome.is_ok()),
            ReceiveEvent::Warning(ReceiveWarning::Doubtful(id)) => {
                _ = self.twins.doubted.insert(*id)
            }
            ReceiveEvent::Warning(ReceiveWarning::Separated { id, from, .. }) => {
                self.twins.saw_packets_move(*from, *id);
                self.stored.excused.insert(*from);
            }
            ReceiveEvent::Joined(id) => _ = self.stored.joined.insert(*id),
            ReceiveEvent::Merged { from, into } => {
                self.tally.merged += 1;
                self.stored.merged.insert(*from, *into);
                self.twins.saw_packets_move(*from, *into);
            }
            ReceiveEvent::Warning(ReceiveWarning::BadRecord { .. }) => self.tally.bad_records += 1,
            ReceiveEvent::Failed {
                error: ReceiveError::Storage(_) | ReceiveError::Destination(_),
                ..
            } => {
                self.tally.failed_writes += 1;
            }
            ReceiveEvent::Failed { id, error, .. } => {
                let is_explained = self.stored.excused.contains(id) || !self.ids_are_shared;
                return require(is_explained, Promise::StoredIsKept, || format!("{id}: {error}"));
            }
            _ => {}
        }
        Ok(())
    }

    fn check_delivery(&mut self, delivered: &Delivered) -> Verdict {
        let &Delivered { id, status, bytes, .. } = delivered;
        let version = self.folder.version_at(delivered.path.as_ref().unwrap());
        let is_right = |(number, cargo): (usize, &Cargo)| {
            let is_complete = status != Status::Partial;
            cargo.begins_with(&version.arrival, bytes as usize, is_complete)
                && (!is_complete || self.ends.contains(&(number, bytes)))
                && (status != Status::Exact || cargo.is_exactly(&version.arrival))
        };
        let evidence =
            || format!("{bytes} bytes of {id} are called {status:?}, and are not what was sent");
        let is_right = self.candidates(id).any(is_right);
        require(is_right || self.is_of_twins(id), Promise::WhatWasSent, evidence)?;
        if !self.ids_are_shared {
            self.tally.count_compact(status, is_right, self.twins.doubted.contains(&id));
        }

        let before = self.file_bytes.insert(version.file, bytes).unwrap_or(0);
        require(bytes >= before, Promise::NeverWorse, || {
            format!("{id} falls from {before} bytes to {bytes}")
        })?;
        self.stored.note_delivery(id, bytes, version.number);
        let is_continued = |sent: &Transmission| {
            sent.consignment
                .continues
                .is_some_and(|from| from.id == id && bytes > from.offset as u64)
        };
        self.tally.count_delivery(delivered, self.transmissions.values().any(is_continued));
        Ok(())
    }

    fn is_of_twins(&self, id: Id) -> bool {
        !self.ids_are_shared && self.twins.may_have_mixed(id)
    }

    /// For cargo that a sender's ledger notes as sent.
    pub fn check_noted_as_sent(&mut self, cargo: usize) -> Verdict {
        self.tally.noted += 1;
        let went = |(&id, sent): (&Id, &Transmission)| {
            sent.consignment.cargo == cargo
                && (sent.sent_packets.len() as u64 >= sent.planned_packets || self.has_all_of(id))
        };
        let evidence =
            || format!("item{cargo} is noted as sent, and some of its packets never were");
        require(self.transmissions.iter().any(went), Promise::NotedWasSent, evidence)
    }

    /// For a transmission that its sender ends, as the receiver has reported it finished.
    pub fn check_confirmed(&mut self, id: Id) -> Verdict {
        self.tally.confirmed += 1;
        require(self.has_all_of(id), Promise::NotedWasSent, || {
            format!("{id} is confirmed, and not delivered")
        })
    }

    fn has_all_of(&self, id: Id) -> bool {
        let is_continuation = self.transmissions[&id].consignment.continues.is_some();
        self.folder.has_file(id)
            || self.stored.whole.contains(&id)
                && (is_continuation || !self.folder.versions_of(id).is_empty())
    }

    /// For a receiver whose input has ended.
    pub fn check_counts(&self, counts: &ReceiveCounts, scenario: &Scenario) -> Verdict {
        use Trouble::{BitErrors, Echoes, Loss, Outages, ReceiverCrash, SenderCrash};
        let troubles = &scenario.troubles;
        let may_damage = troubles.has(BitErrors);
        // A receiver that starts again has missed packets, and a sender that does may skip some.
        let may_lose = troubles.has_any(&[Loss, Outages, BitErrors, ReceiverCrash, SenderCrash]);
        // Compact shard numbers come round during repair, so an old echo may look like a new packet.
        let is_ambiguous =
            !self.ids_are_shared && scenario.repair.is_some() && troubles.has(Echoes);
        let is_true =
            (may_damage || counts.damaged == 0) && (may_lose || is_ambiguous || counts.lost == 0);
        require(is_true, Promise::TrueCounts, || {
            format!("{} packets are called lost, and {} damaged", counts.lost, counts.damaged)
        })
    }

    /// The limit is that of `docs/reference/limits.md`.
    pub fn check_memory(&self, counts: &ReceiveCounts, jobs_out: usize) -> Verdict {
        // A packet is refused only once its object is past the limit.
        const ONE_PACKET: usize = 2000;
        let (held, limit) = (counts.held_bytes, self.memory_limit);
        // One object may also hold what its packets were repaired to, once all others are evicted.
        // Those with a block in a job cannot be, and such blocks get a quarter of the limit.
        let repaired = if counts.open_objects <= 1 + jobs_out { limit } else { 0 };
        let beyond = repaired + if jobs_out > 0 { limit / 4 } else { 0 };
        require(held <= limit + beyond + ONE_PACKET, Promise::WithinMemory, || {
            format!("{held} bytes are held of {limit}")
        })
    }
}
