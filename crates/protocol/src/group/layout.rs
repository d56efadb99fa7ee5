//! Pours a stream into the levels of a plan, and adds each level's parity.

use cliffless_fec::rs::{MAX_SHARDS, interpolate};
use cliffless_wire::group::{Level, MAX_LEVEL_ROWS};

use super::header::describe;
use super::{BASE_HEADING, DESCRIPTOR, Geometry, MAX_LEVELS, Plan, base_point};
use crate::SendError;

/// The base level may need this part of all packets, so that it holds enough to show a picture.
const BASE_DIVISOR: usize = 32;
/// Half of its 256 points, as packets of different groups may fall on the same one.
const MAX_BASE_K: usize = 128;

/// A plan with its base level, checked against a geometry.
#[derive(Clone, Debug)]
pub(super) struct LevelLayout {
    pub geometry: Geometry,
    base: Option<Level>,
    pub plan: Plan,
}

impl LevelLayout {
    pub fn new(geometry: Geometry, plan: Plan) -> Result<Self, SendError> {
        let (levels, groups) = (&plan.levels, geometry.groups);
        let possible = |level: &Level| {
            (1..=geometry.group_size()).contains(&level.k)
                && (1..=MAX_LEVEL_ROWS).contains(&level.rows)
        };
        let fits = levels.len() < MAX_LEVELS
            && levels.iter().all(possible)
            && levels.iter().map(|level| level.rows).sum::<usize>() == geometry.rows()
            && levels.is_sorted_by_key(|level| level.k)
            && levels.iter().rev().skip(1).all(|level| groups * level.k * level.rows >= DESCRIPTOR);
        if !fits {
            return Err(SendError::PlanDoesNotFit);
        }
        Ok(Self { geometry, base: base_level(geometry, &plan), plan })
    }

    pub fn first_level(&self) -> Level {
        self.base.unwrap_or(self.plan.levels[0])
    }

    /// Any this many shards of a group give all the others, whole.
    pub fn source_shards(&self) -> usize {
        self.base.iter().chain(&self.plan.levels).map(|level| level.k).max().unwrap_or(1)
    }

    /// How many bytes of stream the levels hold.
    pub fn capacity(&self) -> usize {
        let levels = &self.plan.levels;
        let planned: usize = levels.iter().map(|level| level.k * level.rows).sum();
        let base = self.base.map_or(0, |base| base.k * base.rows - BASE_HEADING);
        base + planned * self.geometry.groups - DESCRIPTOR * (levels.len() - 1)
    }

    /// Each group's first `group_size` payloads, back to back.
    pub fn encode(&self, mut stream: &[u8]) -> Vec<Vec<u8>> {
        let Geometry { groups: count, payload, .. } = self.geometry;
        let mut groups = vec![vec![0; self.geometry.group_size() * payload]; count];
        let mut fill = |heading: &[u8], length: usize| {
            let taken = stream.split_off(..stream.len().min(length - heading.len()));
            let mut bytes = [heading, taken.unwrap_or_default()].concat();
            bytes.resize(length, 0);
            bytes
        };
        let mut row = 0;
        if let Some(Level { k, rows }) = self.base {
            let heading = [(count as u16).to_be_bytes(), describe(self.plan.levels[0])].concat();
            let mut values = vec![0; (MAX_SHARDS + 1) * rows];
            spread(&fill(&heading, k * rows), rows, values.chunks_mut(rows));
            for (group, shards) in groups.iter_mut().enumerate() {
                for (shard, bytes) in shards.chunks_mut(payload).enumerate() {
                    let point = usize::from(base_point(group, shard as u8));
                    bytes[..rows].copy_from_slice(&values[point * rows..][..rows]);
                }
            }
            row = rows;
        }
        for (number, &Level { k, rows }) in self.plan.levels.iter().enumerate() {
            let heading = self.plan.levels.get(number + 1).map(|&next| describe(next));
            let bytes = fill(heading.as_slice().as_flattened(), count * k * rows);
            for (shards, pieces) in groups.iter_mut().zip(bytes.chunks(k * rows)) {
                spread(pieces, rows, shards.chunks_mut(payload).map(|to| &mut to[row..][..rows]));
            }
            row += rows;
        }
        groups
    }
}

fn base_level(geometry: Geometry, plan: &Plan) -> Option<Level> {
    let (levels, groups) = (&plan.levels, geometry.groups);
    // The groups pool their packets for it, so it can need more and still be the strongest.
    let k = (levels[0].k * groups / 2).max(geometry.packets / BASE_DIVISOR);
    let k = k.min(MAX_BASE_K).min(levels[levels.len() - 1].k);
    let base = Level { k: k.max(BASE_HEADING), rows: geometry.base_rows() };
    (groups > 1).then_some(base)
}

/// The bytes of stream in the base level, and about how many packets of each group repair it.
pub fn base_of(geometry: Geometry, plan: &Plan) -> (usize, usize) {
    base_level(geometry, plan).map_or((0, 0), |Level { k, rows }| {
        // Packets of different groups may sample the same point, of 256.
        let pooled = -256.0 * (1.0 - k as f64 / 256.0).ln();
        let each = (pooled / geometry.groups as f64).round() as usize;
        (k * rows - BASE_HEADING, each.clamp(1, k))
    })
}

/// Fills shards 0, 1, ... with `pieces`, and the rest with their parity.
fn spread<'a>(pieces: &[u8], rows: usize, shards: impl Iterator<Item = &'a mut [u8]>) {
    let known: Vec<_> = (0..=u8::MAX).zip(pieces.chunks(rows)).collect();
    let mut shards: Vec<_> = (0..=u8::MAX).zip(shards).collect();
    let (data, parity) = shards.split_at_mut(known.len());
    data.iter_mut().zip(&known).for_each(|((_, to), (_, piece))| to.copy_from_slice(piece));
    interpolate(&known, parity);
}
