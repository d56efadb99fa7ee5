//! Rebuilds the longest prefix of an object in stages from its packets, in any order.
//!
//! The front is the first source packet that is not yet recovered. Each parity packet of its block
//! is shortened from the end, by Gaussian elimination, until it ends at a lost packet for which
//! there is no equation yet. An equation that ends at the front then gives that packet.

use std::collections::{BTreeMap, BTreeSet};

use cliffless_fec::linear::Equation;

use crate::group::{BLOCK_SOURCES, Map, StagedHeader};
use crate::prsb::{Allowance, Stage};
use crate::{Manifest, Verdict};

/// What a held payload costs beyond its bytes, and the note that a packet was heard.
const PAYLOAD_COST: usize = 64;
const NOTE_COST: usize = 32;
/// The first source packets are the coarse picture, and their repair outranks the rest.
const COARSE_SOURCES: usize = 32;

/// A parity packet's [`StagedHeader::last`] and [`StagedHeader::seed`].
type ParityKey = (usize, u32);

#[derive(Default)]
pub(in crate::group) struct StagedAssembly {
    map: Map,
    /// The source packets before the front, back to back.
    stream: Vec<u8>,
    /// Those that have arrived from the front on.
    sources: BTreeMap<usize, Box<[u8]>>,
    parity_heard: BTreeSet<ParityKey>,
    /// The parity packets that have not been looked at.
    parity: BTreeMap<ParityKey, Box<[u8]>>,
    /// By the lost packet that each ends at, which is in the front's block.
    equations: BTreeMap<usize, Equation>,
    /// Equations whose last packet has arrived after all, so that they can be shortened further.
    displaced: Vec<Equation>,
}

impl StagedAssembly {
    pub fn new(rows: usize) -> Self {
        let map = Map { rows, staged: Some(Box::default()), ..Map::default() };
        Self { map, ..Self::default() }
    }

    pub fn map(&self) -> &Map {
        &self.map
    }

    pub fn stream(&self) -> &[u8] {
        &self.stream
    }

    pub fn memory(&self) -> usize {
        let Some(heard) = &self.map.staged else { return 0 };
        let equations = self.equations.len() + self.displaced.len();
        let payloads = self.sources.len() + self.parity.len() + equations;
        self.stream.len()
            + payloads * (self.map.rows + PAYLOAD_COST)
            + equations * heard.sent.min(BLOCK_SOURCES)
            + (heard.sources.len() + heard.parity) * NOTE_COST
    }

    pub fn insert(&mut self, header: StagedHeader, payload: &[u8]) -> Verdict {
        let (last, key) = (header.last, (header.last, header.seed()));
        let is_needed = last >= self.front();
        let heard = self.map.staged.get_or_insert_default();
        let is_new = if header.is_parity {
            self.parity_heard.insert(key)
        } else {
            heard.sources.insert(last)
        };
        if !is_new {
            return Verdict::Duplicate;
        }
        heard.parity = self.parity_heard.len();
        heard.sent = heard.sent.max(last + 1);
        if is_needed && header.is_parity {
            self.parity.insert(key, payload.into());
        } else if is_needed {
            self.sources.insert(last, payload.into());
            self.displaced.extend(self.equations.remove(&last));
        }
        Verdict::Used
    }

    pub fn advance(&mut self, allowance: &Allowance) {
        while !Manifest::is_fulfilled(&self.stream) && self.step(allowance).is_some() {}
        let recovered = self.front();
        self.map.staged.get_or_insert_default().recovered = recovered;
    }

    fn front(&self) -> usize {
        self.stream.len() / self.map.rows
    }

    fn block_start(&self) -> usize {
        self.front() / BLOCK_SOURCES * BLOCK_SOURCES
    }

    /// Moves the front on by a packet, or else places an equation, if it can and there is time.
    fn step(&mut self, allowance: &Allowance) -> Option<()> {
        let (front, start, rows) = (self.front(), self.block_start(), self.map.rows);
        let rank = u8::from(front >= COARSE_SOURCES);
        if let Some(source) = self.sources.remove(&front) {
            self.push(&source);
            return Some(());
        }
        if self.equations.contains_key(&front) {
            let work = Stage::interpolation(front - start, 1, rows);
            return allowance.run(Stage::Erasures, work, rank, || self.solve_front())?;
        }
        let last = match self.displaced.last() {
            Some(equation) => start + equation.last()?,
            None => {
                let (&(last, _), _) = self.parity.first_key_value()?;
                (last < start + BLOCK_SOURCES).then_some(last)?
            }
        };
        let work = Stage::interpolation(last.saturating_sub(front), 1, rows + last - start);
        allowance.run(Stage::Erasures, work, rank, || self.place_next_equation())?
    }

    /// Moves the front past a source packet, and lets go of what says nothing of later ones.
    fn push(&mut self, source: &[u8]) {
        self.stream.extend(source);
        let front = self.front();
        while let Some(spent) = self.parity.first_entry().filter(|entry| entry.key().0 < front) {
            spent.remove();
        }
        if front == self.block_start() {
            self.displaced.clear();
        }
    }

    fn solve_front(&mut self) -> Option<()> {
        let equation = self.equations.remove(&self.front())?;
        let source = equation.solve(&self.stream[self.block_start() * self.map.rows..]);
        self.push(&source);
        Some(())
    }

    /// Shortens an equation until it ends at a lost packet that has none. It may prove to say
    /// nothing new, and is then dropped.
    fn place_next_equation(&mut self) -> Option<()> {
        let (front, start) = (self.front(), self.block_start());
        let mut equation = match self.displaced.pop() {
            Some(equation) => equation,
            None => {
                let ((last, seed), sum) = self.parity.pop_first()?;
                Equation::of_parity(seed, last + 1 - start, sum)
            }
        };
        while let Some(last) = equation.last().map(|last| start + last).filter(|&at| at >= front) {
            if let Some(source) = self.sources.get(&last) {
                equation.substitute_last(source);
            } else if let Some(other) = self.equations.get(&last) {
                equation.eliminate_last(other);
            } else {
                self.equations.insert(last, equation);
                break;
            }
        }
        Some(())
    }
}
