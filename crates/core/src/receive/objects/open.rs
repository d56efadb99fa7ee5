//! One object that the receiver is following.

use std::io;
use std::time::Duration;

use cliffless_protocol::group;
use cliffless_protocol::independent::PartAssembly;
use cliffless_protocol::prsb::Allowance;
use cliffless_protocol::wire::{Framing, MAX_PACKET_SIZE, Packet};
use cliffless_protocol::{Fields, ObjectKey, ObjectShape, Verdict};

use super::block_job::BlockJobs;
use super::file::FileAssembly;
use super::journal::Journal;
use super::report::{Incomplete, ObjectReport, Recovered, RecoveredBytes};
use crate::receive::Reason;
use crate::receive::spool::Spool;
use crate::source::independent::locate;

const OBJECT_COST: usize = 512;
/// Anything but a file has one journal.
const ONLY_JOURNAL: u32 = 0;

pub(super) enum Assembler {
    Embedded(group::Assembly),
    File(FileAssembly),
    Independent(PartAssembly),
}

/// When a picture is to be on show, and how long before that the waiting stops.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    pub at: Duration,
    pub lead: Duration,
}

pub(super) struct OpenObject {
    key: ObjectKey,
    pub assembler: Assembler,
    /// What a durable spool is still to get. A file's blocks have journals of their own.
    journal: Journal,
    pub packets: u64,
    /// The receiver's packet count when this object last got one.
    pub last_packet: u64,
    pub last_heard: Duration,
    /// Until its first report.
    pub deadline: Option<Deadline>,
    /// Whether a repair was left undone, to be tried again only when the object rests.
    pub bypassed: bool,
    /// The spool is left alone until then, after it failed.
    pub retry_at: Option<Duration>,
    /// The reason for a report that waits for the object's jobs.
    pub postponed: Option<Reason>,
    /// How much it had at its last report.
    reported_length: usize,
}

impl OpenObject {
    pub fn new(key: ObjectKey, now: Duration, deadline: Option<Deadline>) -> Self {
        let assembler = match key.shape {
            ObjectShape::Embedded { rows, several_groups } => {
                Assembler::Embedded(group::Assembly::new(rows, several_groups))
            }
            ObjectShape::Independent { rows, parts } => {
                Assembler::Independent(PartAssembly::new(rows, parts))
            }
            ObjectShape::File(shape) => Assembler::File(FileAssembly::new(key, shape)),
        };
        Self {
            key,
            deadline: deadline.filter(|_| !matches!(assembler, Assembler::File(_))),
            assembler,
            journal: Journal::default(),
            packets: 0,
            last_packet: 0,
            last_heard: now,
            bypassed: false,
            retry_at: None,
            postponed: None,
            reported_length: 0,
        }
    }

    /// Takes up from what the spool has of the object.
    pub fn recall(&mut self, spool: &Spool) -> io::Result<()> {
        if let Assembler::File(file) = &mut self.assembler {
            return file.recall(spool);
        }
        if spool.journals(self.key).is_empty() {
            return Ok(());
        }
        Journal::stored().replay(&**spool.storage(), self.key, ONLY_JOURNAL, |packet| {
            if let Ok((key, fields)) = Fields::read_with(&packet, locate)
                && key == self.key
            {
                self.insert(self.last_heard, &packet, fields, false);
            }
        })
    }

    /// Holds a packet, and with `to_spool` queues it for the spool too.
    pub fn insert(
        &mut self,
        now: Duration,
        packet: &Packet<'_>,
        fields: Fields<'_>,
        to_spool: bool,
    ) -> Verdict {
        let verdict = match (&mut self.assembler, fields) {
            (Assembler::Embedded(assembly), Fields::Embedded(body, payload)) => {
                assembly.insert(body, payload)
            }
            (Assembler::Independent(assembly), Fields::Independent(parts)) => {
                assembly.insert(parts, packet.body)
            }
            (Assembler::File(file), Fields::File(header)) => file.insert(header, packet),
            _ => Verdict::Inconsistent,
        };
        if verdict == Verdict::Used {
            // A journal has the full header, which the largest compact packets do not fit.
            let fits = packet.body.len() + Framing::FULL.overhead() <= MAX_PACKET_SIZE;
            if to_spool && fits && !matches!(self.assembler, Assembler::File(_)) {
                self.journal.push(packet);
            }
            self.packets += 1;
            self.last_heard = now;
        }
        verdict
    }

    pub fn memory(&self) -> usize {
        let assembled = match &self.assembler {
            Assembler::Embedded(assembly) => assembly.memory(),
            Assembler::Independent(assembly) => assembly.memory(),
            Assembler::File(file) => file.memory(),
        };
        OBJECT_COST + assembled + self.journal.memory()
    }

    pub fn is_complete(&self) -> bool {
        match &self.assembler {
            Assembler::Embedded(assembly) => assembly.is_complete(),
            Assembler::Independent(assembly) => assembly.is_complete(),
            Assembler::File(file) => file.is_complete(),
        }
    }

    /// While it has, it can be neither reported nor evicted.
    pub fn has_jobs_out(&self) -> bool {
        matches!(&self.assembler, Assembler::File(file) if file.has_jobs_out())
    }

    /// When and why the receiver will stop waiting, if no packet comes first.
    pub fn due(&self, quiet: Duration) -> (Duration, Reason) {
        let quiet_at = self.retry_at.unwrap_or(self.last_heard.saturating_add(quiet));
        match self.deadline.map(|deadline| deadline.at.saturating_sub(deadline.lead)) {
            Some(deadline) if deadline < quiet_at => (deadline, Reason::Deadline),
            _ => (quiet_at, Reason::Quiet),
        }
    }

    /// Decodes what can be. If it `is_resting`, no more packets are expected for now.
    pub fn advance(
        &mut self,
        spool: &mut Spool,
        jobs: &mut BlockJobs,
        is_resting: bool,
        allowance: &Allowance,
    ) -> io::Result<()> {
        if let Assembler::Embedded(assembly) = &mut self.assembler
            && (is_resting || !self.bypassed)
        {
            assembly.advance(is_resting, allowance);
            self.bypassed = allowance.has_bypassed();
        }
        if !is_resting && self.retry_at.is_some() {
            return Ok(());
        }
        let Assembler::File(file) = &mut self.assembler else {
            return self.journal.shelve(spool, self.key, ONLY_JOURNAL);
        };
        file.advance(spool, jobs, is_resting)?;
        if is_resting || file.is_complete() {
            jobs.free_workspace();
        }
        if is_resting { file.shelve(spool) } else { Ok(()) }
    }

    /// What there is to say that has not been said.
    pub fn report(&mut self, reason: Reason) -> Option<ObjectReport> {
        let due = self.deadline.take().map(|deadline| deadline.at);
        let (key, packets) = (self.key, self.packets);
        let incomplete = Incomplete { id: key.id, reason, packets, missing: None, size: None };
        let mut is_unchanged =
            |length| length == std::mem::replace(&mut self.reported_length, length);
        let coded = match &self.assembler {
            Assembler::File(file) if file.is_complete() => {
                return Some(ObjectReport::File { key, packets });
            }
            Assembler::File(file) => {
                let (missing, size) = (Some(file.missing()), Some(file.size()));
                return Some(ObjectReport::Incomplete(Incomplete { missing, size, ..incomplete }));
            }
            Assembler::Independent(assembly) => {
                if is_unchanged(assembly.bodies().len()) {
                    return None;
                }
                let bodies = assembly.bodies().map(Vec::from).collect();
                RecoveredBytes::Independent { bodies, is_complete: assembly.is_complete() }
            }
            Assembler::Embedded(assembly) => {
                let length = assembly.stream_length();
                if length > 0 && is_unchanged(length) {
                    return None;
                }
                let Some(prefix) = assembly.prefix() else {
                    return Some(ObjectReport::Incomplete(incomplete));
                };
                RecoveredBytes::Prefix { prefix, map: assembly.map().clone() }
            }
        };
        Some(ObjectReport::Recovered(Recovered { key, coded, reason, packets, due }))
    }
}
