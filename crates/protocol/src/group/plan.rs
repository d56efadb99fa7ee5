//! How many byte rows of each packet get each Reed-Solomon strength.

use cliffless_wire::group::{DESCRIPTOR_BYTES, Level, levels_of};

/// Levels in the order of the stream. `k` never falls, and each has 1 to 256 rows.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Plan {
    /// The strongest first. They do not include the base level of an object with several groups.
    pub levels: Vec<Level>,
}

impl AsRef<[Level]> for Plan {
    fn as_ref(&self) -> &[Level] {
        &self.levels
    }
}

impl Plan {
    /// From the rows of each strength, in rising `k`, as [`levels_of`] cuts and joins them.
    pub fn new(strengths: impl IntoIterator<Item = Level>, groups: usize) -> Self {
        Self { levels: levels_of(strengths, groups).collect() }
    }

    /// Every row at one strength.
    pub fn equal(k: usize, rows: usize) -> Self {
        Self::new([Level { k, rows }], 1)
    }

    /// The rows of each strength, with split levels joined again.
    pub fn strengths(&self) -> Vec<Level> {
        let join = |same: &[Level]| Level { k: same[0].k, rows: same.iter().map(|l| l.rows).sum() };
        self.levels.chunk_by(|a, b| a.k == b.k).map(join).collect()
    }

    /// The bytes of source that the plan holds.
    pub fn source_bytes(&self, groups: usize) -> usize {
        self.prefix_at(usize::MAX, groups)
    }

    /// The bytes of source that any `arrived` packets of each group are sure to give.
    pub fn prefix_at(&self, arrived: usize, groups: usize) -> usize {
        let repaired = self.levels.partition_point(|level| level.k <= arrived);
        self.prefix_into(repaired, 0, groups)
    }

    /// The bytes of source that a pattern of loss gives: the levels that can be repaired, and the
    /// next one up to its first lost piece. `arrived[group][shard]` is whether that packet did.
    pub fn prefix_for(&self, arrived: &[&[bool]]) -> usize {
        let count = |group: &[bool]| group.iter().filter(|&&arrived| arrived).count();
        for (index, level) in self.levels.iter().enumerate() {
            if let Some(group) = arrived.iter().position(|group| count(group) < level.k) {
                let leading = arrived[group].iter().take_while(|&&arrived| arrived).count();
                return self.prefix_into(index, group * level.k + leading, arrived.len());
            }
        }
        self.source_bytes(arrived.len())
    }

    /// The bytes of source in the first `whole` levels, and in `pieces` pieces of the next.
    pub fn prefix_into(&self, whole: usize, pieces: usize, groups: usize) -> usize {
        let source = |index: usize, bytes: usize| {
            let has_descriptor = index + 1 < self.levels.len();
            if has_descriptor { bytes.saturating_sub(DESCRIPTOR_BYTES) } else { bytes }
        };
        let levels = self.levels[..whole].iter().enumerate();
        let partial = self.levels.get(whole).map_or(0, |level| source(whole, pieces * level.rows));
        levels
            .map(|(i, level)| source(i, level.capacity(groups)))
            .fold(partial, usize::saturating_add)
    }
}
