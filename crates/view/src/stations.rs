//! What each link has heard and lost, second by second.

use std::collections::VecDeque;

use cliffless_core::receive::StationCounts;
use serde::Serialize;

/// How long the counts of each second are kept.
pub const SECONDS_KEPT: usize = 3600;

/// One link's counts, as the summary has them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct StationTotals {
    packets: u64,
    /// Those by whose numbers a loss shows, and those that our own socket dropped.
    numbered: u64,
    lost: u64,
    damaged: u64,
}

impl StationTotals {
    /// What our own socket has dropped is no loss of the link's.
    pub fn new(counts: StationCounts, socket_drops: u64) -> Self {
        let StationCounts { packets, numbered, lost, damaged, .. } = counts;
        let dropped = lost.min(socket_drops);
        Self { packets, numbered: numbered + dropped, lost: lost - dropped, damaged }
    }

    fn since(self, earlier: Self) -> Self {
        Self {
            packets: self.packets.saturating_sub(earlier.packets),
            numbered: self.numbered.saturating_sub(earlier.numbered),
            lost: self.lost.saturating_sub(earlier.lost),
            damaged: self.damaged.saturating_sub(earlier.damaged),
        }
    }
}

/// One link.
pub struct Station {
    link: String,
    /// Its counts so far.
    pub totals: StationTotals,
    /// The totals at each second, newest first.
    history: VecDeque<StationTotals>,
}

/// A row of the page's table.
#[derive(Debug, Serialize)]
pub struct StationReport {
    link: String,
    totals: StationTotals,
    recent: StationTotals,
}

impl Station {
    /// One that the page shows under this name.
    pub fn new(link: String) -> Self {
        Self { link, totals: StationTotals::default(), history: VecDeque::new() }
    }

    /// Call it once a second.
    pub fn note_second(&mut self) {
        self.history.truncate(SECONDS_KEPT);
        self.history.push_front(self.totals);
    }

    /// With what it counted in the last `seconds`.
    pub fn report(&self, seconds: usize) -> StationReport {
        let earlier = self.history.get(seconds).copied().unwrap_or_default();
        let recent = self.totals.since(earlier);
        StationReport { link: self.link.clone(), totals: self.totals, recent }
    }
}
