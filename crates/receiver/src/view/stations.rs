//! What each link has heard and lost, second by second.

use std::collections::VecDeque;

use serde::Serialize;

use super::history::SECONDS_KEPT;

/// One link's counts, as the summary has them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct StationTotals {
    pub packets: u64,
    /// Those by whose numbers a loss shows, and those that our own socket dropped.
    pub numbered: u64,
    pub lost: u64,
    pub damaged: u64,
}

impl StationTotals {
    fn since(self, earlier: Self) -> Self {
        Self {
            packets: self.packets.saturating_sub(earlier.packets),
            numbered: self.numbered.saturating_sub(earlier.numbered),
            lost: self.lost.saturating_sub(earlier.lost),
            damaged: self.damaged.saturating_sub(earlier.damaged),
        }
    }
}

pub(super) struct Station {
    link: String,
    pub totals: StationTotals,
    /// The totals at each second, newest first.
    history: VecDeque<StationTotals>,
}

#[derive(Debug, Serialize)]
pub(super) struct StationReport {
    link: String,
    totals: StationTotals,
    recent: StationTotals,
}

impl Station {
    pub fn new(link: String) -> Self {
        Self { link, totals: StationTotals::default(), history: VecDeque::new() }
    }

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
