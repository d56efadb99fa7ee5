//! What has been heard of one window, and when its units are due.
//!
//! ```text
//!   unit enters   window closes, and is heard            unit is released    due
//!        │◀── age ──▶│ anchor                                   │◀─ margin ─▶│
//!        │◀──────────────────────── deadline ───────────────────────────────▶│
//! ```
//!
//! The link's own delay is not counted, as the receiver cannot know it.

use std::collections::BTreeMap;
use std::time::Duration;

use super::CLASSES;
use super::block::StreamBlock;
use super::format::{self, OLDEST, POSITIONS, StreamHeader, Unit};

/// What keeping a unit or a shard takes beyond its bytes.
const BOOKKEEPING: usize = 96;

#[derive(Debug)]
pub(super) struct Window {
    deadline: Duration,
    length: Duration,
    /// When its first packet came, with the link's jitter taken out.
    anchor: Duration,
    /// When its last useful packet came.
    heard: Duration,
    pub blocks: [Option<StreamBlock>; CLASSES],
    /// Units that wait for output, by their distance from `origin`.
    pub units: BTreeMap<i16, Unit<Vec<u8>>>,
    origin: Option<u16>,
    /// The last unit that went out. None before it can follow.
    played: Option<i16>,
    pub memory: usize,
}

impl Window {
    pub fn new(now: Duration, anchor: Duration, header: StreamHeader, deadline: Duration) -> Self {
        Self {
            deadline,
            length: header.length.time(),
            anchor,
            heard: now,
            blocks: Default::default(),
            units: BTreeMap::new(),
            origin: None,
            played: None,
            memory: size_of::<Self>(),
        }
    }

    /// Says whether the shard was of any use.
    pub fn add_shard(
        &mut self,
        now: Duration,
        header: StreamHeader,
        shard: &[u8],
        intact: bool,
    ) -> bool {
        let block =
            self.blocks[usize::from(header.class)].get_or_insert_with(|| StreamBlock::new(header));
        let is_useful = block.add(header, shard, intact);
        if is_useful {
            self.heard = self.heard.max(now);
            self.memory += shard.len() + BOOKKEEPING;
        }
        is_useful
    }

    /// Takes the units of a data shard, and says how many were not too late.
    pub fn add_units(&mut self, shard: &[u8]) -> u64 {
        let mut added = 0;
        for unit in format::units(shard) {
            let origin = *self.origin.get_or_insert(unit.position);
            let ahead = unit.position.wrapping_sub(origin).wrapping_add(POSITIONS / 2) % POSITIONS;
            let place = ahead as i16 - (POSITIONS / 2) as i16;
            if self.played.is_none_or(|played| place > played) {
                self.memory += unit.bytes.len() + BOOKKEEPING;
                added += u64::from(self.units.insert(place, unit).is_none());
            }
        }
        added
    }

    pub fn pop_unit(&mut self) -> Option<Unit<Vec<u8>>> {
        let (place, unit) = self.units.pop_first()?;
        self.played = Some(place);
        Some(unit)
    }

    /// Room for the output to be woken and written.
    pub fn margin(&self) -> Duration {
        self.deadline / 5
    }

    /// When a unit leaves, to keep the source's pace. A long window leaves half the deadline to repair.
    pub fn release(&self, age: u16) -> Duration {
        let delay = self.deadline.max(self.length + self.deadline / 2);
        self.anchor + (delay - self.margin() - self.length * age.into() / OLDEST.into())
    }

    /// The earliest that a unit is given to the driver. The driver keeps the order, so a unit given
    /// long before its release would hold up a sender that takes over meanwhile.
    pub fn handover(&self, age: u16) -> Duration {
        self.release(age).saturating_sub(self.deadline)
    }

    /// When a unit is late. A slow link moves this later.
    pub fn due(&self, age: u16) -> Duration {
        (self.release(age) + self.margin()).max(self.heard + self.deadline / 2)
    }

    /// When a unit stops waiting for those before it.
    ///
    /// Until a later window is heard, a gap may only be a pause on the link, and is given longer.
    pub fn patience(&self, age: u16, is_newest: bool) -> Duration {
        self.due(age) - if is_newest { self.margin() / 3 } else { self.margin() }
    }

    /// When no more packets are expected, so that the costly repair is the only one left.
    pub fn quiet(&self) -> Duration {
        self.heard + self.deadline / 10
    }
}
