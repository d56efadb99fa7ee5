//! A peeled graph as a list of sums, and the passes that run it on payloads.
//!
//! Columns get *positions*: the inactive ones first, and then the rest as they were peeled. Each
//! peeled column is then its equation's payload plus some earlier positions.

use std::sync::Arc;

use super::Code;
use super::elimination::{Elimination, ones};
use super::graph::{Equation, Graph};
use super::symbols::Symbols;

/// How many rows can be summed from the cache in the time of one from memory.
const CACHED_ROWS_A_ROW: usize = 2;

/// Each byte's bits, one to a byte.
static SPREAD: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        table[at / 8][at % 8] = ((at / 8) >> (at % 8) & 1) as u8;
        at += 1;
    }
    table
};

pub(super) struct SolveOrder {
    positions: Vec<u16>,
    inactive: usize,
    entries: Vec<u16>,
    /// The equation of each peeled position, and how many of its first entries are inactive.
    steps: Vec<(Equation, usize)>,
    /// The equations that the elimination took.
    eliminated: Vec<Equation>,
    /// For each position, a bit for each inactive column that it depends on.
    reach: Symbols,
    elimination: Elimination,
}

impl SolveOrder {
    /// `graph` must have no open column.
    pub fn new(code: &Code, graph: Graph) -> Self {
        let Graph { mut entries, equations, peeled, inactive, spare, .. } = graph;
        let mut positions = vec![0; code.columns()];
        let in_order = inactive.iter().chain(peeled.iter().map(|(column, _)| column));
        for (position, &column) in in_order.enumerate() {
            positions[usize::from(column)] = position as u16;
        }
        entries.iter_mut().for_each(|entry| *entry = positions[usize::from(*entry)]);

        let inactive = inactive.len();
        let mut reach = Symbols::zeroed(positions.len(), inactive.div_ceil(8));
        for position in 0..inactive {
            reach.row_mut(position)[position / 8] = 1 << (position % 8);
        }
        let mut steps = Vec::with_capacity(peeled.len());
        for (position, &(_, equation)) in (inactive..).zip(&peeled) {
            let mut equation = equations[equation as usize].clone();
            let terms = &mut entries[equation.range()];
            let earlier = move_to_front(terms, position);
            let skipped = move_to_front(&mut terms[..earlier], inactive);
            reach.derive(position, None, &terms[..earlier]);
            equation.entries.end -= 1;
            steps.push((equation, skipped));
        }

        let elimination =
            Elimination::new(inactive, dense_rows(code, &positions, &reach, inactive));
        let eliminated = Vec::new();
        let mut schedule =
            Self { positions, inactive, entries, steps, eliminated, reach, elimination };
        for equation in spare {
            schedule.eliminate(equations[equation as usize].clone());
        }
        schedule
    }

    /// Adds a late symbol. Returns false, and forgets it, if it says nothing new.
    pub fn add_symbol(&mut self, code: &Code, index: u32, payload: u32) -> bool {
        let start = self.entries.len();
        append_positions(code, &self.positions, index, &mut self.entries);
        let entries = start as u32..self.entries.len() as u32;
        let is_new = self.eliminate(Equation { entries, payload: Some(payload) });
        if !is_new {
            self.entries.truncate(start);
        }
        is_new
    }

    /// A lower bound on the symbols still to come, which is 0 only if the system is solved.
    pub fn needed(&self) -> usize {
        self.elimination.needed()
    }

    /// Solves for the columns, from the `payloads` of `size` bytes that the equations name.
    /// About `wanted` symbols will be made of them.
    pub fn run(
        self: &Arc<Self>,
        code: &Code,
        payloads: &[u8],
        size: usize,
        wanted: usize,
        memory: Vec<u8>,
    ) -> ColumnValues {
        let payload = |of: &Equation| of.payload.map(|at| &payloads[at as usize * size..][..size]);
        let mut values = Symbols::reusing(memory, self.positions.len(), size, self.inactive);
        if self.inactive > 0 {
            // With the inactive columns at zero, what is left of each equation is their share.
            for (position, (step, skipped)) in (self.inactive..).zip(&self.steps) {
                values.derive(position, payload(step), &self.entries[step.range()][*skipped..]);
            }
            let mut binary = Symbols::zeroed(self.eliminated.len(), size);
            for (row, equation) in self.eliminated.iter().enumerate() {
                let output = &mut binary.row_mut(row)[..size];
                values.sum(output, payload(equation), &self.entries[equation.range()]);
            }
            let row = |column: usize| values.row(self.positions[column].into());
            let dense = code.dense_sums(size, |column, add| add(row(column)));
            self.elimination.solve(&binary, dense, &mut values);
        }
        // A symbol can add the inactive columns' share itself: half of them, all in the cache.
        let is_partial = self.inactive > 0
            && wanted.saturating_mul(self.inactive / 2) < CACHED_ROWS_A_ROW * self.entries.len();
        if !is_partial {
            for (position, (step, _)) in (self.inactive..).zip(&self.steps) {
                values.derive(position, payload(step), &self.entries[step.range()]);
            }
        }
        ColumnValues { schedule: Arc::clone(self), values, is_partial }
    }

    fn eliminate(&mut self, equation: Equation) -> bool {
        let mut bits = vec![0; self.reach.row(0).len()];
        self.reach.sum(&mut bits, None, &self.entries[equation.range()]);
        let is_new = self.elimination.add(&bits);
        if is_new {
            self.eliminated.push(equation);
        }
        is_new
    }
}

/// The value of every column, from which any symbol follows.
pub(super) struct ColumnValues {
    schedule: Arc<SolveOrder>,
    values: Symbols,
    /// Whether the peeled columns still lack the inactive columns' share.
    is_partial: bool,
}

impl ColumnValues {
    pub fn into_memory(self) -> Vec<u8> {
        self.values.into_memory()
    }

    pub fn symbol(&self, code: &Code, index: u32, output: &mut [u8]) {
        let SolveOrder { positions, inactive, reach, .. } = &*self.schedule;
        let mut picks = Vec::with_capacity(40 + if self.is_partial { *inactive } else { 0 });
        append_positions(code, positions, index, &mut picks);
        if self.is_partial {
            let mut bits = vec![0; reach.row(0).len()];
            reach.sum(&mut bits, None, &picks);
            picks.retain(|&position| usize::from(position) >= *inactive);
            let words = bits.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
            picks.extend(ones(words).map(|position| position as u16));
        }
        self.values.sum(output, None, &picks);
    }
}

fn append_positions(code: &Code, positions: &[u16], index: u32, entries: &mut Vec<u16>) {
    let start = entries.len();
    code.symbol_columns(index, entries);
    entries[start..].iter_mut().for_each(|entry| *entry = positions[usize::from(*entry)]);
}

/// The dense checks in terms of the inactive columns alone.
fn dense_rows(code: &Code, positions: &[u16], reach: &Symbols, inactive: usize) -> Vec<Vec<u8>> {
    let mut spread = Symbols::zeroed(1, inactive);
    let sums = code.dense_sums(inactive, |column, add| {
        let bits = reach.row(positions[column].into());
        for (bytes, &bits) in spread.row_mut(0).as_chunks_mut().0.iter_mut().zip(bits) {
            *bytes = SPREAD[usize::from(bits)];
        }
        add(spread.row(0));
    });
    (0..code.dense_checks()).map(|check| sums.row(check).to_vec()).collect()
}

/// Moves the entries below `bound` to the front, without branches, and counts them.
fn move_to_front(entries: &mut [u16], bound: usize) -> usize {
    let mut count = 0;
    for at in 0..entries.len() {
        let is_below = usize::from(entries[at]) < bound;
        entries.swap(count, at);
        count += usize::from(is_below);
    }
    count
}
