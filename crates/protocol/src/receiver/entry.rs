//! One object that a receiver is following.

use std::io;
use std::ops::Range;
use std::time::Duration;

use super::{Delivery, Journal, ObjectKey, Output, Reason, Settings, Shape, Store, Verdict};
use crate::file::SymbolHeader;
use crate::group::Body;
use crate::independent::Locate;
use crate::prsb::Allowance;
use crate::wire::{Framing, Kind, MAX_PACKET_SIZE, Packet};
use crate::{file, group, independent};

const ENTRY_COST: usize = 512;

/// A packet's body, read.
pub(crate) enum Fields<'a> {
    Embedded(Body, &'a [u8]),
    File(SymbolHeader),
    Independent(Range<usize>),
}

impl<'a> Fields<'a> {
    /// Also reads independent packets, given the means.
    pub fn read_with(
        packet: &Packet<'a>,
        locate: Option<Locate>,
    ) -> Result<(ObjectKey, Self), Verdict> {
        let Some(locate) = locate.filter(|_| packet.kind == Kind::Independent) else {
            return Self::read(packet);
        };
        let found =
            locate(packet.body).filter(|(held, parts)| !held.is_empty() && held.end <= *parts);
        let (held, parts) = found.ok_or(Verdict::Inconsistent)?;
        let shape = Shape::Independent { rows: packet.body.len(), parts };
        Ok((ObjectKey { id: packet.id, shape }, Self::Independent(held)))
    }

    pub fn read(packet: &Packet<'a>) -> Result<(ObjectKey, Self), Verdict> {
        let read = match packet.kind {
            Kind::Group | Kind::Groups | Kind::GroupRepair | Kind::GroupsRepair => {
                Body::read(packet).map(|group::GroupPacket { body, payload, several_groups }| {
                    let shape = Shape::Embedded { rows: payload.len(), several_groups };
                    (shape, Self::Embedded(body, payload))
                })
            }
            Kind::File => SymbolHeader::read(packet.body)
                .map(|(header, _)| (Shape::File(header.shape), Self::File(header))),
            Kind::Independent | Kind::Stream | Kind::Feedback | Kind::Frame => {
                return Err(Verdict::OtherKind);
            }
        };
        let (shape, fields) = read.ok_or(Verdict::Inconsistent)?;
        Ok((ObjectKey { id: packet.id, shape }, fields))
    }
}

pub(super) enum Work {
    /// The journal holds only what a durable store is still to get.
    Embedded(group::Assembly, Journal),
    File(file::Assembly),
    Independent(independent::Assembly, Journal),
}

pub(super) struct Entry {
    key: ObjectKey,
    pub work: Work,
    pub packets: u64,
    /// The receiver's packet count when this object last got one.
    pub last_packet: u64,
    pub last_heard: Duration,
    /// When the deadline falls, until it has, and how long before that the waiting stops.
    pub deadline: Option<Duration>,
    lead: Duration,
    /// Whether a repair was left undone, to be tried again only when the object rests.
    pub bypassed: bool,
    /// The store is left alone until then, after it failed.
    pub retry_at: Option<Duration>,
    /// The length of stream last delivered.
    delivered: usize,
}

impl Entry {
    pub fn new(key: ObjectKey, now: Duration, settings: &Settings) -> Self {
        let (work, deadline) = match key.shape {
            Shape::Embedded { rows, several_groups } => {
                let assembly = group::Assembly::new(rows, several_groups);
                (Work::Embedded(assembly, Journal::default()), settings.deadline)
            }
            Shape::Independent { rows, parts } => {
                let assembly = independent::Assembly::new(rows, parts);
                (Work::Independent(assembly, Journal::default()), settings.deadline)
            }
            Shape::File(shape) => (Work::File(file::Assembly::new(key, shape)), None),
        };
        Self {
            key,
            work,
            packets: 0,
            last_packet: 0,
            last_heard: now,
            deadline: deadline.map(|deadline| now.saturating_add(deadline)),
            lead: settings.lead,
            bypassed: false,
            retry_at: None,
            delivered: 0,
        }
    }

    /// Takes up from what the store has of the object.
    pub fn recall(&mut self, store: &mut impl Store, locate: Option<Locate>) -> io::Result<()> {
        match &mut self.work {
            Work::File(assembly) => assembly.recall(store),
            _ if store.journals(self.key).is_empty() => Ok(()),
            _ => Journal::stored().replay(store, self.key, 0, |packet| {
                if let Ok((key, fields)) = Fields::read_with(&packet, locate)
                    && key == self.key
                {
                    self.insert(self.last_heard, &packet, fields, false);
                }
            }),
        }
    }

    pub fn insert(
        &mut self,
        now: Duration,
        packet: &Packet<'_>,
        fields: Fields<'_>,
        durable: bool,
    ) -> Verdict {
        let (verdict, journal) = match (&mut self.work, fields) {
            (Work::Embedded(assembly, journal), Fields::Embedded(body, payload)) => {
                (assembly.insert(body, payload), Some(journal))
            }
            (Work::Independent(assembly, journal), Fields::Independent(parts)) => {
                (assembly.insert(parts, packet.body), Some(journal))
            }
            (Work::File(assembly), Fields::File(header)) => (assembly.insert(header, packet), None),
            _ => (Verdict::Inconsistent, None),
        };
        if verdict == Verdict::Used {
            // A journal has the full header, which the largest compact packets do not fit.
            let fits = packet.body.len() + Framing::FULL.overhead() <= MAX_PACKET_SIZE;
            if let Some(journal) = journal.filter(|_| durable && fits) {
                journal.push(packet);
            }
            self.packets += 1;
            self.last_heard = now;
        }
        verdict
    }

    pub fn memory(&self) -> usize {
        ENTRY_COST
            + match &self.work {
                Work::Embedded(assembly, journal) => assembly.memory() + journal.memory(),
                Work::Independent(assembly, journal) => assembly.memory() + journal.memory(),
                Work::File(assembly) => assembly.memory(),
            }
    }

    pub fn is_complete(&self) -> bool {
        match &self.work {
            Work::Embedded(assembly, _) => assembly.is_complete(),
            Work::Independent(assembly, _) => assembly.is_complete(),
            Work::File(assembly) => assembly.is_complete(),
        }
    }

    /// When and why the receiver will stop waiting, if no packet comes first.
    pub fn due(&self, quiet: Duration) -> (Duration, Reason) {
        let quiet_at = self.retry_at.unwrap_or(self.last_heard.saturating_add(quiet));
        match self.deadline.map(|deadline| deadline.saturating_sub(self.lead)) {
            Some(deadline) if deadline < quiet_at => (deadline, Reason::Deadline),
            _ => (quiet_at, Reason::Quiet),
        }
    }

    /// Decodes what can be. If `resting`, no more packets are expected for now.
    pub fn advance(
        &mut self,
        store: &mut impl Store,
        resting: bool,
        allowance: &Allowance,
    ) -> io::Result<()> {
        let store_is_usable = resting || self.retry_at.is_none();
        match &mut self.work {
            Work::Embedded(assembly, journal) => {
                if resting || !self.bypassed {
                    assembly.advance(resting, allowance);
                    self.bypassed = allowance.has_bypassed();
                }
                if store_is_usable {
                    journal.shelve(store, self.key, 0)?;
                }
            }
            Work::File(assembly) if store_is_usable => {
                assembly.advance(store, resting, allowance)?;
                if resting {
                    assembly.shelve(store)?;
                }
            }
            Work::Independent(_, journal) if store_is_usable => {
                journal.shelve(store, self.key, 0)?;
            }
            Work::File(_) | Work::Independent(..) => {}
        }
        Ok(())
    }

    /// What there is to say that has not been said.
    pub fn report(&mut self, reason: Reason) -> Option<Output> {
        let due = self.deadline.take();
        let (key, packets) = (self.key, self.packets);
        let incomplete = |missing| Some(Output::Incomplete { key, reason, packets, missing });
        match &self.work {
            Work::File(assembly) if assembly.is_complete() => Some(Output::File { key, packets }),
            Work::File(assembly) => incomplete(Some(assembly.missing())),
            Work::Independent(assembly, _) => {
                let (prefix, map) = (assembly.prefix(), assembly.map().clone());
                let length = prefix.bytes.len();
                let is_new =
                    packets > 0 && length != std::mem::replace(&mut self.delivered, length);
                is_new.then_some(Output::Delivery(Delivery {
                    key,
                    prefix,
                    reason,
                    packets,
                    map,
                    due,
                }))
            }
            Work::Embedded(assembly, _) => {
                let length = assembly.stream_length();
                if length > 0 && length == std::mem::replace(&mut self.delivered, length) {
                    return None;
                }
                let Some(prefix) = assembly.prefix() else { return incomplete(None) };
                let map = assembly.map().clone();
                Some(Output::Delivery(Delivery { key, prefix, reason, packets, map, due }))
            }
        }
    }
}
