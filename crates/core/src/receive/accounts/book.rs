//! What catalogues have listed and has not been delivered, as it is kept in the spool.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use cliffless_protocol::catalogue::{Entry, EntryKind, usual_id};
use cliffless_protocol::wire::Id;
use rangemap::RangeSet;
use serde::{Deserialize, Serialize};

use crate::receive::spool::names;
use crate::storage::Storage;
use crate::storage::record::{self, Record, RecordError};

/// Past this many stretches, an account notes no new ones, and so counts too many as missing.
const MOST_STRETCHES: usize = 1024;

/// These types are in users' storage, so they never change.
#[derive(Default, Serialize, Deserialize)]
pub struct Book {
    /// In the order in which their catalogues were first heard.
    pub accounts: Vec<Account>,
    /// By the ids under which they will be delivered.
    pub expected: BTreeMap<u32, Expected>,
}

impl Record for Book {
    const VERSION: u8 = 1;
}

/// What has been heard of one catalogue.
#[derive(Default, Serialize, Deserialize)]
pub struct Account {
    pub catalogue: u32,
    /// The most entries that it has had. That of a pass counts as having none, since its objects'
    /// ids tell nothing of their numbers.
    pub total: u64,
    /// How many of them its sender has finished with.
    pub finished: u64,
    /// The gaps before this number have been reported.
    pub told: u64,
    /// The numbers whose entries have been heard, or whose objects have been delivered.
    #[serde(with = "stretches")]
    known: RangeSet<u64>,
}

/// An object that a catalogue names.
#[derive(Serialize, Deserialize)]
pub struct Expected {
    pub catalogue: u32,
    /// Its entry's, if the catalogue grows.
    pub number: Option<u64>,
    pub kind: u8,
    pub name: String,
    pub packets: u64,
    /// The bundle that it is in, if any.
    pub bundle: Option<u32>,
    /// Whether it was in a gap that has been reported, so that only its name is news.
    pub is_counted: bool,
    /// Whether it has been reported as missing.
    pub is_told: bool,
}

/// Objects in a row that have neither arrived nor been named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub first: Id,
    pub count: u64,
}

impl Account {
    pub fn new(catalogue: Id) -> Self {
        Self { catalogue: catalogue.0, ..Self::default() }
    }

    pub fn knows(&self, number: u64) -> bool {
        self.known.contains(&number)
    }

    pub fn learn(&mut self, number: u64) {
        let is_joined = self.knows(number + 1) || self.knows(number.wrapping_sub(1));
        if is_joined || self.known.len() < MOST_STRETCHES {
            self.known.insert(number..number + 1);
        }
    }

    /// The stretches of these numbers that it knows nothing of.
    pub fn unknown(&self, numbers: Range<u64>) -> Vec<Range<u64>> {
        if numbers.is_empty() { Vec::new() } else { self.known.gaps(&numbers).collect() }
    }

    pub fn gap(&self, numbers: &Range<u64>) -> Gap {
        Gap {
            first: usual_id(Id(self.catalogue), numbers.start),
            count: numbers.end - numbers.start,
        }
    }
}

impl Expected {
    /// About the memory that it takes.
    pub fn cost(&self) -> usize {
        size_of::<Self>() + self.name.len()
    }

    /// The object whose packets bring it, given its own id.
    pub fn carrier(&self, id: u32) -> Id {
        Id(self.bundle.unwrap_or(id))
    }
}

impl Book {
    /// A spool that has none gives an empty one.
    pub fn read(storage: &dyn Storage) -> io::Result<Result<Self, RecordError>> {
        Ok(storage.read(names::ACCOUNTS)?.map_or(Ok(Self::default()), |bytes| record::open(&bytes)))
    }

    /// The gaps that have been reported, and are still open.
    pub fn gaps(&self) -> impl Iterator<Item = Gap> {
        self.accounts.iter().flat_map(|account| {
            account.unknown(0..account.told).into_iter().map(|numbers| account.gap(&numbers))
        })
    }

    /// The entries from growing catalogues, the oldest first.
    pub fn entries(&self) -> Vec<Entry> {
        let turns: BTreeMap<_, _> = self.accounts.iter().map(|it| it.catalogue).zip(0..).collect();
        let mut listed: Vec<_> =
            self.expected.iter().filter(|(_, it)| it.number.is_some()).collect();
        listed.sort_by_key(|(_, it)| (turns.get(&it.catalogue).copied().unwrap_or(0), it.number));
        let entry = |(&id, it): (&u32, &Expected)| {
            let (continues, kind) = (it.bundle.map(Id), EntryKind::from_number(it.kind)?);
            Some(Entry { id: Id(id), continues, kind, name: it.name.clone(), packets: it.packets })
        };
        listed.into_iter().filter_map(entry).collect()
    }
}

/// Stores a set of numbers as a list of ranges, whatever its crate would do.
mod stretches {
    use std::ops::Range;

    use rangemap::RangeSet;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(set: &RangeSet<u64>, to: S) -> Result<S::Ok, S::Error> {
        Vec::from_iter(set.iter()).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<RangeSet<u64>, D::Error> {
        let ranges = Vec::<Range<u64>>::deserialize(from)?;
        Ok(ranges.into_iter().filter(|range| !range.is_empty()).collect())
    }
}
