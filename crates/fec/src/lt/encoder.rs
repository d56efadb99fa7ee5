//! Any symbol of a block, on demand.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Code;
use super::graph::Graph;
use super::schedule::{ColumnValues, SolveOrder};

/// The symbols of one block.
///
/// Source symbols cost a copy. The first repair symbol costs about as much as decoding the block,
/// and doubles the memory; each later one costs about eight XORs.
pub struct Encoder {
    code: Code,
    symbol_size: usize,
    source: Vec<u8>,
    columns: OnceLock<ColumnValues>,
    /// How many repair symbols are expected.
    wanted: usize,
    /// What held the columns of the block before.
    spare: Mutex<Vec<u8>>,
}

impl Encoder {
    /// A `source` shorter than k symbols is padded with zeros.
    ///
    /// # Panics
    /// If it is longer.
    pub fn new(code: Code, symbol_size: usize, mut source: Vec<u8>) -> Self {
        let length = code.k() * symbol_size;
        assert!(source.len() <= length, "{} bytes in a block of {length}", source.len());
        source.reserve_exact(length - source.len());
        source.resize(length, 0);
        Self {
            code,
            symbol_size,
            source,
            columns: OnceLock::new(),
            wanted: usize::MAX,
            spare: Mutex::default(),
        }
    }

    /// The source, to be overwritten with another block of the same size. For large blocks this is
    /// much cheaper than a new encoder, whose memory the system must first supply.
    ///
    /// `wanted` is about how many repair symbols will follow. It changes only their cost.
    pub fn refill(&mut self, wanted: usize) -> &mut [u8] {
        self.wanted = wanted;
        if let Some(columns) = self.columns.take() {
            self.spare = Mutex::new(columns.into_memory());
        }
        &mut self.source
    }

    /// Writes symbol `index`: a source symbol below k, and a repair symbol from there on.
    ///
    /// # Panics
    /// Unless `output` has the symbol size.
    pub fn symbol(&self, index: u32, output: &mut [u8]) {
        let size = self.symbol_size;
        assert_eq!(output.len(), size);
        if (index as usize) < self.code.k() {
            return output.copy_from_slice(&self.source[index as usize * size..][..size]);
        }
        let spare =
            || std::mem::take(&mut *self.spare.lock().unwrap_or_else(PoisonError::into_inner));
        let solve = || {
            shared_schedule(&self.code).run(&self.code, &self.source, size, self.wanted, spare())
        };
        self.columns.get_or_init(solve).symbol(&self.code, index, output);
    }
}

/// A file's blocks come in one or two sizes, so the last few schedules are kept.
fn shared_schedule(code: &Code) -> Arc<SolveOrder> {
    const KEPT: usize = 4;
    static RECENT: Mutex<VecDeque<(usize, Arc<SolveOrder>)>> = Mutex::new(VecDeque::new());
    if !code.is_precoded() {
        return Arc::new(source_schedule(code));
    }
    let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, schedule)) = recent.iter().find(|(k, _)| *k == code.k()) {
        return Arc::clone(schedule);
    }
    let schedule = Arc::new(source_schedule(code));
    recent.truncate(KEPT - 1);
    recent.push_front((code.k(), Arc::clone(&schedule)));
    schedule
}

/// How the columns follow from the source symbols. A test shows that they do for every k.
pub(super) fn source_schedule(code: &Code) -> SolveOrder {
    let mut graph = Graph::new(code);
    for index in 0..code.k() as u32 {
        graph.add_symbol(code, index, index);
    }
    graph.finish(usize::MAX);
    SolveOrder::new(code, graph)
}

#[cfg(test)]
mod tests {
    use super::super::{Decoded, Decoder};
    use super::*;

    #[test]
    fn nothing_of_one_block_is_left_in_the_next() {
        let (mut encoder, mut last) =
            (Encoder::new(Code::new(300), 10, Vec::new()), Decoded::default());
        for block in 1..6 {
            let source: Vec<u8> = (0..3000).map(|at| (at * block % 251) as u8).collect();
            encoder.refill([0, usize::MAX][block % 2]).copy_from_slice(&source);
            let (mut decoder, mut symbol) = (Decoder::after(last, Code::new(300), 10), [0; 10]);
            for index in 50..370 {
                encoder.symbol(index, &mut symbol);
                decoder.add(index, &symbol);
            }
            last = decoder.finish();
            assert_eq!(last.source, source);
        }
    }

    #[test]
    fn symbols_do_not_depend_on_how_many_are_wanted() {
        for k in [1, 7, 300, 2000] {
            let source: Vec<u8> = (0..k * 70).map(|at| ((at as u64).pow(2) % 251) as u8).collect();
            let [few, many] = [0, usize::MAX].map(|wanted| {
                let mut encoder = Encoder::new(Code::new(k), 70, Vec::new());
                encoder.refill(wanted).copy_from_slice(&source);
                let mut symbols = vec![0; 50 * 70];
                for (index, symbol) in (k as u32..).zip(symbols.chunks_mut(70)) {
                    encoder.symbol(index, symbol);
                }
                symbols
            });
            assert_eq!(few, many, "k = {k}");
        }
    }
}
