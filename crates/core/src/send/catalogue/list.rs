//! The entries that a sender repeats: the latest of its own catalogue, after any of earlier senders.

use std::collections::VecDeque;
use std::ops::Range;

use cliffless_protocol::catalogue::{Entry, MOST_ENTRIES_A_PAGE};
use cliffless_protocol::wire::Id;

use crate::send::state::history::EarlierCatalogue;

/// The oldest entries are repeated no more once all take about this much memory.
const MOST_BYTES: usize = 16 << 20;
/// The rounds of repetition cover so many of the newest entries each, and take turns. So a name
/// that an outage took comes again in a time that grows only with the outage.
const ROUNDS: [u64; 5] = [32, 256, 2048, 16_384, u64::MAX];

struct Line {
    catalogue: Id,
    number: u64,
    /// How many entries its catalogue has, unless that is still growing.
    total: Option<u64>,
    entry: Entry,
}

impl Line {
    fn memory(&self) -> usize {
        size_of::<Self>() + self.entry.name.len()
    }
}

/// Entries in a row of one catalogue.
pub struct Stretch {
    pub catalogue: Id,
    /// The number of the first.
    pub first: u64,
    /// As a line has it.
    pub total: Option<u64>,
    pub entries: Vec<Entry>,
}

/// Each entry has a *place*, which counts all that the list has ever had.
#[derive(Default)]
pub struct EntryList {
    lines: VecDeque<Line>,
    first_place: u64,
    memory: usize,
    /// The place that each round has got to.
    cursors: [u64; ROUNDS.len()],
    round: usize,
}

impl EntryList {
    pub fn after(earlier: Vec<EarlierCatalogue>) -> Self {
        let mut list = Self::default();
        for EarlierCatalogue { id, entries } in earlier {
            let total = entries.last_key_value().map(|(last, _)| last + 1);
            for (number, entry) in entries {
                list.push_line(Line { catalogue: id, number, total, entry });
            }
        }
        list
    }

    pub fn push(&mut self, catalogue: Id, number: u64, entry: Entry) {
        self.push_line(Line { catalogue, number, total: None, entry });
    }

    pub fn places(&self) -> Range<u64> {
        self.first_place..self.first_place + self.lines.len() as u64
    }

    /// As many entries as one page could hold, from a place that it has.
    pub fn stretch_at(&self, place: u64) -> Stretch {
        let lines = self.lines.range((place - self.first_place) as usize..);
        let &Line { catalogue, number: first, total, .. } =
            &self.lines[self.lines.len() - lines.len()];
        let in_a_row = lines
            .zip(first..)
            .take_while(|(line, number)| (line.catalogue, line.number) == (catalogue, *number));
        let entries = in_a_row.take(MOST_ENTRIES_A_PAGE).map(|(line, _)| line.entry.clone());
        Stretch { catalogue, first, total, entries: entries.collect() }
    }

    /// The place of the next entries to repeat, if it is not empty. Then call [`Self::repeated`].
    pub fn next_to_repeat(&mut self) -> u64 {
        let Range { start, end } = self.places();
        let covered = end.saturating_sub(ROUNDS[self.round]).max(start)..end;
        let cursor = &mut self.cursors[self.round];
        if !covered.contains(cursor) {
            *cursor = covered.start;
        }
        *cursor
    }

    pub fn repeated(&mut self, entries: u64) {
        self.cursors[self.round] += entries;
        let has_covered_all = ROUNDS[self.round] >= self.lines.len() as u64;
        self.round = if has_covered_all { 0 } else { self.round + 1 };
    }

    fn push_line(&mut self, line: Line) {
        self.memory += line.memory();
        self.lines.push_back(line);
        while let Some(oldest) = self.lines.pop_front_if(|_| self.memory > MOST_BYTES) {
            self.memory -= oldest.memory();
            self.first_place += 1;
        }
    }
}
