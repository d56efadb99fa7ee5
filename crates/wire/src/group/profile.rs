//! Static ULP: one assignment of levels for every picture (Owen 2003, sections 4.3 and 4.6).

use super::{DESCRIPTOR_BYTES, Level, MAX_LEVEL_ROWS};
use crate::rs::MAX_SHARDS;

const MAX_ROWS: usize = 1 << 20;

/// Levels that were planned once, and are scaled to each transmission's shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProfileView<'a> {
    /// The size of the group that they were planned for.
    pub packets: usize,
    /// The rows of each strength, the strongest first.
    pub levels: &'a [Level],
}

/// Why levels make no profile. They are numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum ProfileFault {
    #[error("`packets` must be from 1 to {MAX_SHARDS}, not {0}")]
    Packets(usize),
    #[error("level {number}: `k` must be {least} to {most}, not {k}")]
    Strength { number: usize, k: usize, least: usize, most: usize },
    #[error("level {number}: `rows` must be 1 to {MAX_ROWS}, not {rows}")]
    Rows { number: usize, rows: usize },
    #[error("`levels` is empty")]
    Empty,
}

// `cliffless-flight` exports this type, and promises only its fields.
#[doc(hidden)]
impl ProfileView<'_> {
    /// Checks a profile that came from a user.
    pub fn check(&self) -> Result<(), ProfileFault> {
        let most = self.packets;
        if !(1..=MAX_SHARDS).contains(&most) {
            return Err(ProfileFault::Packets(most));
        }
        let mut least = 1;
        for (number, &Level { k, rows }) in (1..).zip(self.levels) {
            if !(least..=most).contains(&k) {
                return Err(ProfileFault::Strength { number, k, least, most });
            }
            if !(1..=MAX_ROWS).contains(&rows) {
                return Err(ProfileFault::Rows { number, rows });
            }
            least = k;
        }
        if self.levels.is_empty() { Err(ProfileFault::Empty) } else { Ok(()) }
    }

    /// The levels of a checked profile for groups of `packets` packets of `rows` bytes. Each keeps
    /// its share of the rows and, as nearly as may be, the loss that it survives.
    pub fn scaled(&self, rows: usize, packets: usize) -> impl Iterator<Item = Level> {
        let trained_rows: u64 = self.levels.iter().map(|level| level.rows as u64).sum();
        let (mut trained, mut given) = (0, 0);
        let scaled = self.levels.iter().map(move |level| {
            trained += level.rows as u64;
            let end = (trained * rows as u64).div_ceil(trained_rows) as usize;
            let k = ((level.k * packets + self.packets / 2) / self.packets).max(1);
            let start = core::mem::replace(&mut given, end);
            Level { k, rows: end - start }
        });
        levels_of(scaled, 1)
    }
}

/// Levels from the rows of each strength, in rising `k`. Wide ones are split, and one too small for
/// its descriptor joins the next.
pub fn levels_of(
    strengths: impl IntoIterator<Item = Level>,
    groups: usize,
) -> impl Iterator<Item = Level> {
    let mut strengths = strengths.into_iter().filter(|level| level.rows > 0).peekable();
    let merged = core::iter::from_fn(move || {
        let mut level = strengths.next()?;
        while let Some(next) =
            strengths.next_if(|next| next.k == level.k || level.capacity(groups) < DESCRIPTOR_BYTES)
        {
            level = Level { k: next.k, rows: level.rows + next.rows };
        }
        Some(level)
    });
    merged.flat_map(|Level { k, rows }| {
        let parts = rows.div_ceil(MAX_LEVEL_ROWS);
        (0..parts).map(move |part| Level { k, rows: (rows + part) / parts })
    })
}
