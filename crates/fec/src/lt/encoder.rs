//! Any symbol of a block, on demand.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Code;
use super::graph::Graph;
use super::schedule::{Columns, Schedule};

/// The symbols of one block.
///
/// Source symbols cost a copy. The first repair symbol costs about as much as decoding the block,
/// and doubles the memory; each later one costs about eight XORs.
pub struct Encoder {
    code: Code,
    symbol_size: usize,
    source: Vec<u8>,
    columns: OnceLock<Columns>,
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
        Self { code, symbol_size, source, columns: OnceLock::new() }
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
        let solve = || shared_schedule(&self.code).run(&self.code, &self.source, size);
        self.columns.get_or_init(solve).symbol(&self.code, index, output);
    }
}

/// A file's blocks come in one or two sizes, so the last few schedules are kept.
fn shared_schedule(code: &Code) -> Arc<Schedule> {
    const KEPT: usize = 4;
    static RECENT: Mutex<VecDeque<(usize, Arc<Schedule>)>> = Mutex::new(VecDeque::new());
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
pub(super) fn source_schedule(code: &Code) -> Schedule {
    let mut graph = Graph::new(code);
    for index in 0..code.k() as u32 {
        graph.add_symbol(code, index, index);
    }
    graph.finish(usize::MAX);
    Schedule::new(code, graph)
}
