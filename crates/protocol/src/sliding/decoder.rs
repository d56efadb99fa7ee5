//! The latest symbols of one flow at the receiver, and the repair of those that are missing.
//!
//! Parity is only kept until there is as much of it as it has missing symbols. So no work is spent
//! on a repair that would fail, and the governor is asked about the whole of each.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use cliffless_fec::sliding::{Parity, solve};
use cliffless_wire::sliding::MAX_WINDOW;

use crate::prsb::{Governor, Stage, StageJob};

/// How many symbols are kept. Each is at most 4 kB, and so is each parity.
pub(crate) const SPAN: i64 = 4 * MAX_WINDOW as i64;
/// The most missing symbols that are solved together, and the most parity that is kept for them.
const MOST_UNKNOWNS: usize = MAX_WINDOW;
const MOST_PARITY: usize = 2 * MOST_UNKNOWNS;

/// A symbol that has arrived, or has been rebuilt.
#[derive(Debug)]
pub(crate) struct Symbol {
    pub bytes: Vec<u8>,
    /// When it is due, on our clock.
    pub due: Duration,
    pub is_rebuilt: bool,
    /// Whether the parity that rebuilt it left the sender after it was due.
    pub is_late: bool,
}

impl AsRef<[u8]> for Symbol {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A repair that the parity at hand allows.
struct Repair {
    /// Indices into the decoder's parity, and into its missing symbols.
    parities: Vec<usize>,
    missing: Range<usize>,
}

#[derive(Debug)]
pub(crate) struct Decoder<S = Symbol> {
    /// The number of the oldest symbol that is kept.
    first: i64,
    symbols: VecDeque<Option<S>>,
    /// The numbers of those that are missing, in order.
    missing: Vec<i64>,
    /// Parity that covers a missing symbol, in the order in which the windows begin.
    parities: Vec<Parity>,
}

impl<S: AsRef<[u8]>> Decoder<S> {
    pub fn new(first: i64) -> Self {
        Self { first, symbols: VecDeque::new(), missing: Vec::new(), parities: Vec::new() }
    }

    /// The numbers that it has a place for.
    pub fn span(&self) -> Range<i64> {
        self.first..self.first + self.symbols.len() as i64
    }

    pub fn get(&self, number: i64) -> Option<&S> {
        self.symbols.get(usize::try_from(number - self.first).ok()?)?.as_ref()
    }

    /// The symbols that it has from a number on.
    pub fn symbols_from(&self, number: i64) -> impl Iterator<Item = (i64, &S)> {
        (number.max(self.first)..self.span().end).filter_map(|at| Some((at, self.get(at)?)))
    }

    /// Makes a place for every number before `end`, and forgets what is then too old.
    pub fn extend_to(&mut self, end: i64) {
        if end - SPAN > self.first {
            let forgotten = (end - SPAN - self.first).min(self.symbols.len() as i64);
            self.symbols.drain(..forgotten as usize);
            self.first = end - SPAN;
            self.missing.drain(..self.missing.partition_point(|&number| number < self.first));
            let outdated = self.parities.partition_point(|it| it.window.start < self.first);
            self.parities.drain(..outdated);
        }
        for number in self.span().end..end {
            self.symbols.push_back(None);
            self.missing.push(number);
        }
    }

    /// Keeps a symbol, and says whether it was missing.
    pub fn add_symbol(&mut self, number: i64, symbol: S) -> bool {
        let Ok(index) = self.missing.binary_search(&number) else { return false };
        self.missing.remove(index);
        self.symbols[(number - self.first) as usize] = Some(symbol);
        true
    }

    /// Keeps parity, and says whether it may be of use.
    pub fn add_parity(&mut self, parity: Parity) -> bool {
        let is_repeat =
            |other: &Parity| (other.seed, &other.window) == (parity.seed, &parity.window);
        let is_useless = parity.window.start < self.first
            || self.missing_in(&parity.window).is_empty()
            || self.parities.iter().any(is_repeat);
        if is_useless {
            return false;
        }
        let index = self.parities.partition_point(|it| it.window.start <= parity.window.start);
        self.parities.insert(index, parity);
        if self.parities.len() > MOST_PARITY {
            self.parities.remove(0);
        }
        true
    }

    /// The symbols that the parity now determines, after news of the symbol with this number. The
    /// repair must end by the time that `due` gives.
    pub fn repair(
        &mut self,
        number: i64,
        governor: &Governor,
        rank: u8,
        due: impl FnOnce(&Self) -> Duration,
    ) -> Vec<(i64, Vec<u8>)> {
        let Some(repair) = self.find_repair(number) else { return Vec::new() };
        let parities = || repair.parities.iter().map(|&index| &self.parities[index]);
        let missing = repair.missing.len();
        let length = parities().map(|parity| parity.sum.len()).max().unwrap_or(0);
        let window = parities().map(|it| it.window.end - it.window.start).max().unwrap_or(0);
        let work = Stage::interpolation(window as usize + missing, missing, length);
        let job = StageJob { stage: Stage::Erasures, work, due: Some(due(self)), rank };
        governor.run(job, || self.solve(repair)).unwrap_or_default()
    }

    /// As [`Self::repair`], for symbols that have no deadline.
    pub fn repair_in_any_time(&self, number: i64) -> Vec<(i64, Vec<u8>)> {
        self.find_repair(number).map_or(Vec::new(), |repair| self.solve(repair))
    }

    fn solve(&self, Repair { parities, missing }: Repair) -> Vec<(i64, Vec<u8>)> {
        let parities: Vec<_> = parities.iter().map(|&index| &self.parities[index]).collect();
        solve(&parities, &self.missing[missing], |number| self.get(number).map(S::as_ref))
    }

    /// Forgets parity of which no symbol is missing any more.
    pub fn drop_spent_parity(&mut self) {
        let mut parities = std::mem::take(&mut self.parities);
        parities.retain(|parity| !self.missing_in(&parity.window).is_empty());
        self.parities = parities;
    }

    /// Looks for a stretch, ending after `number`, with as much parity within it as it lacks symbols.
    fn find_repair(&self, number: i64) -> Option<Repair> {
        let ends = self.parities.iter().map(|parity| parity.window.end);
        let mut ends: Vec<_> = ends.filter(|&end| end > number).collect();
        ends.sort_unstable();
        ends.dedup();
        ends.into_iter().find_map(|end| self.shortest_repair(end))
    }

    fn shortest_repair(&self, end: i64) -> Option<Repair> {
        let mut parities = Vec::new();
        for (index, parity) in self.parities.iter().enumerate().rev() {
            if parity.window.end > end {
                continue;
            }
            parities.push(index);
            let missing = self.missing_in(&(parity.window.start..end));
            if missing.len() > MOST_UNKNOWNS {
                return None;
            }
            if missing.len() <= parities.len() {
                // Any other parity of the same symbols stands in, should these not be independent.
                let before = self.parities[..index].iter().enumerate().rev();
                let alike = before.take_while(|(_, other)| {
                    self.missing_in(&(other.window.start..end)) == missing
                });
                let alike = alike.filter(|(_, other)| other.window.end <= end);
                parities.extend(alike.map(|(index, _)| index));
                // In the order of sending, elimination touches the fewest rows.
                parities.reverse();
                return Some(Repair { parities, missing });
            }
        }
        None
    }

    /// Where the missing symbols among these numbers are listed.
    fn missing_in(&self, numbers: &Range<i64>) -> Range<usize> {
        let index = |number| self.missing.partition_point(|&missing| missing < number);
        index(numbers.start)..index(numbers.end)
    }
}
