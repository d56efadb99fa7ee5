//! The order in which a file's symbols go out.
//!
//! A window of a few blocks is in memory at a time, and its blocks take turns, so a burst costs
//! each little. The first pass over the windows has the source and enough repair for most links,
//! whose receiver then need not shelve anything. Each later pass has more repair for every block.

use std::ops::Range;

use super::FileShape;

const WINDOW_BLOCKS: u64 = 4;

impl FileShape {
    /// The blocks of the window that has `block`.
    fn window_of(self, block: u64) -> Range<u64> {
        let blocks = u64::from(self.blocks);
        let windows = blocks.div_ceil(WINDOW_BLOCKS);
        let first_block = |window: u64| (window * blocks).div_ceil(windows);
        let window = block * windows / blocks;
        first_block(window)..first_block(window + 1)
    }

    /// A symbol's window, and how many of that window's packets go before it.
    pub(crate) fn place_in_window(self, block: u32, index: u32) -> (u64, u64) {
        let Range { start: first, end } = self.window_of(block.into());
        (first, u64::from(index) * (end - first) + u64::from(block) - first)
    }
}

/// A symbol's place in a file.
pub(super) struct Scheduled {
    /// The blocks that take turns with its own.
    pub window: Range<u32>,
    pub block: u32,
    pub symbol: u64,
}

/// What goes out at `step`, of a run that sends these `symbols` of every block.
pub(super) fn locate(shape: FileShape, symbols: &Range<u64>, mut step: u64) -> Scheduled {
    let (blocks, k) = (u64::from(shape.blocks), shape.k as u64);
    let windows = blocks.div_ceil(WINDOW_BLOCKS);
    // Finds the pass that has the step: its first symbol, and how many it sends of each block.
    let mut start = symbols.start;
    let length = loop {
        // With less, a receiver would have to decode many blocks within few packets.
        let repair = k.div_ceil(4);
        let length = if windows > 1 { start.max(k) + repair - start } else { u64::MAX };
        let length = length.min(symbols.end - start);
        if step < length * blocks {
            break length;
        }
        assert!(length > 0, "a step past the end of its run");
        step -= length * blocks;
        start += length;
    };
    let Range { start: first, end } = shape.window_of(step / length);
    let step = step - first * length;
    Scheduled {
        window: first as u32..end as u32,
        block: (first + step % (end - first)) as u32,
        symbol: start + step / (end - first),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn a_run_sends_each_symbol_once_and_seldom_changes_window() {
        for blocks in [1, 3, 4, 5, 9, 14] {
            for symbols in [0..100, 0..131, 131..400] {
                let shape = FileShape::new(blocks, 100, 10).unwrap();
                let steps = (symbols.end - symbols.start) * u64::from(blocks);
                let order: Vec<_> = (0..steps).map(|step| locate(shape, &symbols, step)).collect();
                let mut sent = HashSet::new();
                for Scheduled { window, block, symbol } in &order {
                    assert!(window.contains(block) && window.len() <= 4 && window.end <= blocks);
                    assert!(symbols.contains(symbol) && sent.insert((block, symbol)));
                }
                let loads = order.chunk_by(|a, b| a.window == b.window).count();
                assert!(loads <= if blocks <= 4 { 1 } else { 12 * blocks.div_ceil(4) as usize });
            }
        }
    }
}
