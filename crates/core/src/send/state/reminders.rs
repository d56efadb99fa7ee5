//! The transmissions that the ground may never have heard of.
//!
//! A request names only what the ground knows. If it missed a whole pass, it would never ask for
//! the pictures that were new in it. So a pass that answers a request lists them in its catalogue
//! again, and the ground then shows them as missing.

use std::collections::HashSet;
use std::io;

use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use crate::storage::record::{self, Record};
use crate::storage::{Durability, Storage};

const NAME: &str = "reminders";
/// Each is listed in this many answers, in case the first is missed too.
const TIMES_LISTED: u8 = 2;
/// More than this would crowd the names of a pass's own pictures.
const MOST_A_PASS: usize = 48;
/// With no uplink nothing is ever listed, so only the newest are kept.
const MOST_KEPT: usize = 1024;

/// The oldest first.
#[derive(Default, Serialize, Deserialize)]
pub struct Reminders(Vec<Reminder>);

impl Record for Reminders {
    const VERSION: u8 = 1;
}

/// The entry of an object's first transmission.
#[derive(Serialize, Deserialize)]
struct Reminder {
    id: u32,
    kind: u8,
    name: String,
    packets: u64,
    times_listed: u8,
}

impl Reminders {
    pub fn load(storage: &dyn Storage) -> io::Result<Self> {
        let Some(stored) = storage.read(NAME)? else { return Ok(Self::default()) };
        record::open(&stored).map_err(io::Error::other)
    }

    pub fn save(&self, storage: &dyn Storage) -> io::Result<()> {
        storage.replace(NAME, &record::seal(self), Durability::Synced)
    }

    /// The entries to add to the catalogue of an answer, which has these of its own. The ground
    /// has asked for those, so it needs no reminder of them.
    pub fn take_due(&mut self, own: &[Entry]) -> Vec<Entry> {
        self.forget_names(own.iter());
        let mut due = Vec::new();
        for reminder in self.0.iter_mut().rev().take(MOST_A_PASS) {
            reminder.times_listed += 1;
            due.extend(EntryKind::from_number(reminder.kind).map(|kind| Entry {
                id: Id(reminder.id),
                continues: None,
                kind,
                name: reminder.name.clone(),
                packets: reminder.packets,
            }));
        }
        self.0.retain(|reminder| reminder.times_listed < TIMES_LISTED);
        due.reverse();
        due
    }

    /// Notes the first transmissions among a pass's entries.
    pub fn note(&mut self, entries: &[Entry]) {
        let firsts = entries.iter().filter(|entry| entry.continues.is_none());
        self.forget_names(firsts.clone());
        self.0.extend(firsts.map(|entry| Reminder {
            id: entry.id.0,
            kind: entry.kind as u8,
            name: entry.name.clone(),
            packets: entry.packets,
            times_listed: 0,
        }));
        self.0.drain(..self.0.len().saturating_sub(MOST_KEPT));
    }

    fn forget_names<'a>(&mut self, entries: impl Iterator<Item = &'a Entry>) {
        let names: HashSet<&str> = entries.map(|entry| entry.name.as_str()).collect();
        self.0.retain(|reminder| !names.contains(reminder.name.as_str()));
    }
}
