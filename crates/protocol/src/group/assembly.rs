//! Rebuilds the longest prefix of an embedded object from its packets, in any order.

use cliffless_wire::manifest::ManifestView;

use super::level_assembly::LevelAssembly;
use super::staged::StagedAssembly;
use super::{Body, Map};
use crate::prsb::Allowance;
use crate::{Manifest, Prefix, Verdict};

/// The packets heard of one embedded object, and the prefix that they give.
///
/// [`Self::insert`] only holds a packet. [`Self::advance`] does the repair, and [`Self::prefix`]
/// reads the result.
pub struct Assembly(Code);

enum Code {
    Levels(LevelAssembly),
    Stages(StagedAssembly),
}

impl Assembly {
    /// An empty assembly for an object in levels, whose packets have `rows` bytes of payload.
    pub fn new(rows: usize, several_groups: bool) -> Self {
        Self(Code::Levels(LevelAssembly::new(rows, several_groups)))
    }

    /// The same for an object in stages.
    pub fn staged(rows: usize) -> Self {
        Self(Code::Stages(StagedAssembly::new(rows)))
    }

    /// From now on, gives no more than [spare shards](super::compare_shards) can have checked.
    ///
    /// That is for ids that come round, which an object in stages never has.
    pub fn require_spare(&mut self) {
        if let Code::Levels(levels) = &mut self.0 {
            levels.require_spare();
        }
    }

    /// Which packets were heard, against what is known of the object so far.
    pub fn map(&self) -> &Map {
        match &self.0 {
            Code::Levels(levels) => levels.map(),
            Code::Stages(stages) => stages.map(),
        }
    }

    /// The payloads held of a group, by shard. An object in stages has no shards.
    pub fn shards(&self, group: usize) -> impl Iterator<Item = (u8, &[u8])> {
        let shards = match &self.0 {
            Code::Levels(levels) => Some(levels.shards(group)),
            Code::Stages(_) => None,
        };
        shards.into_iter().flatten()
    }

    /// About how many bytes it takes.
    pub fn memory(&self) -> usize {
        match &self.0 {
            Code::Levels(levels) => levels.memory(),
            Code::Stages(stages) => stages.memory(),
        }
    }

    /// Holds a packet whose payload has this object's number of rows. Nothing is decoded yet.
    pub fn insert(&mut self, body: Body, payload: &[u8]) -> Verdict {
        match (&mut self.0, body) {
            (Code::Levels(levels), _) => levels.insert(body, payload),
            (Code::Stages(stages), Body::Staged(header)) => stages.insert(header, payload),
            (Code::Stages(_), _) => Verdict::Inconsistent,
        }
    }

    /// Repairs all that can be, most important first. `last_chance` says no more packets may come.
    pub fn advance(&mut self, last_chance: bool, allowance: &Allowance) {
        match &mut self.0 {
            Code::Levels(levels) => levels.advance(last_chance, allowance),
            Code::Stages(stages) => stages.advance(allowance),
        }
    }

    /// Whether all the source has been recovered.
    pub fn is_complete(&self) -> bool {
        Manifest::is_fulfilled(self.stream())
    }

    /// Whether it is complete, and has a hash that will show whether it is right.
    pub fn is_complete_with_check(&self) -> bool {
        let has_check = |(manifest, _): (ManifestView<'_>, _)| manifest.check.is_some();
        self.is_complete() && ManifestView::find(self.stream()).is_some_and(has_check)
    }

    /// Grows whenever the prefix does.
    pub fn stream_length(&self) -> usize {
        self.stream().len() + self.tail().len()
    }

    /// The start of the source, once the first byte of the stream is known.
    pub fn prefix(&self) -> Option<Prefix> {
        Prefix::of_stream([self.stream(), &self.tail()].concat())
    }

    fn stream(&self) -> &[u8] {
        match &self.0 {
            Code::Levels(levels) => levels.stream(),
            Code::Stages(stages) => stages.stream(),
        }
    }

    /// What follows the stream in a level that cannot be repaired.
    fn tail(&self) -> Vec<u8> {
        match &self.0 {
            Code::Levels(levels) => levels.tail(),
            Code::Stages(_) => Vec::new(),
        }
    }
}
