//! Gathers a file's symbols block by block. Blocks that must wait do so in the store.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::io;

use cliffless_fec::lt::{Code, Decoded, Decoder};

use super::{FileShape, SymbolHeader};
use crate::prsb::{Allowance, Stage};
use crate::receiver::{Journal, ObjectKey, Store};
use crate::wire::Packet;
use crate::{Attempts, Verdict};

/// A little more than the sender's window, so that a good link never waits for the disk.
const MOST_IN_MEMORY: usize = 48_000_000;
const BLOCK_COST: usize = 192;
const FINISHED_BLOCK_COST: usize = 16;

thread_local! {
    /// The last block decoded while a file is on its way. Fresh memory for each would cost as much
    /// as the decoding, and one for each file would grow with their number.
    static LAST_DECODED: Cell<Decoded> = Cell::default();
}

#[derive(Default)]
struct Block {
    /// One bit for each index heard.
    heard: Vec<u64>,
    symbols: usize,
    journal: Journal,
    attempts: Attempts,
    /// The file's packet count when this block last got one.
    last_packet: u64,
}

impl Block {
    fn memory(&self) -> usize {
        BLOCK_COST + size_of_val(&self.heard[..]) + self.journal.memory()
    }

    fn note(&mut self, index: u32) -> bool {
        let (word, bit) = (index as usize / 64, 1 << (index % 64));
        self.heard.resize(self.heard.len().max(word + 1), 0);
        let new = self.heard[word] & bit == 0;
        self.heard[word] |= bit;
        self.symbols += usize::from(new);
        new
    }
}

pub(crate) struct Assembly {
    key: ObjectKey,
    shape: FileShape,
    blocks: BTreeMap<u32, Block>,
    finished: BTreeSet<u32>,
    /// Blocks with packets that `advance` has not seen.
    changed: BTreeSet<u32>,
    /// Blocks whose packets are in memory, and how many bytes those take.
    loaded: BTreeSet<u32>,
    loaded_bytes: usize,
    /// The emptied journals of finished blocks, for new ones. They still count as loaded.
    spare: Vec<Journal>,
    blocks_memory: usize,
    packets: u64,
}

impl Assembly {
    pub fn new(key: ObjectKey, shape: FileShape) -> Self {
        Self {
            key,
            shape,
            blocks: BTreeMap::new(),
            finished: BTreeSet::new(),
            changed: BTreeSet::new(),
            loaded: BTreeSet::new(),
            loaded_bytes: 0,
            spare: Vec::new(),
            blocks_memory: 0,
            packets: 0,
        }
    }

    /// Takes up from what an earlier run left in the store.
    pub fn recall(&mut self, store: &mut impl Store) -> io::Result<()> {
        let finished = store.finished_blocks(self.key)?.into_iter();
        self.finished = finished.filter(|&block| block < self.shape.blocks).collect();
        for number in store.journals(self.key) {
            if number >= self.shape.blocks || self.finished.contains(&number) {
                continue;
            }
            let mut block = Block { journal: Journal::stored(), ..Block::default() };
            Journal::stored().replay(store, self.key, number, |packet| {
                if let Some((header, _)) = SymbolHeader::read(packet.body) {
                    block.note(header.index);
                }
            })?;
            self.blocks_memory += block.memory();
            self.blocks.insert(number, block);
            self.changed.insert(number);
        }
        Ok(())
    }

    pub fn memory(&self) -> usize {
        self.blocks_memory + self.finished.len() * FINISHED_BLOCK_COST
    }

    pub fn is_complete(&self) -> bool {
        self.finished.len() == self.shape.blocks as usize
    }

    /// The fewest further packets that could complete the file.
    pub fn missing(&self) -> u64 {
        let useful = self.blocks.values().map(|block| block.symbols.min(self.shape.k - 1) as u64);
        self.shape.symbols()
            - self.finished.len() as u64 * self.shape.k as u64
            - useful.sum::<u64>()
    }

    pub fn insert(&mut self, header: SymbolHeader, packet: &Packet<'_>) -> Verdict {
        if self.finished.contains(&header.block) {
            return Verdict::Duplicate;
        }
        let block = self.blocks.entry(header.block).or_insert_with(|| {
            self.blocks_memory += BLOCK_COST;
            Block { journal: self.spare.pop().unwrap_or_default(), ..Block::default() }
        });
        let before = block.memory();
        if !block.note(header.index) {
            return Verdict::Duplicate;
        }
        self.packets += 1;
        block.last_packet = self.packets;
        self.loaded_bytes += block.journal.push(packet);
        self.blocks_memory += block.memory() - before;
        self.changed.insert(header.block);
        self.loaded.insert(header.block);
        Verdict::Used
    }

    /// Decodes the blocks that have enough symbols. `last_chance` says that no more may come.
    pub fn advance(
        &mut self,
        store: &mut impl Store,
        last_chance: bool,
        allowance: &Allowance,
    ) -> io::Result<()> {
        if last_chance {
            self.changed.extend(self.blocks.keys());
        }
        while let Some(&number) = self.changed.first() {
            self.advance_block(store, number, last_chance, allowance)?;
            self.changed.remove(&number);
        }
        if last_chance || self.is_complete() || self.loaded_bytes > MOST_IN_MEMORY {
            self.free_spare();
        }
        while self.loaded_bytes > MOST_IN_MEMORY
            && let Some(&stale) = self.loaded.iter().min_by_key(|&n| self.blocks[n].last_packet)
        {
            self.shelve_block(store, stale)?;
        }
        Ok(())
    }

    fn advance_block(
        &mut self,
        store: &mut impl Store,
        number: u32,
        last: bool,
        allowance: &Allowance,
    ) -> io::Result<()> {
        let Some(block) = self.blocks.get_mut(&number) else { return Ok(()) };
        // Put back below unless the store fails, so that the try is then made again.
        let mut attempts = std::mem::take(&mut block.attempts);
        if attempts.begin(block.symbols, self.shape.k, last) {
            let (code, size) = (Code::new(self.shape.k), self.shape.symbol_size);
            let mut decoder = Decoder::after(LAST_DECODED.take(), code, size);
            block.journal.replay(store, self.key, number, |packet| {
                if let Some((header, symbol)) = SymbolHeader::read(packet.body) {
                    decoder.add(header.index, symbol);
                }
            })?;
            let is_whole = || decoder.symbols().all(|(index, _)| (index as usize) < self.shape.k);
            let decoded = match decoder.is_complete() {
                false => None,
                true if is_whole() => Some(decoder.finish()),
                // A file has no deadline, so this may wait for the CPU share but is never bypassed.
                true => {
                    let work = self.shape.block_bytes() as f64;
                    allowance.run(Stage::Fountain, work, 2, || decoder.finish())
                }
            };
            if let Some(decoded) = decoded {
                let offset = u64::from(number) * self.shape.block_bytes() as u64;
                store.finish_block(self.key, number, offset, &decoded.source)?;
                LAST_DECODED.set(decoded);
                self.blocks_memory -= block.memory() - block.journal.memory();
                self.spare.extend(self.blocks.remove(&number).map(|block| block.journal.emptied()));
                self.loaded.remove(&number);
                self.finished.insert(number);
                return Ok(());
            }
        }
        block.attempts = attempts;
        if store.is_durable() { block.journal.save(store, self.key, number) } else { Ok(()) }
    }

    fn free_spare(&mut self) {
        let freed: usize = self.spare.drain(..).map(|journal| journal.memory()).sum();
        self.blocks_memory -= freed;
        self.loaded_bytes -= freed;
        LAST_DECODED.take();
    }

    /// Moves every waiting packet to the store.
    pub fn shelve(&mut self, store: &mut impl Store) -> io::Result<()> {
        self.free_spare();
        while let Some(&number) = self.loaded.first() {
            self.shelve_block(store, number)?;
        }
        Ok(())
    }

    fn shelve_block(&mut self, store: &mut impl Store, number: u32) -> io::Result<()> {
        if let Some(block) = self.blocks.get_mut(&number) {
            let freed = block.journal.shelve(store, self.key, number)?;
            self.blocks_memory -= freed;
            self.loaded_bytes -= freed;
        }
        self.loaded.remove(&number);
        Ok(())
    }
}
