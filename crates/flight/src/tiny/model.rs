//! The trained model. A decision's log-odds are a sum of weights, one from each of a few tables.
//!
//! It does not learn, as an encoder that writes all segments at once would need a copy for each.

use super::AREA;

/// One term of the sum: a weight, times a small whole number that is usually 1.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    /// The weight's place in [`WEIGHTS`].
    pub index: usize,
    /// What it is multiplied by.
    pub times: i32,
}

/// A run of weights, in rows of equal length.
#[derive(Clone, Copy, Debug)]
pub struct Table {
    /// What the specification calls it.
    pub name: &'static str,
    /// The place of its first weight in [`WEIGHTS`].
    pub start: usize,
    /// How many rows it has.
    pub rows: usize,
    /// How many weights each row has.
    pub columns: usize,
}

impl Table {
    const fn followed_by(self, name: &'static str, rows: usize, columns: usize) -> Self {
        Self { name, start: self.end(), rows, columns }
    }

    const fn end(self) -> usize {
        self.start + self.rows * self.columns
    }

    /// The weight in this row and column. Past the last of either, it is the last.
    #[inline(always)]
    pub(super) fn at(self, row: usize, column: usize) -> Input {
        let offset = row.min(self.rows - 1) * self.columns + column.min(self.columns - 1);
        Input { index: self.start + offset, times: 1 }
    }
}

// Whether a coefficient reaches the plane. Where there are two rows, they are for the near pass
// and the far pass.
pub(super) const POSITION: Table = Table { name: "position", start: 0, rows: 4, columns: AREA };
pub(super) const CLOSEST: Table = POSITION.followed_by("closest", 8, 8);
pub(super) const FAR_CLOSEST: Table = CLOSEST.followed_by("far closest", 4, 4);
pub(super) const AROUND: Table = FAR_CLOSEST.followed_by("around", 2, 16);
pub(super) const AROUND_BESIDE: Table = AROUND.followed_by("around beside", 2, 16);
pub(super) const NEAR_COUNTS: Table = AROUND_BESIDE.followed_by("near counts", 8, 8);
pub(super) const FAR_COUNTS: Table = NEAR_COUNTS.followed_by("far counts", 8, 8);
pub(super) const STEP: Table = FAR_COUNTS.followed_by("step", 2, 5);
// Whether the far pass has more to find.
pub(super) const MORE_COUNTS: Table = STEP.followed_by("more counts", 8, 8);
pub(super) const MORE_FOUND: Table = MORE_COUNTS.followed_by("more found", 4, 8);
pub(super) const MORE_LEFT: Table = MORE_FOUND.followed_by("more left", 2, 17);
// Whether a coefficient is negative.
pub(super) const SIGN_ACROSS: Table = MORE_LEFT.followed_by("sign across", 4, 4);
pub(super) const SIGN_DOWN: Table = SIGN_ACROSS.followed_by("sign down", 4, 4);
// Whether a magnitude's next bit is 1.
pub(super) const REFINEMENT: Table = SIGN_DOWN.followed_by("refinement", 3, 8);

/// Every table, in the order of [`WEIGHTS`].
pub const TABLES: [Table; 14] = [
    POSITION,
    CLOSEST,
    FAR_CLOSEST,
    AROUND,
    AROUND_BESIDE,
    NEAR_COUNTS,
    FAR_COUNTS,
    STEP,
    MORE_COUNTS,
    MORE_FOUND,
    MORE_LEFT,
    SIGN_ACROSS,
    SIGN_DOWN,
    REFINEMENT,
];

/// The weights, as bytes in two's complement. A sum that is 1 lower has 15/16 of the odds.
pub static WEIGHTS: &[u8; REFINEMENT.end()] = include_bytes!("../../models/tiny-1.bin");

/// A sum counts as no further from zero than this.
const MOST_SUM: i32 = 127;

/// The chance in 65,536 for each sum from 0 down.
static CHANCES: [u16; MOST_SUM as usize + 1] = {
    const EVEN_ODDS: u64 = 1 << 24;
    let mut chances = [0; MOST_SUM as usize + 1];
    let mut odds = EVEN_ODDS;
    let mut below = 0;
    while below < chances.len() {
        chances[below] = ((odds << 16) / (odds + EVEN_ODDS)) as u16;
        odds -= odds >> 4;
        below += 1;
    }
    chances
};

/// The chance in 65,536 that a decision is true.
#[inline(always)]
pub fn chance<const N: usize>(inputs: [Input; N]) -> u16 {
    let mut sum = 0;
    for Input { index, times } in inputs {
        sum += i32::from(WEIGHTS[index].cast_signed()) * times;
    }
    let unlikelier = CHANCES[sum.abs().min(MOST_SUM) as usize];
    if sum > 0 { unlikelier.wrapping_neg() } else { unlikelier }
}
