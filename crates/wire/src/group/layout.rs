//! Where each byte of an object's stream lies in the levels of its packets.

use super::{DESCRIPTOR_BYTES, Geometry, Level, MAX_LEVEL_ROWS, ShardHeader, first_group};
use crate::object::ObjectStream;
use crate::{InlineBytes, SendError};

/// The base level begins with the number of groups, in 16 bits, and a descriptor.
pub const BASE_HEADING_BYTES: usize = 2 + DESCRIPTOR_BYTES;
/// Enough for every strength, and for the widest packet's rows. The base level is one of them.
pub const MAX_LEVELS: usize = 512;
/// The base level may need this part of all packets, so that it holds enough to show a picture.
const BASE_DIVISOR: usize = 32;
/// Half of the base level's 256 points, as packets of different groups may fall on the same one.
const MAX_BASE_K: usize = 128;

/// A plan's levels, checked against a geometry, with the base level that goes before them.
///
/// `L` holds the levels: a slice, an array, or anything that owns them.
#[derive(Clone, Debug)]
pub struct LevelLayout<L> {
    geometry: Geometry,
    base: Option<Level>,
    levels: L,
}

impl<L: AsRef<[Level]>> LevelLayout<L> {
    /// Checks that the levels fill [`Geometry::rows`] exactly, that `k` never falls or passes the
    /// size of a group, and that each level can be described by the one before it.
    pub fn new(geometry: Geometry, levels: L) -> Result<Self, SendError> {
        let list = levels.as_ref();
        let is_possible = |level: &Level| {
            (1..=geometry.group_size()).contains(&level.k)
                && (1..=MAX_LEVEL_ROWS).contains(&level.rows)
        };
        let holds_descriptor =
            |level: &Level| level.capacity(geometry.groups()) >= DESCRIPTOR_BYTES;
        let fits = list.len() < MAX_LEVELS
            && list.iter().all(is_possible)
            && list.iter().map(|level| level.rows).sum::<usize>() == geometry.rows()
            && list.is_sorted_by_key(|level| level.k)
            && list.iter().rev().skip(1).all(holds_descriptor);
        if !fits {
            return Err(SendError::PlanDoesNotFit);
        }
        Ok(Self { geometry, base: base_level(geometry, list), levels })
    }

    /// The groups and rows that the levels fill.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The levels as they were given, without the base level.
    pub fn levels(&self) -> &L {
        &self.levels
    }

    /// The level that every shard's header describes.
    pub fn first_level(&self) -> Level {
        self.base.unwrap_or(self.levels.as_ref()[0])
    }

    /// Any this many shards of a group give all the others, whole.
    pub fn source_shards(&self) -> usize {
        let weakest = self.levels.as_ref().last().map_or(1, |level| level.k);
        weakest.max(self.first_level().k)
    }

    /// How many bytes of stream the levels hold.
    pub fn capacity(&self) -> usize {
        self.placed_levels().map(|placed| placed.stream_bytes()).sum()
    }

    /// The header of the shard at this place in the order of sending, which starts again after
    /// `rounds` shards of every group.
    pub fn header_at(&self, position: u64, rounds: usize) -> ShardHeader {
        let groups = self.geometry.groups();
        let round = position / groups as u64;
        let turn = (position % groups as u64) as usize;
        ShardHeader {
            group: (first_group(round, groups) + turn) % groups,
            shard: (round % rounds as u64) as u8,
            first_level: self.first_level(),
        }
    }

    /// Every level with its place, in the order of the stream: the base level first, if any.
    pub fn placed_levels(&self) -> impl Iterator<Item = PlacedLevel> {
        let groups = self.geometry.groups();
        let mut levels = self.base.iter().chain(self.levels.as_ref()).copied().peekable();
        let mut first_row = 0;
        let mut stream_start = 0;
        core::iter::from_fn(move || {
            let level = levels.next()?;
            let is_base = self.base.is_some() && first_row == 0;
            let mut heading = InlineBytes::EMPTY;
            if is_base {
                heading.push(&(groups as u16).to_be_bytes());
            }
            if let Some(next) = levels.peek() {
                heading.push(&next.descriptor());
            }
            let length = level.capacity(if is_base { 1 } else { groups });
            let placed = PlacedLevel { level, is_base, first_row, length, heading, stream_start };
            first_row += level.rows;
            stream_start += placed.stream_bytes();
            Some(placed)
        })
    }
}

/// A level, with its rows in the packets and its part of the stream.
///
/// Its bytes are its heading and then that part. They are cut into `k` pieces of `rows` bytes for
/// each group in turn, or once for all groups in the base level.
#[derive(Clone, Copy, Debug)]
pub struct PlacedLevel {
    /// Its strength and width.
    pub level: Level,
    /// Whether it is the base level, which is one codeword for all groups.
    pub is_base: bool,
    /// Where its rows begin in each packet's payload.
    pub first_row: usize,
    /// How many bytes it has, the heading included.
    pub length: usize,
    heading: InlineBytes<BASE_HEADING_BYTES>,
    stream_start: usize,
}

impl PlacedLevel {
    /// Fills `out` with the level's bytes from `offset` on.
    pub fn read(&self, stream: &ObjectStream<'_>, offset: usize, out: &mut [u8]) {
        let heading = self.heading.get(offset..).unwrap_or_default();
        let (for_heading, for_stream) = out.split_at_mut(heading.len().min(out.len()));
        for_heading.copy_from_slice(&heading[..for_heading.len()]);
        stream.read(self.stream_start + offset.saturating_sub(self.heading.len()), for_stream);
    }

    /// How many bytes of the stream it holds.
    pub fn stream_bytes(&self) -> usize {
        self.length - self.heading.len()
    }
}

/// The base level that goes before `levels`, if the geometry has several groups.
pub fn base_level(geometry: Geometry, levels: &[Level]) -> Option<Level> {
    if geometry.groups() == 1 {
        return None;
    }
    let (strongest, weakest) = (levels.first()?, levels.last()?);
    // The groups pool their packets for it, so it can need more and still be the strongest.
    let k = (strongest.k * geometry.groups() / 2).max(geometry.packets() / BASE_DIVISOR);
    let k = k.min(MAX_BASE_K).min(weakest.k);
    // Even one row must hold the heading.
    Some(Level { k: k.max(BASE_HEADING_BYTES), rows: geometry.base_rows() })
}

/// Where a shard samples the base level's polynomial. Groups differ, so that their packets add up.
#[inline]
pub fn base_point(group: usize, shard: u8) -> u8 {
    shard ^ (group as u8).reverse_bits()
}
