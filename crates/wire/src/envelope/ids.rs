//! The ids of one sender's objects and streams.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::{COMPACT_IDS, Id};

/// Gives every id once before it gives any again.
#[derive(Clone, Debug)]
pub struct Ids {
    next: u32,
    step: u32,
}

impl Ids {
    /// Begins at `first`, or else where the seed says.
    pub fn new(seed: u64, first: Option<Id>) -> Self {
        let mut random = SplitMix64::seed_from_u64(seed);
        // An odd step never repeats an id, and this one counts the compact header's up by one.
        let step = random.next_u32().wrapping_mul(COMPACT_IDS) + 1;
        Self { next: first.map_or_else(|| random.next_u32(), |id| id.0), step }
    }

    /// The next id.
    pub fn take(&mut self) -> Id {
        let id = Id(self.next);
        self.next = self.next.wrapping_add(self.step);
        id
    }
}
