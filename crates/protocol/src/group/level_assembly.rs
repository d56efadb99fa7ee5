//! Rebuilds the longest prefix of an object in levels from its packets, in any order.

use std::collections::{BTreeMap, BTreeSet};

use super::repair::RepairBlock;
use super::shards::Shards;
use super::{
    BASE_HEADING_BYTES, BLOCK_GROUPS, Body, DESCRIPTOR_BYTES, Level, MAX_LEVELS, Map, base_point,
};
use crate::prsb::{Allowance, Stage};
use crate::{Manifest, Verdict};

/// What a held packet costs beyond its payload, and a group or block beyond its packets.
const PACKET_COST: usize = 64;
const GROUP_COST: usize = 384;
/// The rows of a packet are shared among this many ranks of importance.
const RANKS: usize = 3;

/// The packets heard of one object in levels, and the stream that they give.
pub struct LevelAssembly {
    map: Map,
    several_groups: bool,
    shards: BTreeMap<usize, Shards>,
    /// The base level's rows from every group, by their point.
    base: Shards,
    blocks: BTreeMap<usize, RepairBlock>,
    /// The blocks that LT has given, which more of their symbols must not set decoding again.
    solved: BTreeSet<usize>,
    /// The stream, up to the front: the first pieces that are not yet recovered.
    stream: Vec<u8>,
    /// The front's group.
    group: usize,
    /// The first row of the front's level.
    row: usize,
    /// What has been read of that level's heading.
    heading: Vec<u8>,
    /// Whether a level waits for one shard more than it needs.
    wants_spare: bool,
    memory: usize,
}

impl LevelAssembly {
    /// An empty assembly for packets with `rows` bytes of payload.
    pub fn new(rows: usize, several_groups: bool) -> Self {
        Self {
            map: Map { rows, groups: (!several_groups).then_some(1), ..Map::default() },
            several_groups,
            shards: BTreeMap::new(),
            base: Shards::default(),
            blocks: BTreeMap::new(),
            solved: BTreeSet::new(),
            stream: Vec::new(),
            group: 0,
            row: 0,
            heading: Vec::new(),
            wants_spare: false,
            memory: 0,
        }
    }

    /// From now on, gives no more than [spare shards](super::compare_shards) can have checked.
    pub fn require_spare(&mut self) {
        self.wants_spare = true;
    }

    /// Which packets were heard, against the levels known so far.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// The payloads held of a group, by shard.
    pub fn shards(&self, group: usize) -> impl Iterator<Item = (u8, &[u8])> {
        self.shards.get(&group).into_iter().flat_map(Shards::iter)
    }

    /// About how many bytes it takes.
    pub fn memory(&self) -> usize {
        self.memory + self.stream.len() + size_of_val(&self.map.levels[..])
    }

    /// Holds a packet whose payload has this object's number of rows. Nothing is decoded yet.
    pub fn insert(&mut self, body: Body, payload: &[u8]) -> Verdict {
        match body {
            Body::Shard(header) => {
                if !self.agree_on(header.first_level) {
                    return Verdict::Inconsistent;
                }
                if !self.hold(header.group, header.shard, payload) {
                    return Verdict::Duplicate;
                }
                self.map.heard.entry(header.group).or_default().push(header.shard);
            }
            Body::Repair(header) if self.solved.contains(&header.block) => {
                return Verdict::Duplicate;
            }
            Body::Repair(header) => {
                let block =
                    self.blocks.entry(header.block).or_insert_with(|| RepairBlock::new(header));
                if !block.matches(&header) {
                    return Verdict::Inconsistent;
                }
                if !block.insert(&header, payload) {
                    return Verdict::Duplicate;
                }
                self.memory += cost(payload, block.count());
                self.map.repair_symbols += 1;
            }
            Body::Staged(_) => return Verdict::Inconsistent,
        }
        Verdict::Used
    }

    /// Whether a packet names the same first level as those before it.
    fn agree_on(&mut self, first_level: Level) -> bool {
        if self.map.levels.is_empty() {
            self.map.levels.push(first_level);
        }
        self.map.levels[0] == first_level
    }

    /// Keeps a shard, and says whether it is new.
    fn hold(&mut self, group: usize, shard: u8, payload: &[u8]) -> bool {
        let shards = self.shards.entry(group).or_default();
        let new = shards.insert(shard, payload);
        if new {
            self.memory += cost(payload, shards.count());
            let base = &payload[..self.map.levels[0].rows];
            if self.is_at_base() && self.base.insert(base_point(group, shard), base) {
                self.memory += cost(base, self.base.count());
            }
        }
        new
    }

    fn is_at_base(&self) -> bool {
        self.several_groups && self.map.levels_recovered == 0
    }

    /// The first level that is not yet recovered, and the shards that its next pieces need.
    fn front(&self) -> Option<(Level, &Shards)> {
        let level = *self.map.levels.get(self.map.levels_recovered)?;
        let shards = if self.is_at_base() { &self.base } else { self.shards.get(&self.group)? };
        (!self.wants_spare || shards.count() > level.k).then_some((level, shards))
    }

    /// How many bytes of the front level's heading are still to be read.
    fn heading_left(&self, level: Level) -> usize {
        let is_last = self.row + level.rows == self.map.rows;
        let length = if self.is_at_base() {
            BASE_HEADING_BYTES
        } else if is_last {
            0
        } else {
            DESCRIPTOR_BYTES
        };
        length - self.heading.len()
    }

    /// Repairs all that can be, most important first. `last_chance` says no more packets may come.
    pub fn advance(&mut self, last_chance: bool, allowance: &Allowance) {
        while !Manifest::is_fulfilled(&self.stream) {
            if self.repair_front(allowance) {
                continue;
            }
            // If there was no time for Reed-Solomon, there is none for LT.
            if allowance.has_bypassed() || !self.solve_front(last_chance, allowance) {
                break;
            }
        }
    }

    /// Recovers the pieces at the front and moves past them, if it can.
    fn repair_front(&mut self, allowance: &Allowance) -> bool {
        let Some((level, shards)) = self.front() else { return false };
        let repair = || shards.repair(level.k, self.row..self.row + level.rows);
        let missing = level.k - shards.data(level.k).count();
        let pieces = if missing == 0 || shards.count() < level.k {
            repair()
        } else {
            let work = Stage::interpolation(level.k, missing, level.rows);
            // The first rows are the coarse picture, and outrank the rest.
            let rank = (RANKS * self.row / self.map.rows) as u8;
            allowance.run(Stage::Erasures, work, rank, repair).flatten()
        };
        let Some(pieces) = pieces else { return false };
        let (heading, source) = pieces.split_at(self.heading_left(level).min(pieces.len()));
        self.heading.extend(heading);
        self.stream.extend(source);
        self.group += 1;
        if self.is_at_base() || Some(self.group) == self.map.groups {
            self.open_next_level(level);
        }
        true
    }

    /// Moves the front to the level that the heading of `finished` describes.
    fn open_next_level(&mut self, finished: Level) {
        let descriptor = match std::mem::take(&mut self.heading)[..] {
            [k, rows] if !self.is_at_base() => Some([k, rows]),
            [high, low, k, rows] => {
                self.map.groups = Some(u16::from_be_bytes([high, low]).max(1).into());
                Some([k, rows])
            }
            _ => None,
        };
        self.group = 0;
        self.row += finished.rows;
        self.map.levels_recovered += 1;
        let next = descriptor
            .and_then(Level::from_descriptor)
            .filter(|_| self.map.levels.len() < MAX_LEVELS);
        self.map.levels.extend(next.filter(|next| self.row + next.rows <= self.map.rows));
    }

    /// Tries LT on the block that holds up the front.
    fn solve_front(&mut self, last_chance: bool, allowance: &Allowance) -> bool {
        let number = self.group / BLOCK_GROUPS;
        let first_level = self.map.levels.first().copied();
        let Some(block) = self.blocks.get_mut(&number) else { return false };
        let Some(solved) = block.solve(&self.shards, first_level, last_chance, allowance) else {
            return false;
        };
        self.memory -= block.count() * self.map.rows;
        self.blocks.remove(&number);
        self.solved.insert(number);
        if self.agree_on(solved.first_level) {
            for (group, shards) in solved.groups {
                for (shard, payload) in (0..u8::MAX).zip(shards.chunks(self.map.rows)) {
                    self.hold(group, shard, payload);
                }
            }
        }
        true
    }

    /// The stream, as far as its levels are recovered whole in a group.
    pub fn stream(&self) -> &[u8] {
        &self.stream
    }

    /// The pieces of the first unrepairable level that came before its first lost one.
    pub fn tail(&self) -> Vec<u8> {
        let Some((level, shards)) = self.front() else { return Vec::new() };
        let mut pieces = shards.leading(level.k, self.row..self.row + level.rows);
        pieces.drain(..self.heading_left(level).min(pieces.len()));
        pieces
    }
}

/// The memory that the `nth` payload of a group or block takes.
fn cost(payload: &[u8], nth: usize) -> usize {
    payload.len() + PACKET_COST + if nth == 1 { GROUP_COST } else { 0 }
}
