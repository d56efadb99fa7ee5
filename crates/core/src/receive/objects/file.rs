//! Gathers a file's symbols block by block. Blocks that must wait do so in the spool.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use cliffless_protocol::file::{FileShape, HeardSymbols, SymbolHeader};
use cliffless_protocol::wire::Packet;
use cliffless_protocol::{ObjectKey, Verdict};

use super::block_job::{BlockJobs, BlockResult, MOST_JOBS};
use super::journal::Journal;
use super::room::well_within;
use crate::receive::spool::Spool;

/// A little more than the sender's window, so that a good link never waits for the disk.
const MOST_IN_MEMORY: usize = 48_000_000;
/// A file at rest keeps up to this much in memory, as a write for each of thousands of small files
/// would hold up all else.
const MOST_AT_REST: usize = 1_000_000;
const BLOCK_COST: usize = 192;
const FINISHED_BLOCK_COST: usize = 16;
/// While a block is in a job, this many more symbols are kept in case the job fails. The LT code
/// seldom needs one more, and with this many it does not fail.
const SPARE_SYMBOLS: usize = 64;

#[derive(Default)]
struct OpenBlock {
    heard: HeardSymbols,
    /// While the block is in a job, only what has come since.
    journal: Journal,
    /// The file's packet count when this block last got one.
    last_packet: u64,
    in_job: Option<InJob>,
}

/// What a job has taken of a block.
#[derive(Clone, Copy)]
struct InJob {
    symbols: usize,
    memory: usize,
}

impl OpenBlock {
    fn memory(&self) -> usize {
        let in_job = self.in_job.map_or(0, |job| job.memory);
        BLOCK_COST + self.heard.memory() + self.journal.memory() + in_job
    }

    /// The part of its memory that shelving would free.
    fn loaded_bytes(&self) -> usize {
        if self.in_job.is_some() { 0 } else { self.journal.memory() }
    }
}

pub(super) struct FileAssembly {
    key: ObjectKey,
    shape: FileShape,
    blocks: BTreeMap<u32, OpenBlock>,
    finished: BTreeSet<u32>,
    /// How many blocks are finished before the first that is not.
    leading: u32,
    /// Blocks with packets that `advance` has not seen.
    changed: BTreeSet<u32>,
    /// Blocks whose packets could be shelved.
    loaded: BTreeSet<u32>,
    /// Sums over `blocks`.
    loaded_bytes: usize,
    blocks_memory: usize,
    /// The emptied journals of finished blocks, for new ones.
    spare: Vec<Journal>,
    jobs_out: usize,
    packets: u64,
    /// What was found damaged in the spool, until that has been reported.
    pub damaged_bytes: usize,
}

impl FileAssembly {
    pub fn new(key: ObjectKey, shape: FileShape) -> Self {
        Self {
            key,
            shape,
            blocks: BTreeMap::new(),
            finished: BTreeSet::new(),
            leading: 0,
            changed: BTreeSet::new(),
            loaded: BTreeSet::new(),
            loaded_bytes: 0,
            blocks_memory: 0,
            spare: Vec::new(),
            jobs_out: 0,
            packets: 0,
            damaged_bytes: 0,
        }
    }

    /// Takes up from what an earlier run left in the spool.
    pub fn recall(&mut self, spool: &Spool) -> io::Result<()> {
        let listed = spool.block_list(self.key).numbers()?;
        self.damaged_bytes += listed.damaged_bytes;
        self.finished = listed.values.into_iter().filter(|&n| n < self.shape.blocks()).collect();
        for number in spool.journals(self.key) {
            if number >= self.shape.blocks() || self.finished.contains(&number) {
                continue;
            }
            let (journal, mut heard) = (Journal::stored(), HeardSymbols::default());
            self.damaged_bytes +=
                journal.replay(&**spool.storage(), self.key, number, |packet| {
                    if let Some((header, _)) = SymbolHeader::read(packet.body) {
                        heard.insert(header);
                    }
                })?;
            self.put(number, OpenBlock { heard, journal, ..OpenBlock::default() });
            self.changed.insert(number);
        }
        Ok(())
    }

    pub fn memory(&self) -> usize {
        let spare: usize = self.spare.iter().map(Journal::memory).sum();
        self.blocks_memory + spare + self.finished.len() * FINISHED_BLOCK_COST
    }

    pub fn size(&self) -> u64 {
        self.shape.bytes()
    }

    pub fn is_complete(&self) -> bool {
        self.finished.len() == self.shape.blocks() as usize
    }

    pub fn has_jobs_out(&self) -> bool {
        self.jobs_out > 0
    }

    /// Whether it holds packets that could be shelved.
    pub fn is_loaded(&self) -> bool {
        self.loaded_bytes > 0
    }

    /// The fewest further packets that could complete the file.
    pub fn missing(&self) -> u64 {
        let k = self.shape.k();
        let useful = self.blocks.values().map(|block| block.heard.count().min(k - 1) as u64);
        self.shape.symbols() - self.finished.len() as u64 * k as u64 - useful.sum::<u64>()
    }

    pub fn insert(&mut self, header: SymbolHeader, packet: &Packet<'_>) -> Verdict {
        if self.finished.contains(&header.block) {
            return Verdict::Duplicate;
        }
        if !self.blocks.contains_key(&header.block) {
            let journal = self.spare.pop().unwrap_or_default();
            self.put(header.block, OpenBlock { journal, ..OpenBlock::default() });
        }
        let packets = self.packets + 1;
        let is_used = self.change(header.block, |block| {
            let has_enough =
                block.in_job.is_some_and(|job| block.heard.count() >= job.symbols + SPARE_SYMBOLS);
            let is_used = !has_enough && block.heard.insert(header);
            if is_used {
                block.last_packet = packets;
                block.journal.push(packet);
            }
            is_used
        });
        if is_used != Some(true) {
            return Verdict::Duplicate;
        }
        self.packets = packets;
        self.changed.insert(header.block);
        Verdict::Used
    }

    /// Decodes the blocks that have enough symbols. `last_chance` says that no more may come.
    pub fn advance(
        &mut self,
        spool: &mut Spool,
        jobs: &mut BlockJobs,
        last_chance: bool,
    ) -> io::Result<()> {
        if last_chance {
            self.changed.extend(self.blocks.keys());
        }
        while let Some(number) = self.changed.pop_first() {
            let advanced = self.advance_block(spool, jobs, number, last_chance);
            advanced.inspect_err(|_| _ = self.changed.insert(number))?;
        }
        if last_chance && (spool.is_durable() || self.memory() > MOST_AT_REST) {
            self.shelve(spool)
        } else if self.loaded_bytes > MOST_IN_MEMORY {
            self.shelve_stalest(spool)
        } else {
            Ok(())
        }
    }

    fn shelve_stalest(&mut self, spool: &mut Spool) -> io::Result<()> {
        let mut loaded: Vec<u32> = self.loaded.iter().copied().collect();
        loaded.sort_by_cached_key(|number| self.blocks[number].last_packet);
        for number in loaded {
            if self.loaded_bytes <= well_within(MOST_IN_MEMORY) {
                break;
            }
            self.shelve_block(spool, number)?;
        }
        Ok(())
    }

    fn advance_block(
        &mut self,
        spool: &mut Spool,
        jobs: &mut BlockJobs,
        number: u32,
        last_chance: bool,
    ) -> io::Result<()> {
        let (key, shape) = (self.key, self.shape);
        let Some(block) = self.blocks.get_mut(&number) else { return Ok(()) };
        if block.in_job.is_some() {
            return Ok(());
        }
        if !block.heard.begin_attempt(shape, last_chance) {
            return if spool.is_durable() {
                block.journal.save(spool, key, number)
            } else {
                Ok(())
            };
        }
        // Copying is quick, and a report of the file must not be left waiting for a job.
        let is_for_driver =
            (block.heard.needs_repair(shape) || jobs.hands_out_copies) && !last_chance;
        let journal = self.change(number, |block| {
            block.in_job =
                Some(InJob { symbols: block.heard.count(), memory: block.journal.memory() });
            std::mem::take(&mut block.journal)
        });
        self.jobs_out += 1;
        spool.begin_writing(key);
        let job = jobs.make(spool, key, shape, number, journal.unwrap_or_default());
        if is_for_driver && jobs.has_room_for(&job) {
            jobs.hand_out(job);
            return Ok(());
        }
        self.handle_result(spool, job.run())
    }

    /// Notes a decoded block, or takes back the packets of one that was not.
    pub fn handle_result(&mut self, spool: &mut Spool, result: BlockResult) -> io::Result<()> {
        let BlockResult { number, mut journal, decoded, damaged_bytes, .. } = result;
        self.damaged_bytes += damaged_bytes;
        self.jobs_out -= 1;
        let is_noted = match decoded {
            Ok(Some(check)) => {
                spool.finish_block(self.key, check, self.shape.block_bytes()).map(|()| true)
            }
            unfinished => unfinished.map(|_| false),
        };
        if let Ok(true) = is_noted {
            self.finish_block(spool, number, journal);
            return Ok(());
        }
        self.change(number, |block| {
            journal.extend(&block.journal);
            block.journal = journal;
            block.in_job = None;
            if is_noted.is_err() {
                block.heard.forget_attempts();
            }
        });
        self.changed.insert(number);
        is_noted.map(drop)
    }

    fn finish_block(&mut self, spool: &mut Spool, number: u32, journal: Journal) {
        if let Some(block) = self.blocks.remove(&number) {
            self.blocks_memory -= block.memory();
        }
        if self.spare.len() < MOST_JOBS {
            self.spare.push(journal.emptied());
        }
        self.finished.insert(number);
        while self.finished.contains(&self.leading) {
            self.leading += 1;
        }
        let leading_bytes = u64::from(self.leading) * self.shape.block_bytes() as u64;
        spool.hash_ahead(self.key, leading_bytes.min(self.shape.least_file_size()));
    }

    /// Moves every waiting packet to the spool.
    pub fn shelve(&mut self, spool: &mut Spool) -> io::Result<()> {
        self.spare.clear();
        while let Some(&number) = self.loaded.first() {
            self.shelve_block(spool, number)?;
        }
        Ok(())
    }

    fn shelve_block(&mut self, spool: &mut Spool, number: u32) -> io::Result<()> {
        let key = self.key;
        self.change(number, |block| block.journal.shelve(spool, key, number)).unwrap_or(Ok(()))
    }

    fn put(&mut self, number: u32, block: OpenBlock) {
        self.blocks_memory += BLOCK_COST;
        self.blocks.insert(number, OpenBlock::default());
        self.change(number, |empty| *empty = block);
    }

    /// Changes a block, and keeps the sums and `loaded` in step with it.
    fn change<T>(&mut self, number: u32, change: impl FnOnce(&mut OpenBlock) -> T) -> Option<T> {
        let block = self.blocks.get_mut(&number)?;
        let (memory_before, loaded_before) = (block.memory(), block.loaded_bytes());
        let result = change(block);
        self.blocks_memory = self.blocks_memory + block.memory() - memory_before;
        self.loaded_bytes = self.loaded_bytes + block.loaded_bytes() - loaded_before;
        if block.loaded_bytes() == 0 {
            self.loaded.remove(&number);
        } else if loaded_before == 0 {
            self.loaded.insert(number);
        }
        Some(result)
    }
}
