//! Gathers symbols until they determine the source.

use std::collections::HashSet;
use std::sync::Arc;

use super::Code;
use super::graph::Graph;
use super::schedule::SolveOrder;

/// Stands for a slot that is left empty, so no symbol may have this index.
const GAP: u32 = u32::MAX;
/// At most one slot is left empty for this many symbols kept, beyond the first few.
const SYMBOLS_A_GAP: usize = 16;
const FREE_GAPS: usize = 4;

/// Decodes one block from symbols in any order.
///
/// [`add`](Self::add) works on indices alone, so completion is known with the very symbol that
/// brings it. Payloads are combined once, in [`into_source`](Self::into_source). Memory follows the
/// symbols kept, and the default code keeps at most 2k whatever arrives.
pub struct Decoder {
    code: Code,
    symbol_size: usize,
    eliminates: bool,
    /// The symbols kept, in order of arrival, with some [`GAP`]s between them.
    indices: Vec<u32>,
    payloads: Vec<u8>,
    kept: HashSet<u32>,
    sources: usize,
    stage: DecodingState,
    spare: Vec<u8>,
}

/// A decoded block, and the memory that decoding it took, which the next block can use again.
#[derive(Default)]
pub struct Decoded {
    /// The k source symbols, back to back.
    pub source: Vec<u8>,
    columns: Vec<u8>,
}

enum DecodingState {
    /// No repair symbol yet, or too few symbols to justify the memory of a graph.
    Gathering,
    Peeling(Box<Graph>),
    Eliminating(Box<SolveOrder>),
}

impl Decoder {
    /// A decoder that has no symbols yet. Each must be `symbol_size` bytes long.
    pub fn new(code: Code, symbol_size: usize) -> Self {
        Self::after(Decoded::default(), code, symbol_size)
    }

    /// A new decoder in the memory of the last.
    pub fn after(mut last: Decoded, code: Code, symbol_size: usize) -> Self {
        last.source.clear();
        Self {
            code,
            symbol_size,
            eliminates: true,
            indices: Vec::new(),
            payloads: last.source,
            kept: HashSet::new(),
            sources: 0,
            stage: DecodingState::Gathering,
            spare: last.columns,
        }
    }

    /// Zhang's decoder, which only peels. It is for experiments with the baseline distributions.
    pub fn peeling_only(code: Code, symbol_size: usize) -> Self {
        Self { eliminates: code.is_precoded(), ..Self::new(code, symbol_size) }
    }

    /// Adds a symbol, and returns whether it was kept. One is dropped if it has the wrong size, is
    /// a duplicate, is a repair symbol known to say nothing new, or comes after completion.
    pub fn add(&mut self, index: u32, symbol: &[u8]) -> bool {
        let is_valid = symbol.len() == self.symbol_size && index != GAP;
        if !is_valid || self.is_complete() || !self.kept.insert(index) {
            return false;
        }
        let is_source = (index as usize) < self.code.k();
        if is_source {
            self.leave_gaps_until(index as usize);
        }
        let slot = self.indices.len() as u32;
        let is_new = match &mut self.stage {
            DecodingState::Gathering => true,
            DecodingState::Peeling(graph) => graph.add_symbol(&self.code, index, slot),
            DecodingState::Eliminating(schedule) => schedule.add_symbol(&self.code, index, slot),
        };
        if !is_new && !is_source {
            self.kept.remove(&index);
            return false;
        }
        self.make_room();
        self.indices.push(index);
        self.payloads.extend_from_slice(symbol);
        self.sources += usize::from(is_source);
        self.advance();
        true
    }

    /// Whether the symbols kept so far determine the whole block.
    pub fn is_complete(&self) -> bool {
        self.needed() == 0
    }

    /// The fewest further symbols that could complete the block.
    pub fn needed(&self) -> usize {
        let k = self.code.k();
        match &self.stage {
            _ if self.sources == k => 0,
            DecodingState::Gathering => k.saturating_sub(self.kept.len()).max(1),
            DecodingState::Peeling(graph) => self.lacking_rank(graph).max(1),
            DecodingState::Eliminating(schedule) => schedule.needed(),
        }
    }

    /// The symbols kept so far. Adding them to a new decoder restores this one.
    pub fn symbols(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let size = self.symbol_size;
        let slots = self.indices.iter().enumerate().filter(|&(_, &index)| index != GAP);
        slots.map(move |(slot, &index)| (index, &self.payloads[slot * size..][..size]))
    }

    /// The k source symbols, back to back.
    ///
    /// # Panics
    /// Unless the decoder [is complete](Self::is_complete).
    pub fn into_source(self) -> Vec<u8> {
        self.finish().source
    }

    /// As [`into_source`](Self::into_source), keeping the memory for [`after`](Self::after).
    pub fn finish(mut self) -> Decoded {
        let mut spare = std::mem::take(&mut self.spare);
        assert!(self.is_complete(), "the block needs {} more symbols", self.needed());
        let Self { code, symbol_size: size, mut indices, mut payloads, sources, stage, .. } = self;
        let columns = match stage {
            DecodingState::Eliminating(schedule) if sources < code.k() => {
                let (lost, memory) = (code.k() - sources, std::mem::take(&mut spare));
                Some(Arc::<SolveOrder>::from(schedule).run(&code, &payloads, size, lost, memory))
            }
            _ => None,
        };
        sort_sources(&mut indices, &mut payloads, code.k(), size);
        if let Some(columns) = columns {
            for lost in (0..code.k()).filter(|&slot| indices[slot] as usize != slot) {
                columns.symbol(&code, lost as u32, &mut payloads[lost * size..][..size]);
            }
            spare = columns.into_memory();
        }
        payloads.truncate(code.k() * size);
        Decoded { source: payloads, columns: spare }
    }

    /// At low loss this keeps source symbols in their own slots, which spares moving them all later.
    fn leave_gaps_until(&mut self, slot: usize) {
        let kept = self.kept.len();
        if slot < kept + FREE_GAPS + kept / SYMBOLS_A_GAP {
            while self.indices.len() < slot {
                self.make_room();
                self.indices.push(GAP);
                self.payloads.resize(self.indices.len() * self.symbol_size, 0);
            }
        }
    }

    /// Grows the payloads in few steps, and no further than a block usually needs.
    fn make_room(&mut self) {
        if self.payloads.len() + self.symbol_size > self.payloads.capacity() {
            let held = self.indices.len();
            let usual = self.code.k() + 2 + (held + 1).saturating_sub(self.kept.len());
            let more = if held < usual { (3 * held + 1).min(usual - held) } else { held / 8 + 1 };
            self.payloads.reserve_exact(more * self.symbol_size);
            self.kept.reserve(more);
        }
    }

    fn lacking_rank(&self, graph: &Graph) -> usize {
        (self.code.columns() - self.code.dense_checks()).saturating_sub(graph.rank_bound())
    }

    fn advance(&mut self) {
        let (held, k) = (self.kept.len(), self.code.k());
        if self.sources == k {
            return;
        }
        if matches!(self.stage, DecodingState::Gathering) && held > self.sources && 2 * held >= k {
            let mut graph = Graph::new(&self.code);
            for (slot, &index) in (0..).zip(&self.indices).filter(|&(_, &index)| index != GAP) {
                graph.add_symbol(&self.code, index, slot);
            }
            self.stage = DecodingState::Peeling(Box::new(graph));
        }
        let DecodingState::Peeling(graph) = &self.stage else { return };
        let is_due = self.eliminates && self.lacking_rank(graph) == 0;
        if (is_due || graph.open_columns() == 0)
            && let DecodingState::Peeling(mut graph) =
                std::mem::replace(&mut self.stage, DecodingState::Gathering)
        {
            if graph.finish(self.code.inactive_limit()) {
                self.stage =
                    DecodingState::Eliminating(Box::new(SolveOrder::new(&self.code, *graph)));
            } else {
                self.drop_repair_symbols();
            }
        }
    }

    fn drop_repair_symbols(&mut self) {
        let mut fresh = Self::new(self.code.clone(), self.symbol_size);
        for (index, symbol) in self.symbols().filter(|&(index, _)| (index as usize) < self.code.k())
        {
            fresh.add(index, symbol);
        }
        *self = fresh;
    }
}

/// Moves each source symbol to its own slot, in place. Repair symbols may be overwritten.
fn sort_sources(indices: &mut [u32], payloads: &mut [u8], k: usize, size: usize) {
    // From the back, symbols that came in order each move once, to a slot that is already free.
    for slot in (0..indices.len()).rev() {
        while (indices[slot] as usize) < k && indices[slot] as usize != slot {
            let home = indices[slot] as usize;
            let ranges = [slot, home].map(|at| at * size..(at + 1) * size);
            let [here, there] = payloads.get_disjoint_mut(ranges).expect("two slots that exist");
            if (indices[home] as usize) < k {
                here.swap_with_slice(there);
            } else {
                there.copy_from_slice(here);
            }
            indices.swap(slot, home);
        }
    }
}
