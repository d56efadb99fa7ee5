//! One object that the receiver is following.

mod recall;

use std::time::Duration;
use std::{io, mem};

use cliffless_protocol::group;
use cliffless_protocol::independent::PartAssembly;
use cliffless_protocol::prsb::Allowance;
use cliffless_protocol::wire::{Framing, MAX_PACKET_SIZE, Packet};
use cliffless_protocol::{Fields, ObjectKey, ObjectShape, Verdict};

use super::block_job::BlockJobs;
use super::compact::Standing;
use super::file::FileAssembly;
use super::journal::Journal;
use super::parked::Parked;
use super::report::{Incomplete, ObjectReport, Recovered, RecoveredBytes};
use crate::receive::spool::Spool;
use crate::receive::{Reason, ReceiveWarning};

const OBJECT_COST: usize = 512;
/// Anything but a file has one journal.
pub(in crate::receive) const ONLY_JOURNAL: u32 = 0;
/// While its pass goes on, an object is reported again when its packets have grown by one part in
/// this many, or after this many times the usual quiet.
const GROWTH_PART: u64 = 4;
const QUIETS_IN_A_PASS: u32 = 16;

pub(super) enum Assembler {
    Embedded(group::Assembly),
    File(FileAssembly),
    Independent(PartAssembly),
    Parked(Parked),
}

impl Assembler {
    fn new(key: ObjectKey) -> Self {
        match key.shape {
            ObjectShape::Embedded { rows, several_groups } => {
                Self::Embedded(group::Assembly::new(rows, several_groups))
            }
            ObjectShape::Staged { rows } => Self::Embedded(group::Assembly::staged(rows)),
            ObjectShape::Independent { rows, parts } => {
                Self::Independent(PartAssembly::new(rows, parts))
            }
            ObjectShape::File(shape) => Self::File(FileAssembly::new(key, shape)),
        }
    }
}

/// When a picture is to be on show, and how long before that the waiting stops.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    pub at: Duration,
    pub lead: Duration,
}

pub(super) struct OpenObject {
    key: ObjectKey,
    /// How many objects the receiver had opened before it.
    opening: u64,
    pub assembler: Assembler,
    /// What a durable spool is still to get. A file's blocks have journals of their own.
    journal: Journal,
    /// It takes no more packets once it is past this.
    memory_limit: usize,
    /// How sure it is that its packets belong together.
    pub standing: Standing,
    /// Whether a level must wait for a spare shard, as its packets came with a break between them.
    pub wants_spare: bool,
    /// What was amiss in the spool, until that has been reported.
    warnings: Vec<ReceiveWarning>,
    pub packets: u64,
    /// The receiver's packet count when this object last got one.
    pub last_packet: u64,
    pub last_heard: Duration,
    /// Whether it takes turns with others, so that a gap in its packets is not their end.
    pub is_in_pass: bool,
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
    reported_packets: u64,
    reported_doubt: bool,
}

impl OpenObject {
    pub fn new(
        key: ObjectKey,
        opening: u64,
        now: Duration,
        deadline: Option<Deadline>,
        memory_limit: usize,
    ) -> Self {
        let assembler = Assembler::new(key);
        Self {
            key,
            opening,
            deadline: deadline.filter(|_| !matches!(assembler, Assembler::File(_))),
            assembler,
            journal: Journal::default(),
            memory_limit,
            standing: Standing::Proven,
            wants_spare: false,
            warnings: Vec::new(),
            packets: 0,
            last_packet: 0,
            last_heard: now,
            is_in_pass: false,
            bypassed: false,
            retry_at: None,
            postponed: None,
            reported_length: 0,
            reported_packets: 0,
            reported_doubt: false,
        }
    }

    /// Holds a packet if there is room, and with `to_spool` queues it for the spool too.
    pub fn insert(
        &mut self,
        now: Duration,
        packet: &Packet<'_>,
        fields: Fields<'_>,
        to_spool: bool,
    ) -> Verdict {
        let held = match &self.assembler {
            Assembler::Parked(parked) => parked.memory_when_loaded(),
            _ => self.memory(),
        };
        if held > self.memory_limit {
            return Verdict::TooLarge;
        }
        self.hold(now, packet, fields, to_spool)
    }

    fn hold(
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
            (Assembler::Parked(parked), _) => parked.insert(packet),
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
            Assembler::Parked(parked) => parked.memory(),
        };
        OBJECT_COST + assembled + self.journal.memory()
    }

    /// Whether nothing more could improve it. If it `is_resting`, no more packets are expected.
    pub fn is_complete(&self, is_resting: bool) -> bool {
        let is_sure = match self.present_standing() {
            Standing::Proven => true,
            // Its next packets may yet show that it is a mix.
            Standing::InOrder => is_resting,
            Standing::Doubtful | Standing::Mixed => false,
        };
        let is_whole = match &self.assembler {
            Assembler::Embedded(assembly) => assembly.is_complete(),
            Assembler::Independent(assembly) => assembly.is_complete(),
            Assembler::File(file) => file.is_complete(),
            Assembler::Parked(_) => false,
        };
        is_whole && is_sure
    }

    /// A hash settles any doubt, as the object is checked against it before it is delivered.
    fn present_standing(&self) -> Standing {
        match &self.assembler {
            Assembler::Embedded(assembly) if assembly.is_complete_with_check() => Standing::Proven,
            _ => self.standing,
        }
    }

    /// Whether closing it would lose packets.
    pub fn has_unsaved(&self, spool: &Spool) -> bool {
        match &self.assembler {
            Assembler::File(file) => file.is_loaded(),
            _ => !spool.is_durable() || self.journal.memory() > 0,
        }
    }

    pub fn is_parked(&self) -> bool {
        matches!(self.assembler, Assembler::Parked(_))
    }

    /// While it has, it can be neither reported nor evicted.
    pub fn has_jobs_out(&self) -> bool {
        matches!(&self.assembler, Assembler::File(file) if file.has_jobs_out())
    }

    /// When and why the receiver will stop waiting, if no packet comes first.
    pub fn due(&self, quiet: Duration, pass_heard: Duration) -> (Duration, Reason) {
        let mut quiet_at = self.last_heard.saturating_add(quiet);
        if self.is_in_pass
            && self.packets <= self.reported_packets + self.reported_packets / GROWTH_PART
        {
            let latest = self.last_heard.saturating_add(quiet.saturating_mul(QUIETS_IN_A_PASS));
            quiet_at = pass_heard.saturating_add(quiet).clamp(quiet_at, latest);
        }
        let quiet_at = self.retry_at.unwrap_or(quiet_at);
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
        self.unpark(spool, is_resting)?;
        if let Assembler::Embedded(assembly) = &mut self.assembler
            && (is_resting || !self.bypassed)
        {
            if self.wants_spare {
                assembly.require_spare();
            }
            assembly.advance(is_resting, allowance);
            self.bypassed = allowance.has_bypassed();
        }
        if !is_resting && self.retry_at.is_some() {
            return Ok(());
        }
        let Assembler::File(file) = &mut self.assembler else {
            return self.journal.shelve(spool, self.key, ONLY_JOURNAL);
        };
        let stored = file.advance(spool, jobs, is_resting);
        if is_resting || file.is_complete() {
            jobs.free_workspace();
        }
        stored
    }

    /// What there is to say that has not been said.
    pub fn report(&mut self, reason: Reason) -> Option<ObjectReport> {
        let due = self.deadline.take().map(|deadline| deadline.at);
        let Self { key, packets, opening, .. } = *self;
        self.reported_packets = packets;
        let incomplete = Incomplete { id: key.id, reason, packets, missing: None, size: None };
        let is_doubtful = self.present_standing() >= Standing::Doubtful;
        let was_doubtful = mem::replace(&mut self.reported_doubt, is_doubtful);
        let is_cleared = was_doubtful && !is_doubtful;
        // A prefix can shrink, when its levels begin to wait for a spare shard.
        let reported = self.reported_length;
        let mut is_old_news = |length: usize| {
            self.reported_length = reported.max(length);
            length < reported || length == reported && !is_cleared
        };
        let coded = match &self.assembler {
            Assembler::File(file) if file.is_complete() => {
                return Some(ObjectReport::File { key, packets });
            }
            Assembler::File(file) => {
                let (missing, size) = (Some(file.missing()), Some(file.size()));
                return Some(ObjectReport::Incomplete(Incomplete { missing, size, ..incomplete }));
            }
            Assembler::Parked(_) => return None,
            Assembler::Independent(assembly) => {
                if is_old_news(assembly.bodies().len()) {
                    return None;
                }
                let bodies = assembly.bodies().map(Vec::from).collect();
                RecoveredBytes::Independent { bodies, is_complete: assembly.is_complete() }
            }
            Assembler::Embedded(assembly) => {
                let length = assembly.stream_length();
                if is_old_news(length) && reported > 0 {
                    return None;
                }
                let Some(prefix) = assembly.prefix() else {
                    return Some(ObjectReport::Incomplete(incomplete));
                };
                RecoveredBytes::Prefix { prefix, map: assembly.map().clone() }
            }
        };
        Some(ObjectReport::Recovered(Recovered {
            key,
            coded,
            reason,
            packets,
            due,
            is_doubtful,
            opening,
        }))
    }
}
