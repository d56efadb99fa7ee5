//! Tells a number that has come round again from one that is only late or repeated.

use crate::wire::{COMPACT_IDS, Id};

/// A step is small if it is within this share of a lap: 31 shards.
const SMALL_STEPS_A_LAP: u32 = 8;
/// Numbers move steadily while small steps outweigh the others by this much. Shuffled ones take a
/// small step one time in four, and so next to never do.
const STEADY_STEPS: u8 = 8;
/// What another step takes off that count, and the most that it reaches. So a few late packets do
/// not end a long steady run.
const COST_OF_A_JUMP: u8 = 4;
const MOST_STEPS: u8 = 40;
/// A compact id is another object's once so many objects have begun since it was heard. That is
/// fewer than the 63 that come between, as some may be lost whole.
const OBJECTS_A_LAP: u64 = 48;

/// Counts on past the end of numbers that wrap.
///
/// They come round only by moving steadily over the end, in either direction. Once they have, each
/// is taken to be in the lap that puts it nearest to the last.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Laps {
    last: i64,
    before_last: i64,
    small_steps: u8,
    has_come_round: bool,
}

impl Laps {
    /// The number plus `period` for each lap. Laps count from 0, and backwards in a reversed capture.
    #[inline]
    pub fn unwrap(&mut self, number: u32, period: u32) -> i64 {
        let (number, small_step) = (i64::from(number), i64::from(period / SMALL_STEPS_A_LAP));
        let period = i64::from(period);
        let mut step = number - self.last;
        if self.has_come_round || step.abs() > small_step {
            let step_from =
                |from: i64| (number - from + period / 2).rem_euclid(period) - period / 2;
            // The last packet before the end may have been a late one.
            let is_over_the_end = [self.last, self.before_last].into_iter().any(|from| {
                step_from(from).abs() <= small_step && (number - from).abs() > small_step
            });
            self.has_come_round |= self.small_steps >= STEADY_STEPS && is_over_the_end;
            if self.has_come_round {
                step = step_from(self.last);
            }
        }
        self.small_steps = if step.abs() <= small_step {
            MOST_STEPS.min(self.small_steps + 1)
        } else {
            self.small_steps.saturating_sub(COST_OF_A_JUMP)
        };
        self.before_last = self.last;
        self.last += step;
        self.last
    }
}

#[derive(Clone, Copy, Debug)]
struct IdUse {
    lap: u32,
    /// How many objects had begun when it was last heard.
    heard_at: u64,
}

/// Gives the objects that share a compact id different ones, whatever order they come in.
#[derive(Clone, Debug)]
pub(super) struct IdLaps {
    uses: [Option<IdUse>; COMPACT_IDS as usize],
    objects: u64,
}

impl IdLaps {
    pub fn new() -> Self {
        Self { uses: [None; COMPACT_IDS as usize], objects: 0 }
    }

    /// Only the low six bits of `id` count.
    pub fn widen(&mut self, id: Id) -> Id {
        let short_id = id.0 % COMPACT_IDS;
        let last_use = &mut self.uses[short_id as usize];
        let lap = match *last_use {
            Some(last) if self.objects - last.heard_at < OBJECTS_A_LAP => last.lap,
            stale => {
                self.objects += 1;
                stale.map_or(0, |last| last.lap.wrapping_add(1))
            }
        };
        *last_use = Some(IdUse { lap, heard_at: self.objects });
        Id(lap.wrapping_mul(COMPACT_IDS) + short_id)
    }
}
