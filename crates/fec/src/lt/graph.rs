//! Peeling (Zhang, section II.2). It finds an order to solve in, and touches no payload.

use std::ops::Range;

use super::Code;

const END: u32 = u32::MAX;

/// Some columns whose XOR is a payload, or zero.
#[derive(Clone)]
pub(super) struct Equation {
    /// Where its columns lie among all the entries.
    pub entries: Range<u32>,
    pub payload: Option<u32>,
}

impl Equation {
    pub fn range(&self) -> Range<usize> {
        self.entries.start as usize..self.entries.end as usize
    }
}

/// An equation's open columns: their count, and their XOR, which names the last one left.
#[derive(Clone, Copy, Default)]
struct OpenColumns {
    count: u16,
    xor: u16,
}

/// One step in the list of a column's equations.
struct EquationListNode {
    equation: u32,
    next: u32,
}

/// The equations so far. A column is open until it is peeled or set aside for elimination.
#[derive(Default)]
pub(super) struct Graph {
    pub entries: Vec<u16>,
    pub equations: Vec<Equation>,
    /// Each peeled column, with the equation that gives it from earlier ones.
    pub peeled: Vec<(u16, u32)>,
    /// The columns left to elimination.
    pub inactive: Vec<u16>,
    /// Equations that ran out of open columns without peeling one.
    pub spare: Vec<u32>,
    open: Vec<OpenColumns>,
    is_open: Vec<bool>,
    first_links: Vec<u32>,
    links: Vec<EquationListNode>,
    /// Equations that have come down to one open column, and to two.
    singles: Vec<u32>,
    pairs: Vec<u32>,
}

impl Graph {
    /// The equations that the code itself gives.
    pub fn new(code: &Code) -> Self {
        let (columns, sparse) = (code.columns(), code.sparse_columns());
        let mut graph = Self {
            entries: Vec::with_capacity(12 * columns),
            links: Vec::with_capacity(9 * columns),
            inactive: (sparse as u16..columns as u16).collect(),
            is_open: (0..columns).map(|column| column < sparse).collect(),
            first_links: vec![END; sparse],
            ..Self::default()
        };
        for sum in code.zero_sums() {
            let start = graph.entries.len();
            graph.entries.extend(sum);
            graph.add_entries(start, None);
        }
        graph
    }

    /// Adds a symbol and peels what it can. Returns false, and forgets it, if it says nothing new.
    pub fn add_symbol(&mut self, code: &Code, index: u32, payload: u32) -> bool {
        let start = self.entries.len();
        code.symbol_columns(index, &mut self.entries);
        let is_open = |&column: &u16| self.is_open[usize::from(column)];
        if self.inactive.is_empty() && !self.entries[start..].iter().any(is_open) {
            self.entries.truncate(start);
            return false;
        }
        self.add_entries(start, Some(payload));
        true
    }

    /// An upper bound on the number of independent equations.
    pub fn rank_bound(&self) -> usize {
        self.equations.len() - if self.inactive.is_empty() { self.spare.len() } else { 0 }
    }

    pub fn open_columns(&self) -> usize {
        self.is_open.len() - self.peeled.len() - self.inactive.len()
    }

    /// Peels to the end, setting a column aside at each stall. Gives up past `limit` of those.
    pub fn finish(&mut self, limit: usize) -> bool {
        let mut lowest_open = 0;
        while self.open_columns() > 0 && self.inactive.len() <= limit {
            let column = self.blocking_column().unwrap_or_else(|| {
                lowest_open += self.is_open[lowest_open..].iter().take_while(|&&is| !is).count();
                lowest_open as u16
            });
            self.inactive.push(column);
            self.close(column);
            self.peel();
        }
        self.inactive.len() <= limit
    }

    fn add_entries(&mut self, start: usize, payload: Option<u32>) {
        let equation = self.equations.len() as u32;
        let mut open = OpenColumns::default();
        for &column in &self.entries[start..] {
            if self.is_open[usize::from(column)] {
                open = OpenColumns { count: open.count + 1, xor: open.xor ^ column };
                let first = &mut self.first_links[usize::from(column)];
                let next = std::mem::replace(first, self.links.len() as u32);
                self.links.push(EquationListNode { equation, next });
            }
        }
        self.equations.push(Equation { entries: start as u32..self.entries.len() as u32, payload });
        self.open.push(open);
        match open.count {
            0 | 1 => self.singles.push(equation),
            2 => self.pairs.push(equation),
            _ => {}
        }
        self.peel();
    }

    fn peel(&mut self) {
        while let Some(equation) = self.singles.pop() {
            let OpenColumns { count, xor: column } = self.open[equation as usize];
            if count == 0 {
                self.spare.push(equation);
            } else {
                self.peeled.push((column, equation));
                self.close(column);
            }
        }
    }

    fn close(&mut self, column: u16) {
        self.is_open[usize::from(column)] = false;
        let mut at = self.first_links[usize::from(column)];
        while let Some(&EquationListNode { equation, next }) = self.links.get(at as usize) {
            let open = &mut self.open[equation as usize];
            *open = OpenColumns { count: open.count - 1, xor: open.xor ^ column };
            match open.count {
                1 => self.singles.push(equation),
                2 => self.pairs.push(equation),
                _ => {}
            }
            at = next;
        }
    }

    /// An open column of an equation that has the fewest.
    fn blocking_column(&mut self) -> Option<u16> {
        let mut pairs = std::iter::from_fn(|| self.pairs.pop()).map(|equation| equation as usize);
        let equation = pairs.find(|&equation| self.open[equation].count == 2).or_else(|| {
            let stalled = self.open.iter().enumerate().filter(|(_, open)| open.count > 0);
            stalled.min_by_key(|(_, open)| open.count).map(|(equation, _)| equation)
        })?;
        let columns = &self.entries[self.equations[equation].range()];
        columns.iter().copied().find(|&column| self.is_open[usize::from(column)])
    }
}
